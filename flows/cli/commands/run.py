"""Estimate the failure probability of a study."""

import sys
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, TextIO

from flows.cli.commands.study_options import add_study_arguments, prepare_study
from reliability.core.status import Status

if TYPE_CHECKING:
    from reliability.questions.audit.audit import Audit
    from reliability.run.result import Conclusion
    from reliability.run.state import State


def add_arguments(parser: ArgumentParser) -> None:
    add_study_arguments(parser)
    add_output_arguments(parser)


def add_output_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--plain", action="store_true", help="skip Prefect and MLflow")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def execute(arguments: Namespace) -> int:
    from flows.terminal.output import reserve_stdout

    output = reserve_stdout()
    return run_and_report(prepare_study(arguments), arguments, output)


def run_and_report(state: "State", arguments: Namespace, output: TextIO) -> int:
    result = run_and_show(state, arguments)
    print_result(result, arguments, output)
    return 0 if result.status == Status.CONVERGED else 3


def run_and_show(
    state: "State", arguments: Namespace, audit: "Audit | None" = None
) -> "Conclusion":
    from flows.home import writable_home
    from flows.launch import run_plain, run_tracked
    from reliability.interface.progress import ProgressDisplay

    writable_home()
    slow_start = "" if arguments.plain else " Prefect and MLflow (--plain skips them)"
    with ProgressDisplay(state, f"Starting{slow_start}") as display:
        return (run_plain if arguments.plain else run_tracked)(state, [display], audit)


def print_waiting(state: "State", reason: str, arguments: Namespace, output: TextIO) -> None:
    """Say that the run's open calls are left to a person."""
    from flows.terminal.output import print_json

    assert state.folder
    run_id, pending = state.folder.run_id, [request.call for request in state.ledger.pending]
    if arguments.json:
        print_json({"status": "waiting", "run_id": run_id, "pending": pending}, output)
    print(f"{reason}\nNext: rareflow ask {run_id} -o points.csv", file=sys.stderr)


def print_result(result: "Conclusion", arguments: Namespace, output: TextIO) -> None:
    from flows.terminal.output import print_json, terminal_width
    from flows.terminal.summary import summarise

    if arguments.json:
        print_json(result.to_dict(), output)
    else:
        print(summarise(result, terminal_width(output)), file=output, flush=True)
