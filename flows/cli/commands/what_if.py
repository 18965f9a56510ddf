"""Ask what a change to the variables would do, from the calls that a run has made."""

from argparse import ArgumentParser, Namespace

from flows.cli.options import add_output_arguments, add_run_argument, add_set_argument, read_changes
from flows.cli.outcome import report_result, report_waiting, run_with_progress
from flows.home import find_run, home_path, new_run, writable_home
from flows.terminal.output import reserve_stdout
from reliability.errors import StudyError


def add_arguments(parser: ArgumentParser) -> None:
    add_run_argument(parser)
    add_set_argument(parser)
    parser.add_argument(
        "--max-calls", type=int, default=0, metavar="N", help="most new calls of the model (0)"
    )
    add_output_arguments(parser)


def execute(arguments: Namespace) -> int:
    output = reserve_stdout()
    folder = find_run(home_path(), arguments.run_id)
    if not (changes := read_changes(arguments)):
        raise StudyError("Say what is to change, as in --set R.mean=310.")

    from reliability.drivers.by_hand import advance
    from reliability.drivers.opening import prepare, read_parent
    from reliability.interface.result import Result
    from reliability.questions.register import question_of
    from reliability.questions.what_if.asking import changed_run

    parent = read_parent(folder, with_model=bool(arguments.max_calls))
    start = changed_run(question_of(parent), parent.stored_result(), changes, arguments.max_calls)
    state = prepare(*start, manual=parent.manual)
    if state.manual and arguments.max_calls:
        with new_run(state, writable_home()) as state:
            result = Result.of(ended, state) if (ended := advance(state)) else None
    else:
        result = run_with_progress(state, arguments)
    if not result:
        return report_waiting(state, "The what-if needs calls.", arguments, output)
    return report_result(result, arguments, output)
