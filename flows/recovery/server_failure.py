"""A Prefect server that goes away costs its own record of the run, and nothing else.

Tasks run without asking the server. Only their events, and the flow run's start and end, need it.
"""

from collections.abc import Callable

import httpx

from flows.recovery.resume_hint import is_out_of_space
from reliability.errors import StudyError
from reliability.storage.run_folder import RunFolder
from tracking.record.open_records import PREFECT


def run_through_server_failure(
    folder: RunFolder, flow: Callable[[], None], has_ended: Callable[[], bool]
) -> list[str]:
    """Call the flow of this folder, and return a warning if Prefect missed the end of its work.

    Raises ``ConnectionError`` if the server's failure kept that work from ending.
    """
    PREFECT.open(folder)
    try:
        flow()
    except httpx.HTTPError as error:
        _raise_what_it_hides(error)
        fault = f"The Prefect server failed ({type(error).__name__})"
        if not has_ended():
            raise ConnectionError(f"{fault}.") from None
        return [f"{fault}, so its record of this run is incomplete. The result is not affected."]
    except BaseException:
        # Prefect has been told, or else it would have raised its own error.
        PREFECT.close(folder)
        raise
    PREFECT.close(folder)
    return []


def _raise_what_it_hides(error: BaseException | None) -> None:
    """Prefect may have failed while it was reporting why the run broke off."""
    while error is not None:
        if isinstance(error, StudyError) or is_out_of_space(error):
            raise error from None
        if not isinstance(error, Exception):
            raise KeyboardInterrupt from None
        error = error.__context__
