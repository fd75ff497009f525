"""Text from a file or a board, made safe for a terminal, a picture and XML."""


def printable(text: str) -> str:
    """Spell out control characters, and keep accents."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
