"""Builds of the C library that the tests share, within a run and from one run to the next.

They lie in build/cache/, under a digest of the sources, the compiler and the flags. The worker that
first needs one builds it, and any other waits for that.
"""

import fcntl
import functools
import os
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from hscm.hil import toolchains
from hscm.hil.toolchains import build as build_firmware

ROOT = Path(__file__).parents[1]
CACHE = ROOT / "build" / "cache"
INCLUDE = f"-I{ROOT}/csrc/include"
STRICT = "-Wall -Wextra -Wconversion -Wvla -Wshadow -pedantic -Werror"

# The stages whose bits are defined, and those that work in HSCM_REAL_BITS.
EXACT = ("*.c", "correlation/*.c", "kernels/*.c", "reconstruction/*.c")
FINDERS = ("array/*.c", "directions/*.c", "gains/*.c", "ml/**/*.c", "steer/*.c", "tracker/*.c")

# The host's HIL server serves tests of the protocol and the commands. The extension is the host's
# build at -O3, which takes longer to compile.
HOST_FLAGS = "-O1"


def run(*command, **options):
    """What a command prints. It must succeed."""
    done = subprocess.run(command, capture_output=True, check=False, **options)
    said = done.stdout[-2000:] + done.stderr[-4000:]
    assert done.returncode == 0, said.decode(errors="replace")
    return done.stdout


@contextmanager
def _locked(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    with open(f"{path}.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def once(path, command):
    """The file that a compiler's command writes, unless it is there already."""
    with _locked(path):
        if not path.exists():
            draft = path.with_suffix(".draft")
            draft.touch()  # -fsyntax-only writes nothing
            run(*command, "-o", draft, cwd=ROOT)
            draft.rename(path)
    return path


def firmware(name, cflags=""):
    """`toolchains.build`, by one worker at a time."""
    with _locked(CACHE / name):
        return build_firmware(name, cflags or (HOST_FLAGS if name == "host" else ""))


@functools.cache
def _folder(command):
    compiler = command.split()[0]
    digest = toolchains._fingerprint(ROOT, run(compiler, "--version").decode(), command)
    return CACHE / "objects" / f"{compiler}-{digest}"


def objects(command, parts):
    """The objects that a compiler and its flags make of the files that match `parts` in csrc/."""
    sources = sorted(path.relative_to(ROOT) for part in parts for path in ROOT.glob(f"csrc/{part}"))
    folder, words = _folder(command), [*command.split(), INCLUDE, "-c"]

    def compiled(source):
        return once(folder / source.with_suffix(".o"), [*words, source])

    with ThreadPoolExecutor(os.cpu_count()) as pool:  # on the cores of the workers that wait
        return list(pool.map(compiled, sources))


@functools.cache
def host_library(bits=64):
    """What links a program or a shared object for this machine, with reals of that many bits."""
    # The linker takes from the archive only what the objects before it lack.
    finders = f"gcc -std=c99 {HOST_FLAGS} -fPIC -fno-math-errno {STRICT} -DHSCM_REAL_BITS={bits}"
    return (*objects(finders, FINDERS if bits == 32 else ()), firmware("host") / "libcore.a")
