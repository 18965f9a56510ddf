"""Spare a run the wait for events that a server which is gone will never take.

Prefect has no setting for this, only its events worker, which it does not promise to keep. A
version without it costs nothing but that wait.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

_MISSING = ImportError, AttributeError, TypeError


@contextmanager
def impatient_events(url: str) -> Iterator[None]:
    """Prefect would try every event for seconds, and hold the process until it had tried all."""
    undo = None
    with suppress(*_MISSING):
        from prefect.events.clients import PrefectEventsClient
        from prefect.events.worker import EventsWorker, emit_events_to_cloud

        if not emit_events_to_cloud():
            override = EventsWorker.set_client_override
            override(PrefectEventsClient, api_url=url, reconnection_attempts=1)
            undo = override
    try:
        yield
    finally:
        if undo:
            undo(None)


def drain_events() -> None:
    """Before our own server ends, or Prefect would go on trying to reach it."""
    with suppress(*_MISSING):
        from prefect.events.worker import EventsWorker

        EventsWorker.instance().drain()
