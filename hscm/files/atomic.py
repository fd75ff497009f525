"""Writing files whole or not at all, and never over an input."""

import errno
import os
import secrets
import signal
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import current_thread, main_thread
from typing import TypeAlias

PathLike: TypeAlias = str | os.PathLike[str]

_ENDINGS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextmanager
def _unwinding() -> Iterator[None]:
    """Let a signal that would end the process at once first unwind the block, and then end it."""
    received: list[int] = []

    def unwind(number: int, _frame: object) -> None:
        received.append(number)
        if len(received) == 1:  # a second must not interrupt the cleaning up
            raise SystemExit(128 + number)

    taken = _ENDINGS if current_thread() is main_thread() else []
    taken = [number for number in taken if signal.getsignal(number) == signal.SIG_DFL]
    try:
        for number in taken:
            signal.signal(number, unwind)
        yield
    finally:
        for number in taken:
            if signal.getsignal(number) is unwind:
                signal.signal(number, signal.SIG_DFL)
        if received:
            signal.raise_signal(received[0])


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Give a path to write, which takes the place of `path` only if the block succeeds.

    >>> with atomic_path("note.txt") as draft:
    ...     _ = draft.write_text("whole")
    >>> Path("note.txt").read_text()
    'whole'
    """
    target = _target(path)
    draft = target.with_name(f".{secrets.token_hex(4)}.{target.name[-100:]}")
    with _unwinding():
        try:
            yield draft
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            if target.exists():
                draft.chmod(target.stat().st_mode)
            os.replace(draft, target)
        except OSError as error:
            if error.errno and error.filename in (
                None,
                str(draft),
            ):  # the user never named the draft
                raise OSError(error.errno, error.strerror, str(path)) from error
            raise
        finally:
            draft.unlink(missing_ok=True)


def _target(path: PathLike) -> Path:
    """Follow links, so that they stay links, and refuse to replace a folder or a device."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise ValueError(f"{path} is not a regular file, so it cannot be replaced")
    if not target.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "its folder does not exist", str(path))
    return target


def write_text(path: PathLike, text: str) -> None:
    with atomic_path(path) as draft:
        draft.write_bytes(text.encode())


def check_outputs(outputs: Iterable[PathLike | None], inputs: Iterable[PathLike | None]) -> None:
    """Refuse, before any work, an output that is an input or another output under any name."""
    read = [Path(path) for path in inputs if path is not None and os.path.exists(path)]
    written = set()
    for path in (path for path in outputs if path is not None):
        target = _target(path)
        if target.exists() and any(map(target.samefile, read)):
            raise ValueError(
                f"{path} is an input, and will not be overwritten; choose another name"
            )
        if target in written:
            raise ValueError(f"{path} is named for two outputs")
        written.add(target)
