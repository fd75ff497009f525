import os
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def tool():
    """tool(*command, cwd=..., VARIABLE=...): what a program prints. It must succeed."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"

    def run(*command, cwd=None, **variables):
        env = os.environ | {"PATH": path} | variables
        done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, errors="replace")
        assert done.returncode == 0, (done.stdout + done.stderr)[-6000:]
        return done.stdout

    return run


@pytest.fixture(scope="session")
def cross_build(root, tool):
    """cross_build(folder, system, cpu, binaries, *options): builds with Meson in folder/out."""

    def build(folder, system, cpu, binaries, *options):
        lines = ["[binaries]", *(f"{name} = {value!r}" for name, value in binaries.items())]
        lines += ["[host_machine]", f"system = '{system}'", "endian = 'little'"]
        lines += [f"cpu_family = '{cpu}'", f"cpu = '{cpu}'"]
        (folder / "cross.ini").write_text("\n".join(lines))
        tool("meson", "setup", "out", root, "--cross-file=cross.ini", *options, cwd=folder)
        tool("ninja", "-C", "out", cwd=folder)
        return folder / "out"

    return build
