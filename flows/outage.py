"""A Prefect server that goes away costs its own record of the run, and nothing else.

Tasks run without asking the server. Only their events, and the flow run's start and end, need it.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import httpx
from prefect.events.clients import PrefectEventsClient
from prefect.events.worker import EventsWorker, emit_events_to_cloud

from flows.flow import run_flow
from flows.rescue import is_out_of_space
from reliability.errors import StudyError
from reliability.loop import Observer
from reliability.result import Result
from reliability.state import State
from tracking.open_records import PREFECT


def run_flow_through_outage(state: State, home: Path, observers: Sequence[Observer]) -> Result:
    assert state.folder
    ending = _Ending()
    PREFECT.open(state.folder)
    try:
        result = run_flow(state, home, [ending, *observers])
    except httpx.HTTPError as error:
        raise_what_it_hides(error)
        fault = f"The Prefect server failed ({type(error).__name__})"
        if ending.result is None:
            raise ConnectionError(f"{fault}.") from None
        warning = f"{fault}, so its record of this run is incomplete. The result is not affected."
        return replace(ending.result, warnings=[*ending.result.warnings, warning])
    except BaseException:
        # Prefect has been told, or else it would have raised its own error.
        PREFECT.close(state.folder)
        raise
    PREFECT.close(state.folder)
    return result


@contextmanager
def impatient_events(url: str) -> Iterator[None]:
    """Prefect would try every event for seconds, and hold the process until it had tried all."""
    if not emit_events_to_cloud():
        EventsWorker.set_client_override(PrefectEventsClient, api_url=url, reconnection_attempts=1)
    try:
        yield
    finally:
        EventsWorker.set_client_override(None)


class _Ending(Observer):
    result: Result | None = None

    def finished(self, state: State, result: Result) -> None:
        self.result = result


def raise_what_it_hides(error: BaseException | None) -> None:
    """Prefect may have failed while it was reporting why the run broke off."""
    while error is not None:
        if isinstance(error, StudyError) or is_out_of_space(error):
            raise error from None
        if not isinstance(error, Exception):
            raise KeyboardInterrupt from None
        error = error.__context__
