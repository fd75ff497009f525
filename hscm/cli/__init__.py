"""The `hscm` command.

Each subcommand is a module with `configure(parser)` and `run(args)`. `hscm --help` imports them
all, so they import slow libraries only when they run.
"""

import argparse
import importlib
import os
import sys
from collections.abc import Sequence

from .. import __version__
from ..options import as_flags
from ..printable import printable

_COMMANDS = (
    "demo",
    "estimate",
    "plan",
    "calibrate",
    "simulate",
    "emulate",
    "study",
    "hil",
    "amalgamate",
)


def _one_line(error: Exception) -> str:
    """A message may quote a file, whose control characters must not reach the terminal."""
    text = str(error) or type(error).__name__
    if isinstance(error, OSError) and error.filename is not None:
        text = f"{error.filename}: {error.strerror}"
    return printable(" ".join(text.split()))


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    parser = argparse.ArgumentParser(
        prog="hscm", description="Directions of arrival for hybrid antenna arrays."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="command")
    words = sys.argv[1:] if argv is None else argv
    for name in words[:1] if words and words[0] in _COMMANDS else _COMMANDS:
        module = importlib.import_module(f"{__name__}.{name}")
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.configure(command)
        command.set_defaults(run=module.run)
    args = parser.parse_args(words)
    try:
        with as_flags():
            status = int(args.run(args) or 0)
        sys.stdout.flush()
        return status
    except BrokenPipeError:  # as from `| head`; nothing more may be flushed to it
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (ValueError, TypeError, OSError, MemoryError, ImportError) as error:
        print(f"hscm: error: {_one_line(error)}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
