"""How this process talks to a Prefect server: quietly, and not for long to one that is gone."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus

from httpx import HTTPError, HTTPStatusError
from prefect import get_client
from prefect.client.base import ServerType
from prefect.settings import temporary_settings

from flows.server.events import impatient_events, retry_refused_events
from tracking.record.store import without_password

_REFUSED = HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN


@contextmanager
def client_settings(settings: dict) -> Iterator[None]:
    retry_refused_events()
    with temporary_settings(settings), _quiet(), impatient_events(settings["api.url"]):
        yield


def check_server(url: str) -> None:
    """Check that the server answers a request that needs its password, unlike a health check."""
    with get_client(sync_client=True) as client:
        try:
            client.read_flows(limit=1)
        except HTTPError as fault:
            problem = f"does not answer ({fault}). Start it, or unset PREFECT_API_URL"
            if isinstance(fault, HTTPStatusError) and fault.response.status_code in _REFUSED:
                is_cloud = client.server_type == ServerType.CLOUD
                secret = (
                    "PREFECT_API_KEY" if is_cloud else "PREFECT_API_AUTH_STRING (user:password)"
                )
                problem = f"refuses us. Set or correct {secret}, or unset PREFECT_API_URL"
            message = f"The Prefect server at {url} {problem} to use the embedded one."
            raise ConnectionError(without_password(message)) from None


@contextmanager
def _quiet() -> Iterator[None]:
    """Keep Prefect's log off the console, unless its level was chosen."""
    if "PREFECT_LOGGING_LEVEL" in os.environ:
        yield
        return
    top, silence = logging.getLogger("prefect"), logging.NullHandler()
    # Some have a console of their own, and print every event that a dead server does not take.
    consoles = {
        handler
        for name in list(logging.root.manager.loggerDict)
        if name.startswith("prefect.")
        for handler in logging.getLogger(name).handlers
        if isinstance(handler, logging.StreamHandler)
        and not isinstance(handler, logging.FileHandler)
    }
    propagated, top.propagate = top.propagate, False
    top.addHandler(silence)
    for handler in consoles:
        handler.addFilter(_is_not_prefect)
    try:
        yield
    finally:
        top.propagate = propagated
        top.removeHandler(silence)
        for handler in consoles:
            handler.removeFilter(_is_not_prefect)


def _is_not_prefect(record: logging.LogRecord) -> bool:
    return not record.name.startswith("prefect.")
