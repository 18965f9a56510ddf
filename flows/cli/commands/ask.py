"""Write the points to evaluate next as CSV or .xlsx, for a model that you run yourself."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from flows.cli.options import add_study_arguments, load_study
from flows.cli.outcome import exit_status
from flows.home import home_path, run_folders, writable_home
from reliability.errors import StudyError

if TYPE_CHECKING:
    from reliability.storage.run_folder import RunFolder


def add_arguments(parser: ArgumentParser) -> None:
    add_study_arguments(parser)
    parser.epilog = "A study starts a new run. To continue one, give its id in place of STUDY."
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="CSV or .xlsx; default: standard output"
    )
    parser.add_argument(
        "--on-error",
        choices=["stop", "skip", "fail", "safe"],
        help="what a failed call means from now on; stop asks for it again",
    )


def execute(arguments: Namespace) -> int:
    from flows.cli.points import describe_pending, print_points, protect_results, write_points
    from reliability.drivers.by_hand import advance, prepare_manual, reopen_manual
    from reliability.drivers.opening import store

    output = arguments.output
    if not (folder := _existing_run(arguments)):
        state = prepare_manual(load_study(arguments))
        protect_results(output, state)
        folder = store(state, writable_home() / "runs").folder
    assert folder
    with reopen_manual(folder, arguments.max_calls, arguments.on_error) as (state, ended):
        protect_results(output, state)
        ended = ended or advance(state)
    if output is None:
        print_points(state)
    elif not ended:
        write_points(state, output, folder.run_id)
    if ended:
        from flows.terminal.summary import summarise
        from reliability.interface.result import Result

        result = Result.of(ended, state)
        print(f"Run {folder.run_id} has ended.\n{summarise(result)}", file=sys.stderr)
        return exit_status(result)
    print(
        f"{describe_pending(state)}\n"
        f"Fill in the results, then: rareflow tell {folder.run_id} {output or 'FILE'}",
        file=sys.stderr,
    )
    return 0


def _existing_run(arguments: Namespace) -> "RunFolder | None":
    """The run whose whole id is given in place of a study, if there is one."""
    folders = {folder.run_id: folder for folder in run_folders(home_path())}
    folder = folders.get(arguments.study)
    fixed = arguments.method, arguments.seed, arguments.batch_size, arguments.set
    if folder and any(setting is not None for setting in fixed):
        raise StudyError(
            "A run keeps its --method, --seed, --batch-size and --set. Leave them out."
        )
    if folder and arguments.audit is not None:
        raise StudyError(f"To audit a run that has ended: rareflow audit {folder.run_id} --calls N")
    return folder
