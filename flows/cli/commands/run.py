"""Estimate the failure probability of a study."""

from argparse import ArgumentParser, Namespace
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, TextIO

from flows.cli.commands.study_options import add_study_arguments, prepare_study
from reliability.core.status import Status

if TYPE_CHECKING:
    from reliability.run.audit import Audit
    from reliability.run.result import Result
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
    state = prepare_study(arguments)

    from flows.home import new_run, writable_home

    run = new_run(state, writable_home())
    return run_and_report(state, run, arguments, output)


def run_and_report(
    state: "State", run: AbstractContextManager["State"], arguments: Namespace, output: TextIO
) -> int:
    result = run_and_show(state, run, arguments)
    print_result(result, arguments, output)
    return 0 if result.status == Status.CONVERGED else 3


def run_and_show(
    state: "State",
    run: AbstractContextManager["State"],
    arguments: Namespace,
    audit: "Audit | None" = None,
) -> "Result":
    from flows.cli.progress import ProgressDisplay
    from flows.launch import run_plain, run_tracked

    with ProgressDisplay(state, tracked=not arguments.plain) as display:
        return (run_plain if arguments.plain else run_tracked)(run, [display], audit)


def print_result(result: "Result", arguments: Namespace, output: TextIO) -> None:
    from flows.terminal.output import print_json, terminal_width
    from flows.terminal.summary import summarise

    if arguments.json:
        print_json(result.to_dict(), output)
    else:
        print(summarise(result, terminal_width(output)), file=output, flush=True)
