"""The Prefect server of a run: the one in ``PREFECT_API_URL``, or else one of our own."""

import logging
import os
import socket
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

from reliability.errors import StudyError
from reliability.tether import tethered
from tracking.store import without_password

_NO_TELEMETRY = {
    "DO_NOT_TRACK": "true",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
}
# Of all its services, a server that lives for one run needs the task run recorder alone.
_EMBEDDED_SETTINGS = {
    "PREFECT_SERVER_UI_ENABLED": "false",
    "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": "false",
    "PREFECT_SERVER_DATABASE_TIMEOUT": "60",
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": "false",
    "PREFECT_SERVER_EVENTS_STREAM_OUT_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "200",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
}
# Long, because runs that start together on a new home wait for one another's set-up.
_START_SECONDS = 300
# Prefect's own 5 retries take a minute for each request to a server that is gone.
_CONFIGURED_RETRIES = 2


@contextmanager
def prefect_server(home: Path, meanwhile: Callable[[], None] = lambda: None) -> Iterator[str]:
    """Point Prefect at a server that answers, and give its address.

    ``meanwhile`` is work to do while the server starts.
    """
    for name, value in _NO_TELEMETRY.items():
        os.environ.setdefault(name, value)
    if url := os.environ.get("PREFECT_API_URL"):
        retries = os.environ.get("PREFECT_CLIENT_MAX_RETRIES", _CONFIGURED_RETRIES)
        with _client_settings({"api.url": url, "client.max_retries": retries}):
            if fault := _health_fault():
                raise ConnectionError(
                    without_password(f"The Prefect server at {url} does not answer ({fault}).")
                    + " Start it, or unset PREFECT_API_URL to use the embedded one."
                )
            meanwhile()
            yield url
        return

    folder = home / "prefect"
    with _embedded_server(folder) as url:
        meanwhile()
        _import_prefect(folder)
        settings = {"home": folder, "api.url": url, "api.key": None, "client.max_retries": 1}
        with _client_settings(settings | {"logging.to_api.enabled": False}):
            _wait_until_healthy(url, folder)
            try:
                yield url
            finally:
                _wait_for_records()


@contextmanager
def _embedded_server(folder: Path) -> Iterator[str]:
    if os.name != "posix":
        raise StudyError("The embedded Prefect server needs Linux or macOS. Set PREFECT_API_URL.")
    folder.mkdir(parents=True, exist_ok=True)
    _exempt_loopback_from_proxies()
    # The user's other Prefect settings are meant for other servers.
    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("PREFECT_") or name in _NO_TELEMETRY
    }
    environment |= _EMBEDDED_SETTINGS | {"PREFECT_HOME": str(folder)}
    script = Path(__file__).with_name("server_process.py")
    # Bound here and handed down, the port can be taken by nobody else in between.
    with socket.create_server(("127.0.0.1", 0)) as listener:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}/api"
        command = [sys.executable, "-P", str(script), str(listener.fileno())]
        with tethered(command, folder / "server.log", environment, [listener.fileno()]):
            listener.close()
            yield url


def _exempt_loopback_from_proxies() -> None:
    exempt = os.environ.get("no_proxy") or os.environ.get("NO_PROXY", "")
    if exempt != "*" and "127.0.0.1" not in exempt.split(","):
        os.environ["no_proxy"] = f"{exempt},127.0.0.1".lstrip(",")


def _import_prefect(folder: Path) -> None:
    """Prefect creates its home on import, and that must not be ``~/.prefect``."""
    if "PREFECT_HOME" not in os.environ:
        os.environ["PREFECT_HOME"] = str(folder)
        try:
            import_module("prefect.context")
        finally:
            del os.environ["PREFECT_HOME"]


@contextmanager
def _client_settings(settings: dict) -> Iterator[None]:
    """Apply settings, and keep Prefect's log off the console unless its level was chosen."""
    from prefect.settings import temporary_settings

    from flows.outage import impatient_events

    logger, silence = logging.getLogger("prefect"), logging.NullHandler()
    propagated = logger.propagate
    logger.propagate = "PREFECT_LOGGING_LEVEL" in os.environ
    logger.addHandler(silence)
    # This one has its own handler, and prints every event that a dead server does not take.
    background = logging.getLogger("prefect._internal.concurrency")
    disabled, background.disabled = background.disabled, not logger.propagate
    try:
        with temporary_settings(settings), impatient_events(settings["api.url"]):
            yield
    finally:
        logger.propagate, background.disabled = propagated, disabled
        logger.removeHandler(silence)


def _wait_for_records() -> None:
    from httpx import HTTPError
    from prefect.events.worker import EventsWorker

    from flows.task_records import wait_for_records

    try:
        wait_for_records()
    except HTTPError:
        # The server has died, and the run has reported it. Let the last events fail in silence.
        EventsWorker.instance().drain()


def _health_fault() -> Exception | None:
    from prefect import get_client

    with get_client(sync_client=True) as client:
        return client.api_healthcheck()


def _wait_until_healthy(url: str, folder: Path) -> None:
    """The request waits in the socket's queue until the server accepts it, or dies."""
    try:
        build_opener(ProxyHandler({})).open(f"{url}/health", timeout=_START_SECONDS).close()
    except OSError as error:
        raise ConnectionError(
            f"The embedded Prefect server did not start ({error}). See {folder / 'server.log'}, "
            "or run with --plain."
        ) from None
