"""Serve a schedule: deploy it, say when it will run, and poll for runs."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NoReturn
from uuid import UUID
from zoneinfo import ZoneInfo

from filelock import FileLock, Timeout
from httpx import HTTPError
from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient

from flows.schedule.deployments import deployed, next_times
from flows.schedule.dispatcher import Dispatcher, announce
from flows.schedule.file import Entry, Schedule
from flows.schedule.health import health_endpoint
from flows.terminal.output import format_table
from reliability.errors import StudyError
from tracking.record.store import without_password

_POLL_SECONDS = 2


@contextmanager
def claimed(schedule: Schedule, home: Path) -> Iterator[Path]:
    """The schedule's folder in the home, which no other process can take meanwhile."""
    folder = home / "schedules" / schedule.name
    folder.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(folder / "serve.lock").acquire(blocking=False)
    except Timeout:
        raise StudyError(
            f"A schedule named {schedule.name!r} is being served from {home} already. Stop that "
            f"one, or give {schedule.path} a 'name' of its own."
        ) from None
    with lock:
        yield folder


def serve(schedule: Schedule, folder: Path, check_server: Callable[[], None]) -> NoReturn:
    """Run the schedule on the current Prefect server, until an interrupt."""
    try:
        with (
            get_client(sync_client=True) as client,
            health_endpoint() as polled,
            deployed(client, schedule) as entries,
            closing(Dispatcher(client, entries, folder)) as dispatcher,
        ):
            print(_overview(client, entries, folder), flush=True)
            _poll(dispatcher, polled, check_server)
    except HTTPError as error:
        message = f"Prefect did not take the deployments: {error}"
        raise ConnectionError(without_password(message)) from None


def _poll(
    dispatcher: Dispatcher, polled: Callable[[], None], check_server: Callable[[], None]
) -> NoReturn:
    answered = True
    while True:
        check_server()
        try:
            dispatcher.poll()
        except HTTPError as error:
            if answered:
                announce(f"Prefect fails ({type(error).__name__}). No run starts until it is back.")
            answered = False
        else:
            if not answered:
                announce("Prefect is back.")
            answered = True
            polled()
        time.sleep(_POLL_SECONDS)


def _overview(client: SyncPrefectClient, entries: Mapping[UUID, Entry], folder: Path) -> str:
    rows = [("Prefect", without_password(str(client.api_url)).removesuffix("/api/"))]
    for deployment, entry in entries.items():
        zone = ZoneInfo(entry.timing.timezone or "UTC")
        times = [
            f"{at.astimezone(zone):%Y-%m-%d %H:%M:%S}" for at in next_times(client, deployment)
        ]
        coming = f"next at {', '.join(times)} ({zone})" if times else "no run in the next 100 days"
        rows.append((entry.name, coming))
    return format_table([*rows, ("Logs", str(folder))]) + "\nCtrl-C stops serving."
