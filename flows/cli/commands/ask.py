"""Write the points to evaluate next as CSV or .xlsx, for a model that you run yourself."""

import codecs
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from flows.cli.commands.study_options import add_study_arguments, load_study
from reliability.core.status import Status
from reliability.errors import StudyError

if TYPE_CHECKING:
    from reliability.run.state import State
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
    from reliability.drivers.asked import asked_table
    from reliability.drivers.by_hand import advance, reopen_manual

    folder = _existing_run(arguments) or _new_run(arguments)
    run_id, output = folder.run_id, arguments.output
    with reopen_manual(folder, arguments.max_calls, arguments.on_error) as (state, result):
        _protect_results(output, state)
        result = result or advance(state)
    if output is None:
        _print_table(asked_table(state.study, state.ledger))
    elif not result:
        _write_table(state, output, run_id)
    if result:
        from flows.terminal.summary import summarise

        print(f"Run {run_id} has ended.\n{summarise(result)}", file=sys.stderr)
        return 0 if result.status == Status.CONVERGED else 3
    print(
        f"{describe_pending(state)}\n"
        f"Fill in the results, then: rareflow tell {run_id} {output or 'FILE'}",
        file=sys.stderr,
    )
    return 0


def _print_table(table: str) -> None:
    if table.isascii() or codecs.lookup(sys.stdout.encoding or "utf-8").name == "utf-8":
        print(table, end="", flush=True)
    else:
        # Windows gives a redirected output its code page, which may lack a variable's letters.
        sys.stdout.buffer.write(table.encode("utf-8-sig"))
        sys.stdout.buffer.flush()


def _write_table(state: "State", path: Path, run_id: str) -> None:
    from reliability.drivers.asked import asked_rows, asked_table
    from reliability.tables.workbook import write_workbook

    try:
        if path.suffix.lower() == ".xlsx":
            write_workbook(path, asked_rows(state.study, state.ledger))
        else:
            table = asked_table(state.study, state.ledger)
            # Without the mark, Excel reads other scripts in the local code page.
            path.write_text(table, encoding="utf-8" if table.isascii() else "utf-8-sig")
    except PermissionError as error:
        error.add_note(
            "Close the file if a spreadsheet has it open, or name another. "
            f"Then: rareflow ask {run_id} -o FILE"
        )
        raise


def describe_pending(state: "State") -> str:
    from reliability.questions.audit.records import audit_is_open

    assert state.folder
    pending, run_id = state.ledger.pending, state.folder.run_id
    lines = [f"Run {run_id}: calls done {len(state.ledger.evaluations())}, open {len(pending)}."]
    if audit_is_open(state.journal):
        lines.append("The open calls are those of the audit.")
    elif state.journal.history:
        lines.append(f"Pf so far is {state.journal.history[-1].pf:.3e}; it has not converged.")
    if units := state.study.units:
        lines.append(f"Units: {', '.join(f'{name} [{unit}]' for name, unit in units.items())}.")
    repeats = [request for request in pending if request.repeats]
    lines += [f"Call {again.call} repeats the failed call {again.repeats}." for again in repeats]
    if repeats and state.study.limit_state.on_error == "stop":
        lines.append(
            f"If it cannot succeed, run `rareflow ask {run_id} --on-error skip` (or fail, or "
            "safe), and then tell it as failed."
        )
    return "\n".join(lines)


def _existing_run(arguments: Namespace) -> "RunFolder | None":
    from flows.home import home_path, run_folders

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


def _new_run(arguments: Namespace) -> "RunFolder":
    from flows.home import writable_home
    from reliability.drivers.by_hand import prepare_manual
    from reliability.drivers.opening import store

    state = prepare_manual(load_study(arguments))
    _protect_results(arguments.output, state)
    folder = store(state, writable_home() / "runs").folder
    assert folder
    return folder


def _protect_results(path: Path | None, state: "State") -> None:
    """A file is replaced only if it is a table of points whose results the run has."""
    from reliability.data.rows import known_components, read_rows
    from reliability.drivers.told import new_evaluations
    from reliability.tables.workbook import has_further_sheets

    if path is not None and not path.parent.is_dir():
        raise StudyError(f"{path}: there is no folder {path.parent}. Create it first.")
    if path is None or not path.is_file() or not path.stat().st_size:
        return
    study, ledger = state.study, state.ledger
    try:
        rows = read_rows(path, study, known_components(study, ledger.outcomes()), by_call=True)
        has_notes = any(row.has_notes for row in rows) or has_further_sheets(path)
        if not new_evaluations(rows, study, ledger) and not has_notes:
            return
    except StudyError:
        pass
    raise StudyError(
        f"{path} exists, and may hold results or notes that this run lacks. Tell the results, "
        "or name another file."
    )
