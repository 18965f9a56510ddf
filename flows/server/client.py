"""How this process talks to a Prefect server: quietly, and not for long to one that is gone."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager

from prefect import get_client
from prefect.events.clients import PrefectEventsClient
from prefect.events.worker import EventsWorker, emit_events_to_cloud
from prefect.settings import temporary_settings


@contextmanager
def client_settings(settings: dict) -> Iterator[None]:
    """Apply settings, and keep Prefect's log off the console unless its level was chosen."""
    logger, silence = logging.getLogger("prefect"), logging.NullHandler()
    propagated = logger.propagate
    logger.propagate = "PREFECT_LOGGING_LEVEL" in os.environ
    logger.addHandler(silence)
    # This one has its own handler, and prints every event that a dead server does not take.
    background = logging.getLogger("prefect._internal.concurrency")
    disabled, background.disabled = background.disabled, not logger.propagate
    try:
        with temporary_settings(settings), _impatient_events(settings["api.url"]):
            yield
    finally:
        logger.propagate, background.disabled = propagated, disabled
        logger.removeHandler(silence)


def health_fault() -> Exception | None:
    with get_client(sync_client=True) as client:
        return client.api_healthcheck()


@contextmanager
def _impatient_events(url: str) -> Iterator[None]:
    """Prefect would try every event for seconds, and hold the process until it had tried all."""
    if not emit_events_to_cloud():
        EventsWorker.set_client_override(PrefectEventsClient, api_url=url, reconnection_attempts=1)
    try:
        yield
    finally:
        EventsWorker.set_client_override(None)
