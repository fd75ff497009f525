import contextlib
import os
import re
import select
import subprocess
import sys
import threading
import tty
from pathlib import Path

import pytest

import hscm
from hscm.cli import main
from hscm.hil import boot, frames, toolchains


@pytest.fixture(scope="session")
def shell():
    """shell(script, folder): what the script prints. It must succeed."""

    def run(script, folder):
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        done = subprocess.run(
            ["bash", "-ec", script],
            cwd=folder,
            env=os.environ | {"PATH": path},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, (done.stdout + done.stderr)[-4000:]
        return done.stdout

    return run


@pytest.fixture(scope="session")
def documented(root):
    """documented(page, heading): the code blocks under a heading of a page in docs/."""

    def blocks(page, heading):
        sections = re.split(r"^##+ ", (root / "docs" / page).read_text(), flags=re.M)
        (section,) = (text for text in sections if text.startswith(f"{heading}\n"))
        return re.findall(r"^```\w*\n(.*?)^```$", section, re.M | re.S)

    return blocks


@pytest.fixture
def hil(capsys):
    """hil(*arguments): the exit status of `hscm hil`, its output and its errors."""
    return lambda *arguments: (main(["hil", *map(str, arguments)]), *capsys.readouterr())


@pytest.fixture(scope="module")
def host(need_target):
    need_target("host")
    with boot("host") as target:
        yield target


@pytest.fixture(scope="session")
def small_sweep():
    """A plan, and Q15 samples of a source at 20 degrees."""
    plan = hscm.Plan(4, 2)
    return plan, hscm.simulate(plan, [20], 10, 150, seed=1, adc_bits=12)


class Line:
    """A serial port with the real server behind it, and faults on the way.

    `outward` and `inward` take the body of a request or a reply, and give the bytes to pass on.
    """

    def __init__(self):
        self.outward = self.inward = frames.encode
        self.server = None
        self._program = toolchains.build("host") / "hil.elf"
        self.far, self._near = os.openpty()
        tty.setraw(self._near)
        self.port = os.ttyname(self._near)
        self.reset()
        self._open = True
        self._thread = threading.Thread(target=self._carry)
        self._thread.start()

    def _stop_server(self):
        if self.server:
            self.server.kill()
            self.server.communicate()

    def reset(self):
        self._stop_server()
        pipe = subprocess.PIPE
        self.server = subprocess.Popen(self._program, bufsize=0, stdin=pipe, stdout=pipe)

    def _carry(self):
        requests, replies = frames.Decoder(), frames.Decoder()
        while self._open:
            ready, _, _ = select.select([self.server.stdout, self.far], [], [], 0.02)
            if self.server.stdout in ready:
                for body in replies.feed(self.server.stdout.read(4096)):
                    os.write(self.far, self.inward(body))
            if self.far in ready:
                for body in requests.feed(os.read(self.far, 4096)):
                    passed = self.outward(body)
                    self.server.stdin.write(passed)

    def close(self):
        self._open = False
        self._thread.join()
        self._stop_server()
        os.close(self.far)
        os.close(self._near)


@pytest.fixture
def line(need_target):
    need_target("host")
    with contextlib.closing(Line()) as opened:
        yield opened
