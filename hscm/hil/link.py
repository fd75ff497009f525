"""Requests and replies over a serial port, one at a time, with retries and a deadline."""

import secrets
import struct
import time
from enum import IntEnum
from typing import Protocol

from . import frames

VERSION = 3  # the newest; the host speaks each one from 1 on
MAX_DATA = 1024
REPLY = 0x80
HEADER = struct.Struct("<BBI")  # version, command, sequence number

_STATUS = struct.Struct("<I")
_ERROR_VERSION = 256
_ERROR_SESSION = 257
_ERROR_FULL = 260
_FIRST_RETRY = 0.25  # seconds, beyond the time on the wire


class Command(IntEnum):
    HELLO = 1
    WRITE = 2
    READ = 3
    SETUP = 4
    RESERVE = 5
    ACCUMULATE = 6
    MEANS = 7
    RECONSTRUCT = 8
    SUBSPACE = 9
    ML = 10
    FORMAT = 11  # from here on, since version 2
    ADD = 12
    ARRAY = 13
    LOCATE = 14
    GIVE = 15
    TRACK = 16
    FEED = 17
    UPDATE = 18
    STEER = 19  # from here on, since version 3
    LEARN = 20
    LEARNT = 21


class Port(Protocol):
    """What a link uses of a pyserial port. A read gives up after a short time."""

    @property
    def baudrate(self) -> int: ...
    @property
    def in_waiting(self) -> int: ...
    def read(self, size: int, /) -> bytes: ...
    def write(self, data: bytes, /) -> object: ...


class TargetError(OSError):
    """The target could not be built, started or talked to."""


class SessionLostError(TargetError):
    """The target no longer knows this session, and so has lost its sums."""


class RefusedError(TargetError):
    """The target answered with an error."""


class FullError(RefusedError):
    """The target has too little memory for a request."""


def as_text(data: bytes) -> str:
    """Return text from a target, with nothing that a terminal would act on."""
    return "".join(chr(byte) if 32 <= byte < 127 else "?" for byte in data.rstrip(b"\0"))


class Link:
    """The host's end of the protocol.

    A request is sent again, under the same sequence number, until its reply arrives. The target
    carries out each number once and answers a repeat from memory. `version` is that of the
    protocol: the newest, until an older target refuses it.
    """

    def __init__(self, port: Port, timeout: float) -> None:
        self._port = port
        self._timeout = timeout
        self._decoder = frames.Decoder()
        self._sequence = 0
        self.version = VERSION

    def request(self, command: Command, data: bytes = b"") -> bytes:
        """Return the data of the reply."""
        # A session starts at a random number, so that no frame of an earlier one fits into it.
        fresh = command == Command.HELLO
        self._sequence = secrets.randbits(32) if fresh else (self._sequence + 1) % 2**32
        try:
            reply = self._exchange(command, data)
        except TargetError:
            raise
        except OSError as error:
            raise TargetError(f"the connection to the target broke: {error}") from error
        (status,) = _STATUS.unpack_from(reply, HEADER.size)
        data = reply[HEADER.size + _STATUS.size :]
        if status == _ERROR_VERSION and fresh and reply[0] < self.version:
            self.version = reply[0]
            return self.request(command)
        if status == _ERROR_SESSION:
            raise SessionLostError("the target was reset")
        if status:
            refusal = FullError if status == _ERROR_FULL else RefusedError
            raise refusal(f"{as_text(data)} (status {status})")
        return data

    def _exchange(self, command: Command, data: bytes) -> bytes:
        frame = frames.encode(HEADER.pack(self.version, command, self._sequence) + data)
        patience = _FIRST_RETRY + 10 * (len(frame) + frames.MAX_BODY) / self._port.baudrate
        retry = time.monotonic()
        deadline = retry + max(self._timeout, patience)
        heard = 0
        while (now := time.monotonic()) < deadline:
            if now >= retry:
                self._port.write(frame)
                retry = now + patience
                patience = max(patience, min(2 * patience, self._timeout / 8))
            received = self._port.read(self._port.in_waiting or 1)
            heard += len(received)
            for body in self._decoder.feed(received):
                if self._answers(body, command):
                    return body
        advice = "Check the port, the baud rate and that it runs the HIL server"
        if command != Command.HELLO:
            advice = "It has stopped, the line is bad, or it needs a longer time-out"
        raise TargetError(
            f"the target did not answer {command.name} in {self._timeout:g} s, "
            f"and sent {heard} other bytes. {advice}"
        )

    def _answers(self, body: bytes, command: Command) -> bool:
        if len(body) < HEADER.size + _STATUS.size:
            return False
        version, answered, sequence = HEADER.unpack_from(body)
        if (answered, sequence) != (command | REPLY, self._sequence):
            return False
        if not 1 <= version <= VERSION:
            raise TargetError(
                f"the target speaks version {version} of the protocol and this hscm speaks "
                f"1 to {VERSION}; build its server from this release"
            )
        return True
