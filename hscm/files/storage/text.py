"""Text as editors and spreadsheets save it, and JSON with a version."""

import codecs
import json
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..atomic import PathLike

MAX_TEXT_BYTES = 2**28

_MARKS = {  # UTF-32 comes first, since one of its marks starts with one of UTF-16's
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


@contextmanager
def about(name: object) -> Iterator[None]:
    """Put a file's name before any complaint about its contents."""
    try:
        yield
    except (ValueError, TypeError) as error:
        raise ValueError(f"{name}: {error}") from error


class TooLarge(ValueError):
    """A limit was passed, which says nothing against the file."""


def check_size(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise TooLarge(f"{what} is limited to {limit >> 20} MiB; this takes {-(-size >> 20)} MiB")


def read_bytes(path: PathLike) -> bytes:
    """Read a text file of bounded size, which may be a pipe."""
    check_size(Path(path).stat().st_size, MAX_TEXT_BYTES, "a text file")
    with open(path, "rb") as file:
        data = file.read(MAX_TEXT_BYTES + 1)
    check_size(len(data), MAX_TEXT_BYTES, "a text file")
    return data


def encoding_of(data: bytes | bytearray) -> str:
    """Go by the byte-order mark, or by the zeros of UTF-16.

    Any other text is taken as UTF-8, which reads the numbers of every code page.
    """
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None and data[:64].count(0) > len(data[:64]) // 4:
        encoding = "utf-16-be" if data[:64:2].count(0) > data[1:64:2].count(0) else "utf-16-le"
    return encoding or "utf-8"


def decode(data: bytes | bytearray) -> str:
    return data.decode(encoding_of(data), errors="replace").removeprefix("\ufeff").rstrip("\x1a")


def _number(text: str) -> float:
    """JSON has one kind of number, and some writers spell a whole one as 4.0 or 1e6."""
    number = float(text)
    return int(number) if number.is_integer() and abs(number) < 2**63 else number


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        [(name, _)] = Counter(name for name, _ in pairs).most_common(1)
        raise ValueError(f"the field {name[:40]!r} is given twice")
    return fields


def parse_json(text: str, shrink: Callable[[dict[str, Any]], Any] | None = None) -> dict[str, Any]:
    """Parse a JSON object.

    `shrink` may put something smaller in the place of an inner object. It serves for long files,
    which are spared the check for repeated fields.
    """
    check = _unique if shrink is None else None
    try:
        document = json.loads(
            text, object_hook=shrink, object_pairs_hook=check, parse_float=_number
        )
    except json.JSONDecodeError as error:
        recode = "; it is not UTF-8 either, so save it as that" * ("\ufffd" in text)
        raise ValueError(f"it is cut short or is not JSON ({error}){recode}") from error
    except RecursionError as error:
        raise ValueError("its JSON is nested too deeply") from error
    if not isinstance(document, dict):
        raise ValueError("it must hold a JSON object")
    return document


def format_json(value: Any, indent: str = "") -> str:
    """Lay JSON out with a field, or a row of a table, on each line."""
    inner = indent + "  "
    if isinstance(value, dict):
        lines = [f"{inner}{json.dumps(k)}: {format_json(v, inner)}" for k, v in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value and isinstance(value[0], list | dict):
        lines = [inner + json.dumps(row, allow_nan=False) for row in value]
        return "[\n" + ",\n".join(lines) + f"\n{indent}]"
    return json.dumps(value, allow_nan=False)


def check_version(what: str, version: Any, newest: int) -> None:
    if type(version) is not int or version < 1:
        raise ValueError(f"the version of {what} is missing or is not a whole number")
    if version > newest:
        raise ValueError(
            f"it uses version {version} of {what}, and this hscm reads up to version {newest}; "
            "upgrade hscm"
        )
