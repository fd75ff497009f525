"""The words and the unit of a column's heading."""

import re

_SPELLINGS = {
    "deg": "degree degrees degs \u00b0 \u00ba \ufffd",  # the last is a code page's degree sign
    "rad": "radian radians",
    "m": "metre metres meter meters",
    "cm": "centimetres centimeters",
    "mm": "millimetres millimeters",
    "wavelengths": "wavelength lambda wl \u03bb",
    "in": "inch inches",
    "ft": "feet",
    "db": "dbm dbw dbfs dbuv db\u03bcv",
    "linear": "lin",
    "s": "sec seconds",
    "us": "\u03bcs",
    "uw": "\u03bcw",
    "uv": "\u03bcv",
    "": "- -- \u2014 # id no number count int index none text name unitless",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in (unit, *words.split())}
_UNITS |= {unit: unit for unit in ("w", "mw", "nw", "v", "mv", "ms", "ns", "hz", "mhz", "lsb")}
_ANGLES = {"angle", "azimuth", "az", "theta", "steering", "steer", "direction", "bearing"}


def unit_of(cell: str) -> str | None:
    """Return the usual spelling of a unit, "" for a mark of none, or None for any other text.

    >>> [unit_of(cell) for cell in ("[dBm]", "Degrees", "-", "left")]
    ['db', 'deg', '', None]
    """
    return _UNITS.get(cell.strip("()[] .").casefold())


def split_unit(heading: str) -> tuple[str, str]:
    """Return a heading without the unit that ends it, and that unit or "".

    >>> [split_unit(heading) for heading in ("x (mm)", "power_dBm", "beam 3")]
    [('x', 'mm'), ('power', 'db'), ('beam 3', '')]
    """
    match = re.fullmatch(
        r"(.*?)(?: in |[ _/(\[]+|(?=\u00b0))([^ _/(\[]+)", heading[:200].rstrip(" )]")
    )
    unit = match and unit_of(match[2])
    # Without brackets, a last "in" or a single letter other than m or s is more likely a name.
    if match is None or not unit or (unit in ("in", "v", "w") and heading[-1] not in ")]"):
        return heading, ""
    quantity = re.search(r"(?:^|[ =])[-+]?[\d.,]+$", match[1]) and heading[-1] not in ")]"
    return (heading, "") if quantity else (match[1], unit)  # "at 30 mm" is a name


def words(name: str) -> list[str]:
    """Split a column's name, without any bus width or unit."""
    name = re.sub(r"\[\d+(:|\.\.)\d+\]|\([^\d()]*\)|\[[^\d\[\]]*\]", "", name[:200])
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower().replace("in-phase", "inphase")
    return re.findall(r"[a-z]+|[0-9]+", name)


def names_angle(heading: str) -> bool:
    """Whether a column gives the angle to which a beam is steered, as "Scan angle (deg)" does."""
    said = {*words(split_unit(heading)[0])} - {"beam", "scan"}
    return bool(said) and said <= _ANGLES
