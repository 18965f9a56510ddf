"""Tasks report to the server in the background. This waits until it has stored them all."""

import logging
import time
from collections import defaultdict
from contextlib import suppress
from typing import Any
from uuid import UUID

from httpx import HTTPError
from prefect import get_client
from prefect.client.schemas.objects import TERMINAL_STATES, TaskRun
from prefect.settings import get_current_settings

from flows.server.events import drain_events

_PATIENCE_SECONDS = 20

# By the server's address: the flow run of each task that has started.
_started: defaultdict[str | None, dict[UUID, UUID | None]] = defaultdict(dict)


def expect_record(task: Any, task_run: TaskRun, state: Any) -> None:
    """A task's ``on_running`` hook, which Prefect calls again if the task is interrupted."""
    _started[get_current_settings().api.url][task_run.id] = task_run.flow_run_id


def wait_for_records() -> None:
    """Return once the current server holds the end of every task, so that it can be stopped."""
    # If the server has died, the run has reported it.
    with suppress(HTTPError):
        _wait_until_stored(_started.pop(get_current_settings().api.url, {}))
    drain_events()


def _wait_until_stored(started: dict[UUID, UUID | None]) -> None:
    query = {
        "flow_runs": {"id": {"any_": [str(flow_run) for flow_run in set(started.values())]}},
        "task_runs": {"state": {"type": {"any_": [kind.value for kind in TERMINAL_STATES]}}},
    }
    stored, deadline = 0, time.monotonic() + _PATIENCE_SECONDS
    with get_client(sync_client=True) as client:
        while stored < len(started) and time.monotonic() < deadline:
            time.sleep(0.1)
            count = client.request("POST", "/task_runs/count", json=query).json()
            if count > stored:
                stored, deadline = count, time.monotonic() + _PATIENCE_SECONDS
    if stored < len(started):
        logging.getLogger(__name__).warning(
            "Prefect stored %d of %d task records. The run's journal is complete.",
            stored,
            len(started),
        )
