"""Call a flow for a launcher: whatever becomes of the flow run, finished work is not lost.

Tasks run without asking the server. Only their events, and the flow run's start and end, need it.
"""

from collections.abc import Callable

import httpx
from prefect.exceptions import Abort, CancelledRun, ObjectNotFound

from flows.recovery.resume_hint import is_out_of_space
from reliability.errors import StudyError
from reliability.storage.run_folder import RunFolder
from tracking.record.open_records import PREFECT


class WorkFailed(RuntimeError):
    """Fails a flow run whose work has ended with a failure of the model."""


def run_through_server_failure(
    folder: RunFolder, flow: Callable[[], object], has_ended: Callable[[], bool]
) -> list[str]:
    """Call the flow of this folder, and return a warning if Prefect missed the end of its work.

    If that work has not ended, raises ``ConnectionError`` for a failure of the server, and
    ``InterruptedError`` for a flow run that was cancelled.
    """
    PREFECT.open(folder)
    try:
        flow()
    except WorkFailed:
        pass
    except (CancelledRun, Abort):
        if not has_ended():
            PREFECT.close(folder)
            raise InterruptedError("The run was cancelled in Prefect.") from None
    except (httpx.HTTPError, ObjectNotFound) as error:
        _raise_what_it_hides(error)
        fault = f"The Prefect server failed ({type(error).__name__})"
        if isinstance(error, ObjectNotFound):
            fault = "The flow run was deleted in Prefect"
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
    """Raise the run's own error, if Prefect failed while it was reporting that."""
    while error is not None:
        if isinstance(error, StudyError) or is_out_of_space(error):
            raise error from None
        if not isinstance(error, Exception):
            raise KeyboardInterrupt from None
        error = error.__context__
