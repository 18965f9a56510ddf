"""Check the Pf of an ended run with fresh calls of the real model."""

from argparse import ArgumentParser, Namespace

from flows.cli.commands.run import add_output_arguments, print_result, print_waiting, run_and_show
from reliability.core.status import Status


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("run_id", metavar="RUN_ID", help="from rareflow runs; its start will do")
    parser.add_argument(
        "--calls", type=int, metavar="N", help="calls of the whole audit; a formula needs none"
    )
    parser.epilog = "The exit status is also 3 if the audit contradicts the result."
    add_output_arguments(parser)


def execute(arguments: Namespace) -> int:
    from flows.home import find_run, home_path
    from flows.terminal.output import reserve_stdout

    output = reserve_stdout()
    folder = find_run(home_path(), arguments.run_id)

    from reliability.drivers.by_hand import advance
    from reliability.drivers.opening import reopen
    from reliability.questions.audit.stored import audit_of_stored_run
    from reliability.questions.register import question_of

    with folder.lock():
        state = reopen(folder, keep_result=True)
        audit = audit_of_stored_run(question_of(state), arguments.calls)
        if not state.manual:
            result = run_and_show(state, arguments, audit)
        elif by_hand := advance(state, audit):
            result = by_hand
        else:
            reason = f"The audit has {len(state.ledger.pending)} calls open."
            print_waiting(state, reason, arguments, output)
            return 0
    print_result(result, arguments, output)
    return 0 if result.status == Status.CONVERGED and not result.is_contradicted else 3
