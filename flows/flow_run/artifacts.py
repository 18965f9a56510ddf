"""What a flow run shows in Prefect: its progress, and its result."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, cast
from uuid import UUID

from prefect.artifacts import (
    create_progress_artifact,
    create_table_artifact,
    update_progress_artifact,
)
from prefect.client.orchestration import SyncPrefectClient

from flows.flow_run.background import periodically
from reliability.questions.register import question_of
from reliability.report.wording import answer_line
from reliability.run.result import Conclusion
from reliability.run.state import State

_FIGURES = "status", "verdict", "pf", "beta", "calls", "failed_calls", "iterations", "run_id"


@contextmanager
def showing_progress(progress: Callable[[], tuple[float, str]]) -> Iterator[None]:
    """Keep a progress artifact at the percentage and the words that ``progress`` gives."""
    artifact: UUID | None = None
    shown = None

    def show(_: SyncPrefectClient) -> None:
        nonlocal artifact, shown
        now = percent, words = progress()
        if artifact is None:
            artifact = cast(UUID, create_progress_artifact(percent, description=words))
        elif now != shown:
            update_progress_artifact(artifact, percent, description=words)
        shown = now

    with periodically(show):
        yield


def run_progress(state: State, *, has_ended: bool) -> tuple[float, str]:
    """The percentage of the budget spent, since convergence cannot be foreseen, and a caption."""
    calls, budget = state.ledger.spent, state.method.max_calls
    words = f"{calls} of at most {budget} calls"
    if history := state.journal.history:
        words += f". Iteration {history[-1].iteration}: Pf = {history[-1].pf:.2e}"
    return 100 if has_ended else min(100 * calls / max(budget, 1), 99), words


def show_result(state: State, result: Conclusion) -> None:
    summary = result.to_dict()
    lower, upper = summary["interval"]
    row = {key: summary[key] for key in _FIGURES} | {"lower": lower, "upper": upper}
    row["warnings"] = " ".join(result.warnings)
    show_table(f"result-{state.study.name}", [row], answer_line(result, state))
    for shown in question_of(state).presentations():
        for table in shown.data(result):
            show_table(f"{table.name}-{state.study.name}", table.records, table.description)


def show_table(title: str, rows: Sequence[Mapping[str, Any]], description: str) -> None:
    """Add a table artifact; those of one title are its versions. ``description`` is Markdown."""
    key = "-".join(re.findall("[a-z0-9]+", title.lower()))
    create_table_artifact([dict(row) for row in rows], key=key, description=description)
