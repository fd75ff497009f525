"""Write the C library as two files, hscm.c and hscm.h."""

from argparse import ArgumentParser, Namespace
from contextlib import ExitStack
from pathlib import Path

from .. import get_include
from ..files.atomic import atomic_path


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, help="where to write them; it is made if need be")


def run(args: Namespace) -> None:
    from ..amalgamation import amalgamate

    texts = amalgamate(Path(get_include()).parent)
    args.folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as drafts:
        for name, text in texts.items():
            drafts.enter_context(atomic_path(args.folder / name)).write_bytes(text.encode())
