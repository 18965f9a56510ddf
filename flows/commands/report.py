"""Write one self-contained HTML page on a run, fit for a design review."""

from argparse import ArgumentParser, Namespace
from pathlib import Path


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("run_id", metavar="RUN_ID", help="from rareflow runs; its start will do")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="(report-RUN_ID.html)")


def execute(arguments: Namespace) -> int:
    from flows.home import find_run
    from tracking.report import report_page

    folder = find_run(arguments.run_id)
    target = arguments.output or Path(f"report-{folder.run_id}.html")
    target.write_text(report_page(folder), encoding="utf-8")
    print(target)
    return 0
