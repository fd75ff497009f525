"""What `record.py` had release 0.2.0 write and read. Every scene is clear to any good estimator."""

ARRAY = "--antennas 8 --chains 2"
PANEL = "--antennas 4x4 --subarray 2x2"
LEVELS = "--snr-db 15 --snapshots 40 --seed 1"
SCENE = f"--angles -20 25 --elevations 10 -15 {LEVELS}"
ERRORS = "--gain-error-db 1 --phase-error-deg 20"
RING = "0.4,0,0\n0.124,0.38,0\n-0.324,0.235,0\n-0.324,-0.235,0\n0.124,-0.38,0\n"
INPUTS = {"ring.csv": RING}
WRITING = [
    f"plan {ARRAY} --sector -60 60 --bandwidth 0.01 -o sector.json",
    f"plan {PANEL} -o panel.json",
    f"plan {PANEL} --spacing 0.45 --phase-bits 5 --settle 3 --chain-order 1 0 3 2 --conjugate "
    "--sector -60 60 -40 40 -o wired.json",
    "plan --positions ring.csv -o ring.json",
    *(
        f"simulate {PANEL} {SCENE} --adc-bits 12 -o sweep.{suffix}"
        for suffix in ("npy", "npz", "mat", "csv", "ci16")
    ),
    f"simulate {PANEL} {SCENE} --adc-bits 12 --sweeps 2 --sample-rate 1e6 -o sweeps.sigmf-meta",
    f"simulate --plan sector.json --angles -20 25 {LEVELS} -o sector.sigmf",
    "simulate --plan ring.json --angles -110 35 --snr-db 15 --snapshots 200 --seed 1 -o ring.sigmf",
    f"simulate --plan wired.json {SCENE} {ERRORS} --adc-bits 12 --sweeps 5 -o wired.sigmf-meta",
    "simulate --plan wired.json --calibration-sweep --angles 0 --elevations 0 --snr-db 30 "
    f"--snapshots 40 --seed 2 {ERRORS} --adc-bits 12 -o known.sigmf-meta",
    "calibrate known.sigmf-meta --angle 0 -o gains.json",
    "plan --plan wired.json --calibration gains.json -o calibrated.json",
    "plan --plan calibrated.json --header sweep.h",
    "hil sweeps.sigmf-meta --stages diagonal toeplitz --export golden",
]
READING = [
    *(f"estimate sweep.{suffix} {PANEL}" for suffix in ("npy", "npz", "mat", "csv")),
    "estimate sweep.ci16 --plan panel.json --snapshots 40",
    "estimate sweeps.sigmf-meta",
    *(
        f"estimate sweeps.sigmf-meta --average --sources 2 --method {method}"
        for method in ("music", "esprit", "mvdr")
    ),
    "estimate sector.sigmf --remove-dc",
    "estimate ring.sigmf",
    "estimate wired.sigmf-meta --average --calibration gains.json",
    "estimate wired.sigmf-meta --average --plan calibrated.json",
    "estimate wired.sigmf-meta --plan calibrated.json --track",
]
TABLES = [READING[0], READING[5], READING[10], READING[13]]
PLANS = ["sector", "panel", "wired", "ring", "calibrated"]
VECTORS = [
    "q15-planar",
    "f32-dc-offset",
    "q15-calibrated-panel",
    "f32-circle",
    "q15-tracker",
    "q15-warm-locate",
]
