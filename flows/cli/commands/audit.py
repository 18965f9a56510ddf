"""Check the Pf of an ended run with fresh calls of the real model."""

from argparse import ArgumentParser, Namespace

from flows.cli.options import add_output_arguments, add_run_argument
from flows.cli.outcome import report_result, report_waiting, run_with_progress
from flows.home import find_run, home_path
from flows.terminal.output import reserve_stdout


def add_arguments(parser: ArgumentParser) -> None:
    add_run_argument(parser)
    parser.add_argument(
        "--calls", type=int, metavar="N", help="calls of the whole audit; a formula needs none"
    )
    parser.epilog = "The exit status is also 3 if the audit contradicts the result."
    add_output_arguments(parser)


def execute(arguments: Namespace) -> int:
    output = reserve_stdout()
    folder = find_run(home_path(), arguments.run_id)

    from reliability.drivers.by_hand import advance
    from reliability.drivers.opening import reopen
    from reliability.interface.result import Result
    from reliability.questions.audit.stored import audit_of_stored_run
    from reliability.questions.register import question_of

    with folder.lock():
        state = reopen(folder, keep_result=True)
        audit = audit_of_stored_run(question_of(state), arguments.calls)
        if state.manual:
            result = Result.of(ended, state) if (ended := advance(state, audit)) else None
        else:
            result = run_with_progress(state, arguments, audit)
    if not result:
        reason = f"The audit has {len(state.ledger.pending)} calls open."
        return report_waiting(state, reason, arguments, output)
    status = report_result(result, arguments, output)
    return 3 if result.is_contradicted else status
