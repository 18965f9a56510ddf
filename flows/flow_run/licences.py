"""Solver licences as the slots of Prefect's global concurrency limits."""

import logging
import shlex
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from http import HTTPStatus

from httpx import HTTPError, HTTPStatusError
from prefect import get_client
from prefect.concurrency.asyncio import ConcurrencySlotAcquisitionError
from prefect.concurrency.sync import concurrency
from prefect.exceptions import ObjectNotFound
from prefect.settings import get_current_settings

from flows.server import is_embedded
from reliability.errors import StudyError
from reliability.study import Study

_POLL_SECONDS = 1
# The shortest lease that Prefect allows. It is renewed during the call, and runs out after a kill.
_LEASE_SECONDS = 60
# Prefect's answers when all slots are taken, and when the limit is set to zero.
_FULL = HTTPStatus.LOCKED, HTTPStatus.UNPROCESSABLE_ENTITY


def check_limits(*studies: Study) -> None:
    """Refuse a concurrency limit that Prefect does not know: it would skip it and cap nothing."""
    named = {
        spec.concurrency_limit: (study, study.block_of(spec))
        for study in studies
        for spec in study.limit_states.values()
        if spec.concurrency_limit
    }
    for name, (study, block) in named.items():
        if not _is_shared(name):
            raise study.error((block, "concurrency_limit"), _unknown(name))


def _is_shared(name: str) -> bool:
    # The embedded server ends with its run, and nothing would free the slots of a killed one.
    if not get_current_settings().api.url or is_embedded():
        return False
    with get_client(sync_client=True) as client:
        try:
            client.read_global_concurrency_limit_by_name(name)
        except ObjectNotFound:
            return False
    return True


def _unknown(name: str) -> str:
    return (
        f"Prefect has no concurrency limit {name!r}. Set PREFECT_API_URL to the server that all "
        f"runs share, and create it there: prefect gcl create {shlex.quote(name)} --limit N"
    )


class PrefectLicences:
    """Holds a slot for each call. Calls wait for one, also while the server does not answer."""

    def __init__(self) -> None:
        self._said: set[str] = set()

    @contextmanager
    def hold(self, name: str, must_stop: Callable[[], bool]) -> Iterator[None]:
        slot = ExitStack()
        while not must_stop() and not self._take(name, slot):
            time.sleep(_POLL_SECONDS)
        try:
            yield
        finally:
            # A slot that cannot be given back is free when its lease has run out.
            with suppress(HTTPError):
                slot.close()

    def _take(self, name: str, slot: ExitStack) -> bool:
        try:
            slot.enter_context(
                concurrency(
                    name,
                    max_retries=0,
                    lease_duration=_LEASE_SECONDS,
                    strict=True,
                    # A call that has begun is paid for, and so is not ended.
                    raise_on_lease_renewal_failure=False,
                )
            )
        except ConcurrencySlotAcquisitionError as error:
            if (cause := error.__cause__) is None:
                raise StudyError(_unknown(name)) from None
            is_full = isinstance(cause, HTTPStatusError) and cause.response.status_code in _FULL
            reason = "all are taken" if is_full else f"Prefect fails ({type(cause).__name__})"
            self._say(f"Waiting for a slot of the concurrency limit {name!r}: {reason}.")
            return False
        return True

    def _say(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            logging.getLogger(__name__).warning(message)
