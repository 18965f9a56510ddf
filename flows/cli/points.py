"""The open points of a run that is evaluated by hand: their table, and a note on them."""

import codecs
import sys
from pathlib import Path

from reliability.data.rows import known_components, read_rows
from reliability.drivers.asked import asked_rows, asked_table
from reliability.drivers.told import new_evaluations
from reliability.errors import StudyError
from reliability.questions.audit.records import audit_is_open
from reliability.run.state import State
from reliability.tables.workbook import has_further_sheets, write_workbook


def print_points(state: State) -> None:
    table = asked_table(state.study, state.ledger)
    if table.isascii() or codecs.lookup(sys.stdout.encoding or "utf-8").name == "utf-8":
        print(table, end="", flush=True)
    else:
        # Windows gives a redirected output its code page, which may lack a variable's letters.
        sys.stdout.buffer.write(table.encode("utf-8-sig"))
        sys.stdout.buffer.flush()


def write_points(state: State, path: Path, run_id: str) -> None:
    try:
        if path.suffix.lower() == ".xlsx":
            write_workbook(path, asked_rows(state.study, state.ledger))
        else:
            table = asked_table(state.study, state.ledger)
            # Without a byte order mark, Excel reads other scripts in the local code page.
            path.write_text(table, encoding="utf-8" if table.isascii() else "utf-8-sig")
    except PermissionError as error:
        error.add_note(
            "Close the file if a spreadsheet has it open, or name another. "
            f"Then: rareflow ask {run_id} -o FILE"
        )
        raise


def describe_pending(state: State) -> str:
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


def protect_results(path: Path | None, state: State) -> None:
    """Refuse to replace a file, unless it is a table of points whose results the run has."""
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
