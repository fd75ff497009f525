"""A program as a serial port: its standard input and output are the line."""

import queue
import shutil
import subprocess
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import IO, Any

import serial

from .link import TargetError, as_text

POLL = 0.02  # seconds that a read waits


class _Pipes(serial.SerialBase):
    """A thread serves each pipe, since Windows cannot wait on one with a time-out."""

    def __init__(self, process: subprocess.Popen[bytes]) -> None:
        super().__init__(baudrate=115200, timeout=POLL)
        self._outgoing: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._incoming: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._unread = b""
        for job, pipe in [(self._send, process.stdin), (self._receive, process.stdout)]:
            threading.Thread(target=job, args=[pipe], daemon=True).start()

    def _send(self, pipe: IO[bytes]) -> None:
        with suppress(OSError), pipe:  # if the program has ended, the next read says so
            for data in iter(self._outgoing.get, None):
                while data:
                    data = data[pipe.write(data) :]

    def _receive(self, pipe: IO[bytes]) -> None:
        with suppress(OSError), pipe:
            while data := pipe.read(4096):
                self._incoming.put(data)
        self._incoming.put(b"")

    @property
    def in_waiting(self) -> int:
        return len(self._unread)

    def read(self, size: int = 1) -> bytes:
        with suppress(queue.Empty):
            self._unread = self._unread or self._incoming.get(timeout=self.timeout)
            if not self._unread:
                self._incoming.put(b"")
                raise serial.SerialException("the program closed its output")
        data, self._unread = self._unread[:size], self._unread[size:]
        return data

    def write(self, data: Any) -> int:
        self._outgoing.put(bytes(data))
        return len(data)

    def close(self) -> None:
        self._outgoing.put(None)


@contextmanager
def launch(command: Sequence[str], timeout: float) -> Iterator[_Pipes]:
    """Run a program for a ``with`` block, and give the port that leads to it."""
    # An emulator outlives its port, so have it end with this thread even if that is killed.
    if shutil.which("setpriv") and threading.current_thread() is threading.main_thread():
        command = ["setpriv", "--pdeathsig", "KILL", *command]
    with tempfile.TemporaryFile() as log:
        pipe = subprocess.PIPE
        process = subprocess.Popen(command, bufsize=0, stdin=pipe, stdout=pipe, stderr=log)
        port = _Pipes(process)
        try:
            yield port
        except TargetError as error:
            if error.__cause__:  # the port broke, which comes a moment before the process ends
                with suppress(subprocess.TimeoutExpired):
                    process.wait(timeout)
            if (status := process.poll()) is None:
                raise
            log.seek(0)
            said = as_text(b" ".join(log.read().split())[:200])
            raise TargetError(f"the emulator ended with status {status}. {said}") from error
        finally:
            port.close()
            process.kill()
            process.wait()
