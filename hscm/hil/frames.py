"""Frames on a byte stream: a body and its CRC-32, escaped and delimited as in SLIP (RFC 1055)."""

import re
import zlib

MAX_BODY = 1088

_END = b"\xc0"
_BAD_ESCAPE = re.compile(rb"\xdb(?![\xdc\xdd])")
_MAX_ESCAPED = 2 * (MAX_BODY + 4)


def _crc(body: bytes) -> bytes:
    return zlib.crc32(body).to_bytes(4, "little")


def encode(body: bytes) -> bytes:
    """Return the frame. Its first byte ends whatever noise came before it."""
    escaped = (body + _crc(body)).replace(b"\xdb", b"\xdb\xdd").replace(_END, b"\xdb\xdc")
    return _END + escaped + _END


class Decoder:
    """Picks the intact frames out of a stream, in bounded memory.

    >>> Decoder().feed(b"booting..." + encode(b"cut")[:-3] + encode(b"whole"))
    [b'whole']
    """

    def __init__(self) -> None:
        self._pending = b""

    def feed(self, data: bytes) -> list[bytes]:
        """Return the bodies of the frames that `data` completes."""
        *frames, rest = (self._pending + data).split(_END)
        self._pending = rest[: _MAX_ESCAPED + 1]  # once it is too long, the rest does not matter
        bodies = []
        for frame in frames:
            plain = frame.replace(b"\xdb\xdc", _END).replace(b"\xdb\xdd", b"\xdb")
            body, crc = plain[:-4], plain[-4:]
            if 0 < len(body) <= MAX_BODY and crc == _crc(body) and not _BAD_ESCAPE.search(frame):
                bodies.append(body)
        return bodies
