"""The emulated targets: what each needs, how its firmware is built, and how that is started."""

import hashlib
import os
import shlex
import shutil
import subprocess
import sysconfig
import tempfile
from pathlib import Path
from typing import NamedTuple

from .. import checks, get_include
from .link import TargetError

# The multiplexer's buffer doubles the UART's speed. Its escape character is one that no byte is.
_SYSTEM = (
    "-nodefaults -display none -echr 256 "
    "-chardev stdio,id=uart,signal=off,mux=on -serial chardev:uart"
)
# With a step of 32 ns an instruction, the Arm boards' counters tick about once for each.
_ARM = f"qemu-system-arm {_SYSTEM} -icount shift=5 -machine"
# The C library, and the HIL server without its board.
_ARCHIVES = {"libcore.a": "libcore.a.p/*.o*", "libhil.a": "hil.elf.p/hil_*.o*"}


class Toolchain(NamedTuple):
    prefix: str  # of gcc and its tools
    library: str  # a file of the C library, which gcc can look for
    emulator: str  # the command, up to the program
    packages: tuple[str, str, str]  # Debian's, for the three above

    @property
    def bare(self) -> bool:
        return self.emulator.startswith("qemu-system")


_ARM_PACKAGES = ("gcc-arm-none-eabi", "libnewlib-arm-none-eabi", "qemu-system-arm")
TOOLCHAINS = {
    "cortex-m4": Toolchain("arm-none-eabi-", "libc.a", f"{_ARM} mps2-an386 -kernel", _ARM_PACKAGES),
    "cortex-m55": Toolchain(
        "arm-none-eabi-", "libc.a", f"{_ARM} mps3-an547 -kernel", _ARM_PACKAGES
    ),
    "cortex-a9": Toolchain(
        "arm-none-eabi-", "libc.a", f"{_ARM} xilinx-zynq-a9 -kernel", _ARM_PACKAGES
    ),
    "rv32imac": Toolchain(
        "riscv64-unknown-elf-",
        "picolibc.specs",
        f"qemu-system-riscv32 {_SYSTEM} -icount shift=0 -machine virt -m 8M -bios none -kernel",
        ("gcc-riscv64-unknown-elf", "picolibc-riscv64-unknown-elf", "qemu-system-misc"),
    ),
    "aarch64": Toolchain(
        "aarch64-linux-gnu-",
        "libc.a",
        "qemu-aarch64",
        ("gcc-aarch64-linux-gnu", "libc6-dev-arm64-cross", "qemu-user"),
    ),
    "powerpc": Toolchain(
        "powerpc-linux-gnu-",
        "libc.a",
        "qemu-ppc",
        ("gcc-powerpc-linux-gnu", "libc6-dev-powerpc-cross", "qemu-user"),
    ),
    "host": Toolchain("", "", "", ("gcc", "", "")),
}


def _environment() -> dict[str, str]:
    """Meson and Ninja are found beside this Python too. Flags for other builds are left out."""
    kept = {k: v for k, v in os.environ.items() if k not in ("CC", "CFLAGS", "CPPFLAGS", "LDFLAGS")}
    return kept | {"PATH": sysconfig.get_path("scripts") + os.pathsep + kept.get("PATH", "")}


def _installed(program: str) -> bool:
    return shutil.which(program, path=_environment()["PATH"]) is not None


def run_tool(*command: str | Path) -> str:
    """Return what a build tool prints, or raise an error that holds the end of it."""
    done = subprocess.run(command, capture_output=True, errors="replace", env=_environment())
    if done.returncode:
        lines = (done.stdout + done.stderr).splitlines()
        errors = [line for line in lines if "error:" in line.lower()] or lines
        raise TargetError(f"{command[0]} failed: " + "\n".join(line[:300] for line in errors[-6:]))
    return done.stdout


def missing_tools(name: str) -> str:
    """Say how to install what a target lacks; or nothing, if all is there."""
    tools = TOOLCHAINS[checks.choice("the target", name, TOOLCHAINS)]
    gcc = f"{tools.prefix}gcc"
    present = (
        _installed(gcc),
        not tools.library
        or (_installed(gcc) and "/" in run_tool(gcc, f"-print-file-name={tools.library}")),
        not tools.emulator or _installed(tools.emulator.split()[0]),
    )
    lacking = [package for package, here in zip(tools.packages, present, strict=True) if not here]
    commands = [f"apt-get install {' '.join(lacking)}"] if lacking else []
    if not (_installed("meson") and _installed("ninja")):
        commands.append("pip install meson ninja")
    return f"{name} needs tools that are missing: {'; '.join(commands)}" if commands else ""


def _fingerprint(root: Path, *settings: str) -> str:
    digest = hashlib.sha256(repr(settings).encode())
    sources = [*root.glob("meson.*"), *root.glob("csrc/**/*"), *root.glob("firmware/**/*")]
    for path in sorted(filter(Path.is_file, sources)):
        digest.update(f"{path.relative_to(root)}\0".encode() + path.read_bytes())
    return digest.hexdigest()[:16]


def build(name: str, cflags: str = "") -> Path:
    """Return the folder of a target's programs, link maps and archives; built unless cached."""
    if advice := missing_tools(name):
        raise TargetError(advice)
    root = Path(get_include()).parents[1]
    compiler = run_tool(f"{TOOLCHAINS[name].prefix}gcc", "--version")
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").absolute() / "hscm"
    folder = cache / f"{name}-{_fingerprint(root, compiler, cflags, *_ARCHIVES)}"
    if folder.is_dir():
        return folder
    cache.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=cache, prefix=".building-") as scratch:
        tree, products = Path(scratch, "tree"), Path(scratch, "products")
        cross = [] if name == "host" else [f"--cross-file={root}/firmware/cross/{name}.ini"]
        options = ["-Dfirmware=true", f"-Dc_args={shlex.split(cflags)!r}"]
        run_tool("meson", "setup", tree, root, *cross, *options)
        run_tool("ninja", "-C", tree, "firmware-images")
        products.mkdir()
        for path in [*tree.glob("firmware/*.elf"), *tree.glob("firmware/*.map")]:
            path.rename(products / path.name)
        for archive, pattern in _ARCHIVES.items():  # Meson's own archive only names its objects
            objects = sorted(tree.glob(f"firmware/{pattern}"))
            run_tool(f"{TOOLCHAINS[name].prefix}ar", "rcs", products / archive, *objects)
        try:
            products.rename(folder)
        except OSError:
            if not folder.is_dir():  # otherwise another process has just built the same
                raise
    return folder


def command(name: str, program: Path) -> list[str]:
    """Return the command that runs a program with its UART on standard input and output."""
    return [*TOOLCHAINS[name].emulator.split(), str(program)]
