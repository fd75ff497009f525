"""Record one sweep from Analog Devices' Phaser (CN0566) as SigMF. See docs/phaser.md.

It was checked against pyadi-iio's source and on a simulated board. No real board was run.
"""

import argparse
import time
from typing import Any

import adi
import numpy as np

import hscm

IF_HZ = 2.2e9  # the mixers' output, to which the Pluto listens
RATE_HZ = 30e6
OFFSET_HZ = 1e6  # keeps the tone away from the receiver's own DC
SETTLE, SNAPSHOTS = 32, 2016


def connect(host: str, gain_db: int) -> tuple[Any, Any]:
    phaser, sdr = adi.CN0566(uri=f"ip:{host}"), adi.ad9361(uri=f"ip:{host}:50901")
    phaser.configure(device_mode="rx")
    for element in range(8):
        phaser.set_chan_gain(element, 64, apply_cal=False)
    sdr.rx_enabled_channels = [0, 1]
    # Of the usual 4 buffers, three would hold earlier beams.
    if hasattr(sdr._rxadc, "set_kernel_buffers_count"):  # libiio 0.x
        sdr._rxadc.set_kernel_buffers_count(1)
    else:
        sdr._rx_buffer_num_blocks = 1
    sdr.sample_rate, sdr.rx_rf_bandwidth, sdr.rx_lo = int(RATE_HZ), int(20e6), int(IF_HZ)
    sdr.rx_buffer_size = SETTLE + SNAPSHOTS
    sdr.gain_control_mode_chan0 = sdr.gain_control_mode_chan1 = "manual"
    sdr.rx_hardwaregain_chan0 = sdr.rx_hardwaregain_chan1 = gain_db
    sdr.tx_hardwaregain_chan0 = sdr.tx_hardwaregain_chan1 = -80
    return phaser, sdr


def tune(phaser: Any, hertz: float) -> None:
    phaser.lo = int(hertz + IF_HZ)  # above the signal, which conjugates the baseband
    time.sleep(0.05)


def receive(phaser: Any, sdr: Any, degrees: np.ndarray) -> np.ndarray:
    """Set the eight phases, and return both channels' 12-bit codes as complex numbers."""
    for element, phase in enumerate(degrees, 1):
        phaser.elements[element].rx_phase = float(phase % 360)
    phaser.latch_rx_settings()
    sdr.rx()  # this buffer may have begun before the latch
    return np.array(sdr.rx())


def find_source(phaser: Any, sdr: Any) -> float:
    """Return the frequency of the strongest tone: an HB100 lies anywhere in this range."""
    peaks = []
    # The steps overlap, so a tone lost in one step's DC shows in the next.
    for centre in np.arange(10.0e9, 10.705e9, 7e6):
        tune(phaser, centre)
        block = receive(phaser, sdr, np.zeros(8))
        block = (block - block.mean(1, keepdims=True)) * np.hanning(block.shape[1])
        power = (abs(np.fft.fft(block)) ** 2).sum(0)
        baseband = np.fft.fftfreq(len(power), 1 / RATE_HZ)[power.argmax()]
        peaks.append((power.max(), power.max() / np.median(power), centre - baseband))
    _, prominence, hertz = max(peaks)
    if prominence < 100:
        raise SystemExit("no tone stands out from 10.0 to 10.7 GHz; is the source on?")
    return float(hertz)


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", help="such as scene.sigmf")
    parser.add_argument("--host", default="phaser.local", help="the board's Raspberry Pi")
    parser.add_argument("--gain-db", type=int, default=0, help="the Pluto's; 0")
    parser.add_argument("--calibration-sweep", action="store_true", help="for hscm calibrate")
    parser.add_argument("--shifters-delay", action="store_true", help="and do not advance")
    args = parser.parse_args(argv)

    phaser, sdr = connect(args.host, args.gain_db)
    hertz = find_source(phaser, sdr)
    print(f"The source is at {hertz / 1e9:.4f} GHz")
    tune(phaser, hertz + OFFSET_HZ)
    plan = hscm.Plan(
        antennas=8,
        chains=2,
        spacing_m=0.014,
        carrier_hz=hertz,
        phase_bits=7,
        settle=SETTLE,
        chain_order=[1, 0],  # elements 1 to 4 reach channel 1
        conjugate=True,
    )
    if args.calibration_sweep:
        plan = hscm.calibration_plan(plan)
    delays = np.angle(plan.weights, deg=True).reshape(plan.beams, 8)
    sweep = np.array([receive(phaser, sdr, row if args.shifters_delay else -row) for row in delays])
    codes = np.stack([sweep.real, sweep.imag], -1).astype(np.int16) * 16  # to int16's full scale
    hscm.files.write_recording(args.output, plan, codes, sample_rate=RATE_HZ)


if __name__ == "__main__":
    main()
