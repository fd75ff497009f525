"""A board behind a URL, and what the pytest plugin costs a project that does not use it."""

import os
import select
import socket
import subprocess
import sys
import threading
import tomllib
import types
from contextlib import contextmanager

import pytest
import serial
import serial.rfc2217

from hscm.hil import TargetError, connect


@contextmanager
def served(device, scheme):
    """Offer a serial device on a loopback port, as ser2net does, and give its URL."""

    def carry():
        peer, _ = server.accept()
        with peer, serial.Serial(device, timeout=0) as port:
            inward = outward = lambda data: [data]
            if scheme == "rfc2217":  # a pseudo-terminal has no modem lines; the loop has them
                writer = types.SimpleNamespace(write=peer.sendall)
                manager = serial.rfc2217.PortManager(serial.serial_for_url("loop://"), writer)
                inward, outward = manager.filter, manager.escape
            while ready := select.select([peer, port], [], [], 10)[0]:
                if port in ready:
                    peer.sendall(b"".join(outward(port.read(4096))))
                if peer in ready:
                    if not (data := peer.recv(4096)):
                        return
                    port.write(b"".join(inward(data)))

    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(10)
        thread = threading.Thread(target=carry)
        thread.start()
        yield f"{scheme}://127.0.0.1:{server.getsockname()[1]}"
        thread.join()


@pytest.mark.filterwarnings("ignore::DeprecationWarning:serial.rfc2217")
@pytest.mark.parametrize("scheme", ["socket", "rfc2217"])
def test_a_board_is_checked_through_a_url(line, small_sweep, scheme):
    with served(line.port, scheme) as url, connect(url) as target:
        assert target.verify(*small_sweep, stages=["toeplitz"])["toeplitz"].verdict == "passed"


@pytest.mark.parametrize("url", ["nothing://", "loop://?speed=1", "spy://?colour"])
def test_a_bad_url_is_named(url):
    with pytest.raises(TargetError, match="cannot be opened as a serial port"), connect(url):
        pass


def test_the_plugin_imports_nothing_until_it_is_used(root, tmp_path):
    project = tomllib.loads((root / "pyproject.toml").read_text())["project"]
    [(name, module)] = project["entry-points"]["pytest11"].items()
    assert name == "hscm.hil.plugin"
    (tmp_path / "test_other.py").write_text(
        "import sys\n"
        "def test_imports(pytestconfig):\n"
        "    assert pytestconfig.option.hscm_baud == 115200\n"
        "    assert not {'hscm', 'numpy', 'serial'} & sys.modules.keys()\n"
    )
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-p", module],
        cwd=tmp_path,
        env=os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        capture_output=True,
        text=True,
    )
    assert "1 passed" in done.stdout, done.stdout
