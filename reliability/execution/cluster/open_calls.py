"""Where each open call is: waiting or running, and how often it has lost its worker.

Dask keeps no such count: it overlooks a worker that leaves in order, and blames a call for the
death of a worker at which it only waited.
"""

import logging
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any

from distributed import Client

from reliability.execution.cluster.task import STARTS_TOPIC

logger = logging.getLogger(__name__)

FIRST_NOTICE_SECONDS = 10
# Each notice of one wait comes so many times later than the last, but at least hourly.
_NOTICE_GROWTH = 4
_LONGEST_SILENCE = 3600


@dataclass
class OpenCall:
    id: str = field(default_factory=lambda: uuid.uuid4().hex)
    worker: str | None = None  # the address of the one that is making it
    cuts: int = 0


class OpenCalls:
    """The calls that await an answer. ``in_jobs`` says that the workers are jobs. Thread-safe."""

    def __init__(self, client: Client, in_jobs: bool) -> None:
        self.in_jobs = in_jobs
        self._calls: dict[str, OpenCall] = {}
        self._lock = threading.Lock()
        self._waiting_since = time.monotonic()
        self._next_notice: float = FIRST_NOTICE_SECONDS
        self._client = client
        self._handlers = {STARTS_TOPIC: self._on_start, "all": self._on_scheduler_event}
        for topic, handler in self._handlers.items():
            client.subscribe_topic(topic, handler)

    def close(self) -> None:
        """Unsubscribe, or the scheduler would log its failure to tell the client of its own end."""
        if self._client.status == "running":
            for topic in self._handlers:
                self._client.unsubscribe_topic(topic)

    @contextmanager
    def open(self) -> Iterator[OpenCall]:
        call = OpenCall()
        with self._lock:
            if not self._calls:
                self._begin_wait()
            self._calls[call.id] = call
        try:
            yield call
        finally:
            with self._lock:
                del self._calls[call.id]
                self._begin_wait()

    def was_lost(self, call: OpenCall, cuts_before: int) -> None:
        """Count a lost submission as one cut, even if its start was never reported."""
        with self._lock:
            if call.worker or call.cuts == cuts_before:
                self._cut(call)

    def show_wait(self, jobs: str | None) -> None:
        """Say now and then that no call is running, if that is so."""
        with self._lock:
            waited = time.monotonic() - self._waiting_since
            if waited < self._next_notice or any(call.worker for call in self._calls.values()):
                return
            self._next_notice = min(_NOTICE_GROWTH * waited, waited + _LONGEST_SILENCE)
        logger.warning(
            "Waiting for a Dask worker (%s so far). %s",
            timedelta(seconds=round(waited)),
            jobs or "The cluster has none that is free.",
        )

    def _begin_wait(self) -> None:
        self._waiting_since = time.monotonic()
        self._next_notice = FIRST_NOTICE_SECONDS

    def _cut(self, call: OpenCall) -> None:
        call.worker = None
        call.cuts += 1
        self._begin_wait()
        logger.warning("A Dask worker ended during a call, whose attempt %d is lost.", call.cuts)

    def _on_start(self, event: tuple[float, dict[str, Any]]) -> None:
        _, start = event
        with self._lock:
            if call := self._calls.get(start["call"]):
                call.worker = start["worker"]
                self.in_jobs |= start["in_job"]

    def _on_scheduler_event(self, event: tuple[float, Any]) -> None:
        _, news = event
        if isinstance(news, dict) and news.get("action") == "remove-worker":
            with self._lock:
                for call in self._calls.values():
                    if call.worker == news["worker"]:
                        self._cut(call)
