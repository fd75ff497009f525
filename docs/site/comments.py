"""Doxygen's input filter: prints a header with its plain comments marked as documentation.

The first comment describes the file. One that follows code on its line describes that code. Any
other describes each declaration below it, up to the next blank line or comment.
"""

import re
import sys
from pathlib import Path

_COMMENT = r"/\*(?:(?!\*/).)*\*/"
_DECLARATION = re.compile(r"^(?=hscm_|size_t |const |void |uint32_t |#define )", re.M)


def _as_markup(comment: str) -> str:
    """An indented paragraph is a table or a formula, and keeps its layout."""
    text = re.sub(r"^ *\*(?: |$)", "", comment[2:-2].strip(), flags=re.M)
    paragraphs = []
    for paragraph in text.split("\n\n"):
        if paragraph.startswith("  "):
            paragraphs.append(f"\\verbatim\n{paragraph}\n\\endverbatim")
            continue
        escaped = re.sub(r'([\\@&<>#%"]|--)', r"\\\1", " ".join(paragraph.split()))
        paragraphs.append(re.sub(r"`([^`]+)`", r"<tt>\1</tt>", escaped))
    return "\n\n".join(paragraphs)


def _mark_block(block: re.Match[str]) -> str:
    comment, code = f"/** {_as_markup(block[1])} */\n", block[2]
    if code.startswith("#if"):  # its branches define one name
        return comment + code
    first, _, rest = code.partition("\n")
    return f"{comment}{first}\n{_DECLARATION.sub(lambda _: comment, rest)}"


def mark(header: str) -> str:
    """Return the header with Doxygen's comments in place of the plain ones."""
    about, _, text = header.partition("*/")
    text = re.sub(r"^/\* ----.*\n", "", text, flags=re.M)
    text = re.sub(r"^(#(?:if|else|endif).*?) */\*.*\*/$", r"\1", text, flags=re.M)
    text = re.sub(r" *\\\n *", " ", text)
    # The formula of a size is no part of the interface.
    text = re.sub(r"^(#define \w+_SIZE\([^)]*\)).*", r"\1", text, flags=re.M)
    flags = re.M | re.S
    # Code runs on while its lines are neither blank nor the start of another comment.
    text = re.sub(rf"^ *({_COMMENT})\n((?:(?! */\*)[^\n]+\n)+)", _mark_block, text, flags=flags)
    after_code = rf"(?<=\S) +((?!/\*\*){_COMMENT})"
    text = re.sub(after_code, lambda found: f" /**< {_as_markup(found[1])} */", text, flags=flags)
    return f"/** \\file\n{_as_markup(about + '*/')} */{text}"


if __name__ == "__main__":
    sys.stdout.write(mark(Path(sys.argv[1]).read_text()))
