"""What `record.py` had release 0.1.0 write and read."""

ARRAY = "--antennas 8 --chains 2"
SCENE = "--angles -20 25 --snr-db 15 --snapshots 40 --seed 1"
ERRORS = "--gain-error-db 1 --phase-error-deg 20"
WRITING = [
    f"plan {ARRAY} -o plain.json",
    f"plan {ARRAY} --spacing 0.45 --phase-bits 5 --settle 3 --chain-order 1 0 --conjugate "
    "--restart-phase -o wired.json",
    f"plan {ARRAY} --beam-angles -50 -35 -20 -5 10 25 40 55 -o steered.json",
    *(
        f"simulate {ARRAY} {SCENE} --adc-bits 12 -o sweep.{suffix}"
        for suffix in ("npy", "npz", "mat", "csv", "ci16")
    ),
    f"simulate {ARRAY} {SCENE} -o sweep.cf32",
    f"simulate {ARRAY} {SCENE} --adc-bits 12 --sweeps 2 --sample-rate 1e6 -o sweeps.sigmf-meta",
    f"simulate --plan steered.json {SCENE} -o steered.sigmf",
    f"simulate --plan wired.json {SCENE} {ERRORS} --adc-bits 12 -o wired.sigmf-meta",
    f"simulate --plan wired.json --calibration-sweep --angles 0 --snr-db 30 --snapshots 40 "
    f"--seed 2 {ERRORS} --adc-bits 12 -o known.sigmf-meta",
    "calibrate known.sigmf-meta --angle 0 -o gains.json",
    "plan --plan wired.json --calibration gains.json -o calibrated.json",
    "plan --plan calibrated.json --operator least-squares --header sweep.h",
    "hil sweeps.sigmf-meta --sources 2 --export golden",
]
READING = [
    *(f"estimate sweep.{suffix} {ARRAY}" for suffix in ("npy", "npz", "mat", "csv")),
    *(f"estimate sweep.{raw} --plan plain.json --snapshots 40" for raw in ("ci16", "cf32")),
    "estimate sweeps.sigmf-meta",
    *(
        f"estimate sweeps.sigmf-meta --average --sources 2 --method {method}"
        for method in ("music", "root-music", "esprit")
    ),
    "estimate steered.sigmf --sources 2",
    "estimate wired.sigmf-meta --calibration gains.json",
    "estimate wired.sigmf-meta --plan calibrated.json",
]
TABLES = [READING[0], READING[6]]
PLANS = ["wired", "steered", "calibrated"]
VECTORS = ["q15-calibrated"]
