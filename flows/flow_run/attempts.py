"""A flow run that Prefect retries or reschedules goes on with the run of its earlier attempt.

The link is the flow run's tag ``run_id``, which is set before the first call.
"""

import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from uuid import UUID

from prefect import get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.client.schemas.sorting import FlowRunSort
from prefect.runtime import flow_run

from flows.home import new_run
from reliability.drivers.opening import reopen
from reliability.errors import StudyError
from reliability.run.state import State
from reliability.storage.fingerprint import POLICIES, fingerprint
from reliability.storage.journal import Journal
from reliability.storage.records import PriorEvaluations
from reliability.storage.run_folder import RunFolder

# Settings that a user may mend between two attempts: they change no point and no value.
_FREE = "max_calls", "executor", "workers", "audit"
_FREE_OF_MODEL = set(POLICIES) - {"cost", "system"}


@contextmanager
def new_or_earlier_run(state: State, home: Path, earlier: list[str]) -> Iterator[State]:
    """Lock and give the first of the ``earlier`` runs with this very study, or else a new run."""
    for folder in (RunFolder(home / "runs" / run_id) for run_id in earlier):
        if not folder.path.exists():
            raise StudyError(
                f"An earlier attempt of this flow run made run {folder.run_id}, which is not in "
                f"{home}. Set RAREFLOW_HOME to a folder that every worker sees and that outlasts "
                "them. To pay for its calls again, start a new flow run."
            )
        if _is_same_study(state, folder):
            with folder.lock():
                _take_settings(state, folder)
                yield reopen(folder, max_calls=state.method.max_calls, keep_result=True)
            return
    if earlier:
        logging.getLogger(__name__).warning(
            "No run of an earlier attempt (%s) is known to have this very study and model, so "
            "this is a new run.",
            ", ".join(earlier),
        )
    with new_run(state, home) as stored:
        yield stored


def runs_of_this_flow_run() -> list[str]:
    """The run ids of earlier attempts. A subflow retried with its parent is a new flow run."""
    return _run_ids(flow_run.tags) + runs_of_subflows(flow_run.parent_flow_run_id)


def runs_of_subflows(parent: str | None) -> list[str]:
    """The run ids of the subflows that earlier attempts of ``parent`` started, latest first."""
    if parent is None:
        return []
    with get_client(sync_client=True) as client:
        run = client.read_flow_run(UUID(parent))
        if run.run_count < 2 or run.state is None:
            return []
        query = {
            "parent_flow_run_id": {"any_": [parent]},
            "expected_start_time": {"before_": run.state.timestamp},
        }
        subflows: list[FlowRun] = []
        while page := client.read_flow_runs(
            flow_run_filter=FlowRunFilter.model_validate(query),
            sort=FlowRunSort.EXPECTED_START_TIME_DESC,
            offset=len(subflows),
        ):
            subflows += page
    return list(dict.fromkeys(name for subflow in subflows for name in _run_ids(subflow.tags)))


def _run_ids(tags: list[str]) -> list[str]:
    return [tag.removeprefix("run_id:") for tag in tags if tag.startswith("run_id:")]


def _is_same_study(state: State, folder: RunFolder) -> bool:
    study, stored = state.study, folder.read("study")
    # A change to a function object cannot be seen.
    if stored is None or any(callable(spec.python) for spec in study.limit_states.values()):
        return False
    files = (folder.read("model") or {}).get("files", {})
    given = [record.model_dump() for record in state.journal.of(PriorEvaluations)]
    given_then = Journal.open(folder.journal_path).of(PriorEvaluations)[: len(given)]
    return _identity(stored, files) == _identity(
        state.resolved_study(), fingerprint(study)["files"]
    ) and given == [record.model_dump() for record in given_then]


def _identity(study: dict[str, Any], files: dict[str, str]) -> str:
    """The study and its files as text, to compare two attempts.

    The study's folder is left out, since a worker may fetch it to a new place for each attempt.
    """
    fixed = {key: value for key, value in study.items() if key not in _FREE}
    for block in ("limit_state", "low_fidelity"):
        model = fixed.get(block) or {}
        fixed[block] = {key: value for key, value in model.items() if key not in _FREE_OF_MODEL}
    text = json.dumps([fixed, sorted(files.items())], sort_keys=True)
    return text.replace(json.dumps(study["folder"]).strip('"'), "")


def _take_settings(state: State, folder: RunFolder) -> None:
    """Store the new settings but the budget, which ``reopen`` checks against the calls begun."""
    stored = folder.read("study") or {}
    folder.write("model", fingerprint(state.study))
    folder.write("study", state.resolved_study() | {"max_calls": stored["max_calls"]})
