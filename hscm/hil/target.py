"""A target behind a serial port: a board's own, or the pipes of an emulator."""

import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager

import serial
from numpy.typing import ArrayLike

from .. import checks
from ..receiver.plan import Plan
from . import remote, toolchains
from .check import Outcome, run_vector
from .link import Link, Port, TargetError
from .process import POLL, launch
from .vectors import Vector, from_sweep


class Target:
    """A running HIL server, from `boot` or `connect`.

    Attributes
    ----------
    board, unit
        The board's name, and the unit of its counter.
    backends, backend
        The back ends that it runs, and the one in use: the fastest, unless you assign another.
    protocol
        The version of the protocol that its server speaks.
    """

    def __init__(self, port: Port, timeout: float) -> None:
        self._link = Link(port, timeout)
        info = remote.hello(self._link)
        self.board: str = info.name
        self.unit: str = info.unit
        self.backends: tuple[str, ...] = info.backends
        self.protocol: int = self._link.version
        self._backend = self.backends[-1]

    @property
    def backend(self) -> str:
        return self._backend

    @backend.setter
    def backend(self, name: str) -> None:
        self._backend = checks.choice(f"the back end of {self.board}", name, self.backends)

    def _run(self, vector: Vector) -> dict[str, Outcome]:
        return run_vector(self._link, vector, self.backends.index(self._backend))

    def verify(
        self,
        plan: Plan,
        samples: ArrayLike,
        sources: int | None = None,
        *,
        stages: Collection[str] | None = None,
    ) -> dict[str, Outcome]:
        """Run a sweep on the target, and return each stage's outcome by name.

        Parameters
        ----------
        samples
            As for `hscm.correlate`: int16 for the Q15 kernels, or complex for float32.
        sources
            Look for this many directions too.
        stages
            Run only these and those that they need: "correlate", "means", "basic",
            "least-squares", "diagonal", "toeplitz", "music", "root-music", "esprit", "ml". A
            panel has no "basic", "least-squares" or subspace method in C, and a custom array only
            "correlate", "means" and "ml".

        Raises
        ------
        AssertionError
            If a stage did not run, if a word differs from `hscm.reference`, or if an angle differs
            from the host's by more than rounding explains, which is usually 0.001 degrees.
        """
        outcomes = self._run(from_sweep("the sweep", plan, samples, sources, stages))
        for stage, outcome in outcomes.items():
            if outcome.verdict != "passed":
                raise AssertionError(f"{stage} {outcome.verdict} on {self.board}: {outcome.reason}")
        return outcomes


def _seconds(timeout: float) -> float:
    return checks.real("the time-out", timeout, 0.001, 86400)


def _open(port: str, baud: int, timeout: float) -> serial.Serial:
    # pyserial's RFC 2217 client refuses a limit on writing; its socket has one of its own.
    writing = None if port.lower().startswith("rfc2217://") else timeout
    try:
        return serial.serial_for_url(
            port, baud, timeout=POLL, write_timeout=writing, exclusive=True
        )
    except (OSError, ValueError, TypeError, KeyError) as error:  # the last two from a bad URL
        cause = os.strerror(number) if (number := getattr(error, "errno", None)) else error
        raise TargetError(f"{port} cannot be opened as a serial port: {cause}") from error


@contextmanager
def connect(port: str, *, baud: int = 115200, timeout: float = 10.0) -> Iterator[Target]:
    """Open the serial port of a board that runs the HIL server, for a ``with`` block.

    Parameters
    ----------
    port
        A device, or a URL that pyserial knows.
    timeout
        The most seconds that one request may take, retries included.
    """
    timeout = _seconds(timeout)
    with _open(port, checks.integer("baud", baud, 300, 10**8), timeout) as opened:
        yield Target(opened, timeout)


@contextmanager
def boot(name: str, *, cflags: str = "", timeout: float = 60.0) -> Iterator[Target]:
    """Build the HIL server for a target and run it under QEMU, for a ``with`` block.

    Parameters
    ----------
    name
        "cortex-m4", "cortex-m55", "cortex-a9", "rv32imac", "aarch64" or "powerpc"; or "host",
        which needs only GCC and is not emulated.
    cflags
        Compiler flags to add, such as "-Os".
    timeout
        As in `connect`.
    """
    timeout = _seconds(timeout)
    program = toolchains.build(name, cflags) / "hil.elf"
    with launch(toolchains.command(name, program), timeout) as port:
        yield Target(port, timeout)
