"""Write one self-contained HTML page on a run, fit for a design review."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from flows.home import find_run, home_path, run_folders
from flows.terminal.output import print_text
from reliability.errors import StudyError


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "run_id", metavar="RUN_ID", nargs="?", help="its start will do (the latest run)"
    )
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="where to write it (report-RUN_ID.html)"
    )


def execute(arguments: Namespace) -> int:
    from reliability.report.target import check_target

    home = home_path()
    if arguments.run_id is not None:
        folder = find_run(home, arguments.run_id)
    elif folders := run_folders(home):
        folder = folders[-1]
    else:
        raise StudyError(f"No run in {home}. Start one, or set RAREFLOW_HOME.")
    target = arguments.output or Path(f"report-{folder.run_id}.html")
    check_target(target, folder)
    # Imported late, so that a mistake is reported before the plotting libraries are loaded.
    from reliability.report.run_page import report_page

    target.write_text(report_page(folder), encoding="utf-8")
    if arguments.run_id is None:
        print(f"Run {folder.run_id} is the latest.", file=sys.stderr)
    print_text(str(target))
    return 0
