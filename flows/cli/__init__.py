"""The ``rareflow`` command."""

import argparse
import os
import signal
import sys
from collections.abc import Sequence
from importlib.metadata import version

from flows.cli.commands import (
    ask,
    audit,
    check,
    compare,
    init,
    listing,
    report,
    resume,
    run,
    runs,
    serve,
    tell,
    ui,
    what_if,
)
from reliability.errors import StudyError, with_notes

COMMANDS = {
    "run": run,
    "resume": resume,
    "what-if": what_if,
    "audit": audit,
    "ask": ask,
    "tell": tell,
    "check": check,
    "init": init,
    "list": listing,
    "runs": runs,
    "report": report,
    "compare": compare,
    "serve": serve,
    "ui": ui,
}


def main(argv: Sequence[str] | None = None) -> int:
    parser = build_parser()
    arguments = parser.parse_args(argv)
    if arguments.command is None:
        parser.print_help(sys.stderr)
        return 2
    # A queue's or a container's SIGTERM gets the same orderly end as Ctrl-C.
    on_sigterm = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return COMMANDS[arguments.command].execute(arguments)
    except StudyError as error:
        return _fail(f"error: {error}", 2)
    except KeyboardInterrupt as error:
        return _fail(with_notes("interrupted.", error), 1)
    except BrokenPipeError:
        # The reader has left, as `head` does. Python would complain when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        return 1
    except OSError as error:
        return _fail(with_notes(f"error: {str(error).rstrip('.')}.", error), 1)
    finally:
        signal.signal(signal.SIGTERM, on_sigterm)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="rareflow",
        description="Estimate a small failure probability with few calls of an expensive model.",
        epilog="State lives in RAREFLOW_HOME (default ./.rareflow). Exit status: 0 converged, "
        "3 finished without converging, 2 bad input, 1 anything else.",
    )
    parser.add_argument("--version", action="version", version=f"rareflow {version('rareflow')}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, command in COMMANDS.items():
        summary = command.__doc__
        command.add_arguments(commands.add_parser(name, help=summary, description=summary))
    return parser


def _fail(message: str, status: int) -> int:
    print(f"rareflow: {message}", file=sys.stderr)
    return status
