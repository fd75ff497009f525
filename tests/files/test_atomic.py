import signal
import subprocess
import sys

import pytest

from hscm.files.atomic import write_text

PROGRAM = """
import signal
from hscm.files.atomic import atomic_path

with atomic_path("old.txt") as first, atomic_path("new.txt") as second:
    first.write_text("half")
    second.write_text("half")
    signal.raise_signal(signal.{})
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows ends a process without a signal")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_signal_ends_the_process_and_leaves_no_draft(tmp_path, name):
    (tmp_path / "old.txt").write_text("whole")
    usual = f"import signal; signal.signal(signal.{name}, signal.SIG_DFL)"  # not so under nohup
    done = subprocess.run([sys.executable, "-c", usual + PROGRAM.format(name)], cwd=tmp_path)
    assert done.returncode == -getattr(signal, name)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"old.txt": "whole"}


@pytest.mark.parametrize("handler", [signal.SIG_DFL, print])
def test_a_programs_handler_stays_as_it_was(tmp_path, handler):
    before = signal.signal(signal.SIGTERM, handler)
    write_text(tmp_path / "a.txt", "whole")
    assert signal.signal(signal.SIGTERM, before) is handler
