"""Heed Cancel in Prefect.

A worker signals only the processes that it started, so each flow run polls its own state.
"""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.objects import StateType
from prefect.runtime import flow_run

from flows.flow_run.background import periodically

_ENDING = StateType.CANCELLING, StateType.CANCELLED


class RunCancelled(BaseException):
    """Ends a cancelled run. It is no ``Exception``, so nothing takes it for a model's fault."""

    def __init__(self) -> None:
        super().__init__("The run was cancelled in Prefect.")


@contextmanager
def heeding_cancel(interrupt: Callable[[], None]) -> Iterator[threading.Event]:
    """Once this flow run or its parent is cancelled, set the event and keep calling ``interrupt``.

    However the block then ends, it raises ``RunCancelled``.
    """
    watched = [UUID(name) for name in (flow_run.id, flow_run.parent_flow_run_id) if name]
    cancelled = threading.Event()

    def look(client: SyncPrefectClient) -> None:
        states = (client.read_flow_run(run).state for run in watched)
        if cancelled.is_set():
            # Interrupt again, since workers may have been starting the last time.
            interrupt()
        elif any(state and state.type in _ENDING for state in states):
            cancelled.set()
            interrupt()
            logging.getLogger(__name__).warning(
                "Stopping: cancelled. A Python function in this process first finishes its call."
            )

    try:
        with periodically(look):
            yield cancelled
    except (Exception, KeyboardInterrupt):
        # A worker's termination signal is not caught here: Prefect knows what to make of it.
        if not cancelled.is_set():
            raise
    if cancelled.is_set():
        raise RunCancelled
