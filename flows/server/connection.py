"""The Prefect server of a run: the one in ``PREFECT_API_URL``, or else one of our own."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from importlib import import_module
from pathlib import Path

from flows.server.folder import prefect_folder
from flows.server.own import own_server, switch_off_telemetry, wait_until_healthy

# Of all its services, a server that lives for one run needs the task run recorder alone.
_EMBEDDED_SETTINGS = {
    "PREFECT_SERVER_UI_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": "false",
    "PREFECT_SERVER_EVENTS_STREAM_OUT_ENABLED": "false",
}
# Prefect's own 5 retries take a minute for each request to a server that is gone. One is too
# few for runs that share a home: a server answers 503 while another has the database locked.
_RETRIES = 2

_uses_embedded = ContextVar("uses_embedded", default=False)


@contextmanager
def prefect_server(home: Path, meanwhile: Callable[[], None] = lambda: None) -> Iterator[str]:
    """Point Prefect at a server that answers, and give its address.

    ``meanwhile`` is work to do while the server starts. Inside a flow run, that run's server and
    settings stand, whatever named them.
    """
    if address := _server_of_flow_run():
        meanwhile()
        yield address
        return
    switch_off_telemetry()
    url = os.environ.get("PREFECT_API_URL")
    with _configured(url, meanwhile) if url else _embedded(home, meanwhile) as address:
        yield address


@contextmanager
def scheduling_server(home: Path, port: int) -> Iterator[Callable[[], None]]:
    """Point Prefect, here and in child processes, at a server on which schedules fire.

    Unless one is configured, that is our own, with its UI. Gives a check that raises
    ``ChildProcessError`` once our own has died.
    """
    switch_off_telemetry()
    if os.environ.get("PREFECT_API_URL"):
        with prefect_server(home):
            yield lambda: None
        return

    folder = prefect_folder(home)
    log = folder / "server.log"
    settings = {
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
        # Otherwise the server writes into site-packages.
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(folder / "ui"),
    }
    with own_server(folder, "full", port, settings) as (url, process):

        def check() -> None:
            if process.poll() is not None:
                raise ChildProcessError(f"The local Prefect server has stopped. See {log}.")

        wait_until_healthy(url, "local", str(log))
        inherited = {"PREFECT_API_URL": url, "PREFECT_HOME": str(folder)}
        with _variables(inherited), prefect_server(home):
            yield check


def is_embedded() -> bool:
    return _uses_embedded.get()


def import_prefect(home: Path) -> None:
    """Import Prefect, which creates its home then: ``~/.prefect`` only for a user's own server."""
    switch_off_telemetry()
    is_chosen = "PREFECT_HOME" in os.environ or os.environ.get("PREFECT_API_URL")
    with _variables({} if is_chosen else {"PREFECT_HOME": str(prefect_folder(home))}):
        import_module("prefect.context")


def _server_of_flow_run() -> str | None:
    if "prefect.context" not in sys.modules:
        return None
    from prefect.context import FlowRunContext

    context = FlowRunContext.get()
    return str(context.client.api_url) if context else None


@contextmanager
def _configured(url: str, meanwhile: Callable[[], None]) -> Iterator[str]:
    from flows.server.client import check_server, client_settings

    retries = os.environ.get("PREFECT_CLIENT_MAX_RETRIES", _RETRIES)
    with client_settings({"api.url": url, "client.max_retries": retries}):
        check_server(url)
        meanwhile()
        yield url


@contextmanager
def _embedded(home: Path, meanwhile: Callable[[], None]) -> Iterator[str]:
    folder = prefect_folder(home)
    with own_server(folder, "embedded", 0, _EMBEDDED_SETTINGS) as (url, _):
        meanwhile()
        import_prefect(home)

        from flows.server.client import client_settings
        from flows.server.task_records import wait_for_records

        settings = {"home": folder, "api.url": url, "api.key": None, "client.max_retries": _RETRIES}
        with client_settings(settings | {"logging.to_api.enabled": False}):
            wait_until_healthy(url, "embedded", f"{folder / 'server.log'}, or run with --plain")
            token = _uses_embedded.set(True)
            try:
                yield url
            finally:
                _uses_embedded.reset(token)
                wait_for_records()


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
