"""List the runs in the home, oldest first."""

import sys
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from flows.home import home_path, run_folders
from flows.terminal.output import format_table, print_json
from reliability.errors import StudyError
from reliability.questions.listing import listed_question

if TYPE_CHECKING:
    from reliability.storage.run_folder import RunFolder

_KEYS = "run_id", "status", "study", "method", "seed", "calls", "pf"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the runs as JSON")


def execute(arguments: Namespace) -> int:
    from flows.recovery.dead_runs import mark_dead_runs

    mark_dead_runs(home_path())
    runs = [dict.fromkeys(_KEYS) | _describe(folder) for folder in run_folders(home_path())]
    if arguments.json:
        print_json(runs)
    elif runs:
        keys = dict.fromkeys(key for run in runs for key in run)
        rows = [[_cell(run.get(key)) for key in keys] for run in runs]
        print(format_table([[key.upper() for key in keys], *rows]))
    else:
        print(f"No runs in {home_path()}. Start one: rareflow run oscillator")
    return 0


def _describe(folder: "RunFolder") -> dict[str, Any]:
    try:
        # The lock is checked first, so a run that ends meanwhile is not shown as interrupted.
        running = folder.is_locked
        study, result = folder.read("study") or {}, folder.read("result")
        if result is None:
            status = "waiting" if folder.is_manual else "interrupted"
            result = {"status": status, "calls": _calls_so_far(folder), "pf": None}
    except (StudyError, OSError) as error:
        print(f"rareflow: warning: {error}", file=sys.stderr)
        return {"run_id": folder.run_id, "status": "unreadable"}
    return {
        "run_id": folder.run_id,
        "status": "running" if running else result["status"],
        "study": study["name"],
        "method": study["method"]["label"],
        "seed": study["seed"],
        "calls": result["calls"],
        "pf": result["pf"],
        **listed_question(study, result),
    }


def _calls_so_far(folder: "RunFolder") -> int:
    from reliability.drivers.opening import open_journal
    from reliability.run.ledger import Ledger

    return Ledger(open_journal(folder), {}, 0).spent if folder.journal_path.exists() else 0


def _cell(value: Any) -> str:
    if value is None:
        return "-"
    return f"{value:.3e}" if isinstance(value, float) else str(value)
