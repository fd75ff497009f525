"""The tracker, fed by a timer's interrupt."""

import numpy as np
import pytest

import hscm
from hscm.hil import toolchains
from tests.firmware.programs import first_lines, link


@pytest.mark.parametrize("name", ["cortex-m4", "cortex-m55"])
def test_interrupts_at_any_phase_change_no_bit_of_the_tracks(need_target, root, tmp_path, name):
    need_target(name)
    plan = hscm.Plan(8, 4, settle=5)
    sweeps = [hscm.simulate(plan, [20 + n / 5], 10, 27, seed=n, adc_bits=12) for n in range(4)]
    (tmp_path / "sweeps.bin").write_bytes(np.swapaxes(sweeps, 2, 3).astype("<i2").tobytes())
    program = link(root, name, "tests/c/interrupts.c", tmp_path)
    for line in first_lines(toolchains.command(name, program), 2):  # Q15, then float32
        print(line)
        counts = dict(zip(line.split()[::2], map(int, line.split()[1::2]), strict=True))
        assert (counts["different"], counts["errors"]) == (0, 0)
        assert counts["whole"] >= 30
        assert counts["overruns"] >= 10
        assert counts["within_updates"] >= 500
