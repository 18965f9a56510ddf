"""Carry a run out for a command, print how it stands, and choose the exit status."""

import sys
from argparse import Namespace
from typing import TYPE_CHECKING, Any, TextIO

from flows.home import writable_home
from flows.terminal.output import print_json, terminal_width
from reliability.core.status import Status

if TYPE_CHECKING:
    from reliability.interface.result import Result
    from reliability.questions.audit.audit import Audit
    from reliability.run.state import State


def run_with_progress(
    state: "State", arguments: Namespace, audit: "Audit | None" = None
) -> "Result":
    from flows.launch import run_plain, run_tracked
    from reliability.interface.progress import ProgressDisplay

    writable_home()
    slow_start = "" if arguments.plain else " Prefect and MLflow (--plain skips them)"
    with ProgressDisplay(state, f"Starting{slow_start}") as display:
        return (run_plain if arguments.plain else run_tracked)(state, [display], audit)


def report_result(result: "Result", arguments: Namespace, output: TextIO) -> int:
    """Print the result, and return the exit status."""
    from flows.terminal.summary import summarise

    if arguments.json:
        print_json(result.to_dict(), output)
    else:
        print(summarise(result, terminal_width(output)), file=output, flush=True)
    return exit_status(result)


def report_waiting(state: "State", reason: str, arguments: Namespace, output: TextIO) -> int:
    """Say that the run's open calls are left to a person, and return the exit status."""
    waiting = waiting_status(state)
    if arguments.json:
        print_json(waiting, output)
    print(f"{reason}\nNext: rareflow ask {waiting['run_id']} -o points.csv", file=sys.stderr)
    return 0


def waiting_status(state: "State") -> dict[str, Any]:
    """What ``--json`` prints in place of a result while calls are open."""
    assert state.folder
    pending = [request.call for request in state.ledger.pending]
    return {"status": "waiting", "run_id": state.folder.run_id, "pending": pending}


def exit_status(result: "Result") -> int:
    return 0 if result.status == Status.CONVERGED else 3
