"""Estimate the failure probability of a study."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace

from flows.commands.study_options import add_study_arguments, prepare_study, stand_in_warnings


def add_arguments(parser: ArgumentParser) -> None:
    add_study_arguments(parser)
    parser.add_argument("--plain", action="store_true", help="skip Prefect and MLflow")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def execute(arguments: Namespace) -> int:
    from flows.terminal import print_json, reserve_stdout

    output = reserve_stdout()
    state = prepare_study(arguments)

    from flows.launch import run_plain, run_tracked
    from flows.progress import ProgressDisplay
    from flows.summary import summarise

    with ProgressDisplay(state) as display:
        result = (run_plain if arguments.plain else run_tracked)(state, [display])
    result = replace(result, warnings=stand_in_warnings(arguments) + result.warnings)
    if arguments.json:
        print_json(result.to_dict(), output)
    else:
        print(summarise(result), file=output, flush=True)
    return 0 if result.status == "converged" else 3
