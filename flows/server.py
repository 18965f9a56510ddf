"""The Prefect server of a run: the one in ``PREFECT_API_URL``, or else one of our own."""

import logging
import os
import socket
import subprocess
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
_SERVER_SETTINGS = {
    "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": "false",
    "PREFECT_SERVER_DATABASE_TIMEOUT": "60",
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "200",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
}
# Of all its services, a server that lives for one run needs the task run recorder alone.
_EMBEDDED_SETTINGS = {
    "PREFECT_SERVER_UI_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": "false",
    "PREFECT_SERVER_EVENTS_STREAM_OUT_ENABLED": "false",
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
    _switch_off_telemetry()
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
    with _own_server(folder, "embedded", 0, _EMBEDDED_SETTINGS) as (url, _):
        meanwhile()
        import_prefect(home)
        settings = {"home": folder, "api.url": url, "api.key": None, "client.max_retries": 1}
        with _client_settings(settings | {"logging.to_api.enabled": False}):
            _wait_until_healthy(url, "embedded", f"{folder / 'server.log'}, or run with --plain")
            try:
                yield url
            finally:
                _wait_for_records()


@contextmanager
def scheduling_server(home: Path, port: int) -> Iterator[Callable[[], None]]:
    """Point Prefect, here and in child processes, at a server on which schedules fire.

    Unless one is configured, that is our own, with its UI. Gives a check that raises
    ``ChildProcessError`` once our own has died.
    """
    _switch_off_telemetry()
    if os.environ.get("PREFECT_API_URL"):
        with prefect_server(home):
            yield lambda: None
        return

    folder = home / "prefect"
    log = folder / "server.log"
    settings = {
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
        # Otherwise the server writes into site-packages.
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(folder / "ui"),
    }
    with _own_server(folder, "full", port, settings) as (url, process):

        def check() -> None:
            if process.poll() is not None:
                raise ChildProcessError(f"The local Prefect server has stopped. See {log}.")

        _wait_until_healthy(url, "local", str(log))
        inherited = {"PREFECT_API_URL": url, "PREFECT_HOME": str(folder)}
        with _variables(inherited), prefect_server(home):
            yield check


def import_prefect(home: Path) -> None:
    """Prefect creates its home on import. With a server of ours, that is not ``~/.prefect``."""
    _switch_off_telemetry()
    is_chosen = "PREFECT_HOME" in os.environ or os.environ.get("PREFECT_API_URL")
    with _variables({} if is_chosen else {"PREFECT_HOME": str(home / "prefect")}):
        import_module("prefect.context")


@contextmanager
def _own_server(
    folder: Path, kind: str, port: int, settings: dict[str, str]
) -> Iterator[tuple[str, subprocess.Popen[bytes]]]:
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
    environment |= _SERVER_SETTINGS | settings | {"PREFECT_HOME": str(folder)}
    script = Path(__file__).with_name("server_process.py")
    # Bound here and handed down, the port can be taken by nobody else in between.
    with _listen(port) as listener:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}/api"
        command = [sys.executable, "-P", str(script), str(listener.fileno()), kind]
        with tethered(command, folder / "server.log", environment, [listener.fileno()]) as process:
            listener.close()
            yield url, process


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server(("127.0.0.1", port))
    except OSError:
        if not port:
            raise
        raise StudyError(
            f"Port {port} is not free. Choose another with --port, or set PREFECT_API_URL if a "
            "Prefect server is what holds it."
        ) from None


def _switch_off_telemetry() -> None:
    for name, value in _NO_TELEMETRY.items():
        os.environ.setdefault(name, value)


def _exempt_loopback_from_proxies() -> None:
    exempt = os.environ.get("no_proxy") or os.environ.get("NO_PROXY", "")
    if exempt != "*" and "127.0.0.1" not in exempt.split(","):
        os.environ["no_proxy"] = f"{exempt},127.0.0.1".lstrip(",")


@contextmanager
def _variables(values: dict[str, str]) -> Iterator[None]:
    before = {name: os.environ[name] for name in values if name in os.environ}
    os.environ.update(values)
    try:
        yield
    finally:
        for name in values:
            del os.environ[name]
        os.environ.update(before)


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


def _wait_until_healthy(url: str, kind: str, advice: str) -> None:
    """The request waits in the socket's queue until the server accepts it, or dies."""
    try:
        build_opener(ProxyHandler({})).open(f"{url}/health", timeout=_START_SECONDS).close()
    except OSError as error:
        raise ConnectionError(
            f"The {kind} Prefect server did not start ({error}). See {advice}."
        ) from None
