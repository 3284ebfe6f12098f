"""The `firstpath` program.

A command is a module in `_COMMANDS`, named after it, with a docstring (a summary line, then the end
of its help), `add_arguments(parser)` and `run(arguments) -> Report`.
"""

from __future__ import annotations

import argparse
import io
import os
import sys
from collections.abc import Sequence

from .. import __version__
from . import _aoa, _bias, _calibrate, _demo, _fit, _locate, _paper, _plan, _simulate, _track
from ._interrupt import interruptible
from ._overwriting import refuse_overwriting
from ._parsing import Parser, shield_negative_numbers
from ._report import printable

__all__ = ["main"]

_COMMANDS = [_demo, _locate, _track, _calibrate, _plan, _bias, _aoa, _simulate, _fit, _paper]


def main(argv: Sequence[str] | None = None) -> int:
    """Runs a command, by default that of `sys.argv`, and returns the exit status.

    Examples
    --------
    >>> from firstpath import cli
    >>> cli.main(["--version"])
    firstpath ...
    0
    """
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # not every encoding has ² and °
    try:
        with interruptible():
            _run(sys.argv[1:] if argv is None else argv)
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # Or Python's own last flush would report it.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else error, 2)
    except (ValueError, ImportError) as error:
        return _fail(error, 2)
    except (RuntimeError, MemoryError) as error:
        return _fail(str(error) or "out of memory", 1)
    return 0


def _run(argv: Sequence[str]) -> None:
    try:
        arguments = _parser().parse_args(shield_negative_numbers(argv))
    except SystemExit:  # after --help or --version
        print(end="", flush=True)
        return
    refuse_overwriting(arguments)
    report = arguments.run(arguments)
    if not report.is_aside:
        print(report.json() if arguments.json else printable(report.text), flush=True)
    elif report.text:
        print(printable(report.text), file=sys.stderr)


def _parser() -> Parser:
    parser = Parser(
        prog="firstpath",
        description="Positions from ranges among buildings, and the first reflection of a link.",
        epilog="'firstpath COMMAND --help' gives a command's options, with examples.",
    )
    parser.add_argument("--version", action="version", version=f"firstpath {__version__}")
    commands = parser.add_subparsers(title="commands", required=True)
    for module in _COMMANDS:
        summary, _, examples = (module.__doc__ or "").partition("\n\n")
        command = commands.add_parser(
            module.__name__.rpartition("._")[2],
            help=summary,
            description=summary,
            epilog=examples,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        module.add_arguments(command)
        command.add_argument("--json", action="store_true", help="print one JSON object")
        command.set_defaults(run=module.run)
    commands.metavar = "{" + ",".join(commands.choices) + "}"
    return parser


def _fail(message: object, status: int) -> int:
    print(printable(f"firstpath: error: {message}"), file=sys.stderr)
    return status
