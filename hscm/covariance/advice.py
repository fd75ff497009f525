"""How an error names the reconstruction to use instead."""

from ..options import option


def use(*methods: str) -> str:
    """Spell the choice of one of these reconstructions, in Python or as a command's flag."""
    return " or ".join(option("method", name, flag="reconstruction") for name in methods)
