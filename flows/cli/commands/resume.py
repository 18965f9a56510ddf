"""Go on with a run that broke off or spent its budget."""

from argparse import ArgumentParser, Namespace

from flows.cli.options import add_output_arguments, add_run_argument
from flows.cli.outcome import report_result, run_with_progress
from flows.terminal.output import reserve_stdout


def add_arguments(parser: ArgumentParser) -> None:
    add_run_argument(parser)
    parser.add_argument("--max-calls", type=int, metavar="N", help="a new budget for the whole run")
    parser.add_argument(
        "--on-error",
        choices=("stop", "skip", "fail", "safe"),
        help="what a call without a value means from now on",
    )
    add_output_arguments(parser)


def execute(arguments: Namespace) -> int:
    output = reserve_stdout()

    from flows.launch import reopened

    changes = {"max_calls": arguments.max_calls, "on_error": arguments.on_error}
    with reopened(arguments.run_id, **changes) as state:
        return report_result(run_with_progress(state, arguments), arguments, output)
