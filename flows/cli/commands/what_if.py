"""Ask what a change to the variables would do, from the calls that a run has made."""

from argparse import ArgumentParser, Namespace

from flows.cli.commands.run import add_output_arguments, print_result, print_waiting, run_and_report
from flows.cli.commands.study_options import add_set_argument, read_changes
from reliability.core.status import Status
from reliability.errors import StudyError


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("run_id", metavar="RUN_ID", help="from rareflow runs; its start will do")
    add_set_argument(parser)
    parser.add_argument(
        "--max-calls", type=int, default=0, metavar="N", help="most new calls of the model (0)"
    )
    add_output_arguments(parser)


def execute(arguments: Namespace) -> int:
    from flows.home import find_run, home_path, writable_home
    from flows.terminal.output import reserve_stdout

    output = reserve_stdout()
    folder = find_run(home_path(), arguments.run_id)
    if not (changes := read_changes(arguments)):
        raise StudyError("Say what is to change, as in --set R.mean=310.")

    from reliability.drivers.by_hand import advance
    from reliability.drivers.opening import prepare, read_parent, store
    from reliability.questions.register import question_of
    from reliability.questions.what_if.asking import changed_run

    parent = read_parent(folder, with_model=bool(arguments.max_calls))
    start = changed_run(question_of(parent), parent.stored_result(), changes, arguments.max_calls)
    state = prepare(*start, manual=parent.manual)
    if not (state.manual and arguments.max_calls):
        return run_and_report(state, arguments, output)
    state = store(state, writable_home() / "runs")
    assert state.folder
    with state.folder.lock():
        result = advance(state)
    if result:
        print_result(result, arguments, output)
        return 0 if result.status == Status.CONVERGED else 3
    print_waiting(state, "The what-if needs calls.", arguments, output)
    return 0
