"""Run studies x methods x seeds from a comparison file, or go on with them."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from flows.terminal.output import print_json, reserve_stdout


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a comparison file")
    parser.add_argument("--plain", action="store_true", help="skip Prefect and MLflow")
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--json", action="store_true", help="print the table as JSON")
    form.add_argument("--markdown", action="store_true", help="print the tables as Markdown")
    parser.add_argument(
        "--jobs", type=int, metavar="N", help="cells at once (default: one a core, at most 4)"
    )
    parser.add_argument("--fresh", action="store_true", help="run finished cells again too")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FOLDER", help="copy the report and CSV files there"
    )


def execute(arguments: Namespace) -> int:
    output = reserve_stdout()

    from flows.comparison import run_comparison
    from flows.comparison.text import comparison_text
    from reliability.comparison.table import to_markdown, to_records

    summary = run_comparison(
        arguments.file,
        jobs=arguments.jobs,
        fresh=arguments.fresh,
        plain=arguments.plain,
        output=arguments.output,
    )
    rows = summary.rows
    if arguments.json:
        print_json(to_records(rows), output)
    else:
        show = to_markdown if arguments.markdown else comparison_text
        print(show(rows), file=output, flush=True)
    notes = [f"\nReport: {summary.files[0]}", *(f"Warning: {text}" for text in summary.warnings)]
    if summary.failures:
        cells = sum(row.runs + row.failed for row in rows)
        notes.append(f"{len(summary.failures)} of {cells} cells failed. Run it again to retry:")
        notes += [f"  {title}: {reason}" for title, reason in summary.failures.items()]
    print(*notes, sep="\n", file=sys.stderr)
    if summary.failures:
        return 1
    return 0 if all(row.converged == row.runs for row in rows) else 3
