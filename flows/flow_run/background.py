"""Talk to the Prefect server beside the run, which never waits for an answer."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import copy_context

from httpx import HTTPError
from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.exceptions import ObjectNotFound

_PERIOD_SECONDS = 2


@contextmanager
def periodically(action: Callable[[SyncPrefectClient], None]) -> Iterator[None]:
    """Act every few seconds and at the block's end. A failure of the server skips one turn."""
    ended = threading.Event()

    def repeat() -> None:
        with get_client(sync_client=True) as client:
            is_last = False
            while not is_last:
                is_last = ended.wait(_PERIOD_SECONDS)
                with suppress(HTTPError, ObjectNotFound):
                    action(client)

    thread = threading.Thread(target=copy_context().run, args=(repeat,), daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()
