"""Record results for the points that ask gave."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from flows.cli.outcome import exit_status, waiting_status
from flows.home import find_run, home_path
from flows.terminal.output import print_json, print_text
from reliability.errors import StudyError


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("run_id", metavar="RUN_ID", help="a run that rareflow ask started")
    parser.add_argument(
        "results",
        type=Path,
        metavar="FILE",
        help="the points and their results, as CSV or .xlsx",
    )
    parser.add_argument("--json", action="store_true", help="print the result or status as JSON")


def execute(arguments: Namespace) -> int:
    folder = find_run(home_path(), arguments.run_id)

    from flows.cli.points import describe_pending
    from flows.terminal.summary import summarise
    from reliability.data.rows import known_components, read_rows
    from reliability.drivers.by_hand import advance, record_rows, reopen_manual
    from reliability.interface.result import Result

    with reopen_manual(folder) as (state, ended):
        known = known_components(state.study, state.ledger.outcomes())
        try:
            rows = read_rows(arguments.results, state.study, known, by_call=True)
            new = record_rows(state, rows)
        except StudyError as error:
            raise StudyError(f"{error} Nothing was recorded.") from None
        done = sum(row.is_done for row in rows)
        print(
            f"Rows: {new} recorded, {done - new} known already, {len(rows) - done} without result.",
            file=sys.stderr,
        )
        ended = ended or advance(state)
    if ended:
        result = Result.of(ended, state)
        if arguments.json:
            print_json(result.to_dict())
        else:
            print_text(summarise(result))
        return exit_status(result)
    if arguments.json:
        print_json(waiting_status(state))
    else:
        print(f"{describe_pending(state)}\nNext: rareflow ask {folder.run_id} -o points.csv")
    return 0
