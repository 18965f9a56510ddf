"""Send a run's events again to a server that is busy, and do not wait for one that is gone.

Prefect has no setting for this, only its events worker, which it does not promise to keep. A
version without it costs that wait, or some task records.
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


def retry_refused_events() -> None:
    """Prefect would drop every waiting event if one 503 met the opening of their WebSocket."""
    with suppress(*_MISSING):
        from prefect.events import clients
        from websockets.exceptions import InvalidStatus

        clients.RETRYABLE_EXCEPTIONS = tuple({*clients.RETRYABLE_EXCEPTIONS, InvalidStatus})


def drain_events() -> None:
    """Before our own server ends, or Prefect would go on trying to reach it."""
    with suppress(*_MISSING):
        from prefect.events.worker import EventsWorker

        EventsWorker.instance().drain()
