"""Go on with a run that broke off or spent its budget."""

from argparse import ArgumentParser, Namespace

from flows.cli.commands.run import add_output_arguments, run_and_report


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("run_id", metavar="RUN_ID", help="from rareflow runs; its start will do")
    parser.add_argument("--max-calls", type=int, metavar="N", help="a new budget for the whole run")
    parser.add_argument(
        "--on-error",
        choices=("stop", "skip", "fail", "safe"),
        help="what a call without a value means from now on",
    )
    add_output_arguments(parser)


def execute(arguments: Namespace) -> int:
    from flows.terminal.output import reserve_stdout

    output = reserve_stdout()

    from flows.launch import reopened

    changes = {"max_calls": arguments.max_calls, "on_error": arguments.on_error}
    with reopened(arguments.run_id, **changes) as state:
        return run_and_report(state, arguments, output)
