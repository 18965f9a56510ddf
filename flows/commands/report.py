"""Write one self-contained HTML page on a run, fit for a design review."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from reliability.errors import StudyError


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("run_id", metavar="RUN_ID", help="from rareflow runs; its start will do")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="where to write it (report-RUN_ID.html)"
    )


def execute(arguments: Namespace) -> int:
    from flows.home import find_run, home_path
    from tracking.report import report_page

    folder = find_run(home_path(), arguments.run_id)
    target = arguments.output or Path(f"report-{folder.run_id}.html")
    if target.is_dir() or not target.parent.is_dir():
        raise StudyError(f"Cannot write {target}. Name a file in a folder that exists.")
    if target.resolve().is_relative_to(folder.path) and target.suffix != ".html":
        raise StudyError(f"{target} could replace a file of the run. End its name in .html.")
    target.write_text(report_page(folder), encoding="utf-8")
    print(target)
    return 0
