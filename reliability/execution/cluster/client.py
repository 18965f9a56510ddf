"""The run's side of a Dask cluster: submit a call, and wait for it through whatever happens."""

import asyncio
import threading
from concurrent.futures import CancelledError, wait
from contextlib import ExitStack, suppress
from typing import Any

from distributed import Client, Future, KilledWorker, LocalCluster

from reliability.execution.cluster.job_queue import JobQueue, QueueError
from reliability.execution.cluster.nanny import own_settings
from reliability.execution.cluster.open_calls import OpenCall, OpenCalls
from reliability.execution.cluster.start import start_cluster
from reliability.execution.cluster.task import CallOwner, make_call, release
from reliability.execution.models import ModelError
from reliability.execution.pool import Interrupted, Recipe
from reliability.study import Study

# Attempts that a job's end may cut short: the first may have begun late, the second been unlucky.
MOST_CUTS = 3
_POLL_SECONDS = 0.2


class Cluster:
    """The study's Dask cluster. One that was given by its address is left running at the end."""

    def __init__(self, study: Study) -> None:
        spec, settings = study.executor, own_settings()
        self._closed = threading.Event()
        self._fault: str | None = None
        self._queue: JobQueue | None = None
        with ExitStack() as stack:
            cluster = spec.address
            if not cluster:
                cluster, self._queue = start_cluster(study, stack)
            try:
                self._client = Client(cluster, set_as_default=False)
            except (OSError, ValueError) as error:
                raise ConnectionError(
                    f"The Dask scheduler at {cluster} does not answer ({error}). "
                    "Start it, or correct the executor's address."
                ) from None
            stack.callback(self._client.close)
            if not self._queue:
                stack.callback(self._release_workers)
            self._calls = OpenCalls(self._client, in_jobs=self._queue is not None)
            stack.callback(self._calls.close)
            self._run = CallOwner(
                id=self._client.id,
                settings=settings,
                hosts_workers=isinstance(cluster, LocalCluster),
                borrows_cluster=spec.address is not None,
            )
            self._stack = stack.pop_all()

    def call(self, recipe: Recipe, method: str, *arguments: Any) -> Any:
        with self._calls.open() as call:
            while True:
                cuts = call.cuts
                answer = self._submit(call, recipe, method, arguments)
                lost_its_worker = isinstance(answer, KilledWorker | InterruptedError)
                if not (self._calls.in_jobs and lost_its_worker):
                    break
                # Dask also counts the workers at which the call only waited for its turn.
                self._calls.was_lost(call, cuts_before=cuts)
        if isinstance(answer, KilledWorker):
            deaths = answer.allowed_failures + 1
            raise ModelError(f"{deaths} Dask worker(s) died while they had this call")
        if isinstance(answer, Exception):
            raise answer
        return answer

    def close(self) -> None:
        self._closed.set()
        self._stack.close()

    def _submit(self, call: OpenCall, *job: Any) -> Any:
        """Submit the call and return its value or exception. One that was cut short goes first."""
        try:
            self._check(call)
            future = self._client.submit(
                make_call, self._run, call.id, *job, pure=False, priority=call.cuts
            )
            return self._await(call, future)
        except KilledWorker as error:
            return error
        except (Exception, CancelledError) as error:
            if self._closed.is_set():
                raise Interrupted("the run ended during the call") from None
            if isinstance(error, QueueError):
                raise
            raise ConnectionError(
                f"Dask could not make a call ({type(error).__name__}: {error}). Check that the "
                "scheduler runs, and that it and its workers have this version of rareflow."
            ) from error

    def _await(self, call: OpenCall, future: Future) -> Any:
        """Wait until the value is here, since one that is lost with its worker is made again."""

        async def fetch() -> Any:
            return await future

        loop: Any = self._client.loop
        answer = asyncio.run_coroutine_threadsafe(fetch(), loop.asyncio_loop)
        try:
            while wait([answer], _POLL_SECONDS).not_done:
                self._check(call)
                self._calls.show_wait(self._queue.describe() if self._queue else None)
            return answer.result()
        finally:
            with suppress(RuntimeError):  # Dask's loop has closed.
                answer.cancel()
            future.release()

    def _check(self, call: OpenCall) -> None:
        if self._closed.is_set() or self._client.status == "closed":
            raise CancelledError("the connection is closed")
        if self._calls.in_jobs and call.cuts >= MOST_CUTS:
            self._fault = (
                f"A call was cut short {call.cuts} times by the end of its job, so it seems not to "
                "fit into one. It is not counted as failed. Give the jobs a longer walltime or "
                "more memory; or, if such a call should fail, set a 'timeout' below the walltime."
            )
            raise QueueError(self._fault)
        # A call that is running is being paid for, and may yet give its value.
        if not call.worker and (fault := self._fault or (self._queue and self._queue.fault)):
            raise QueueError(fault)

    def _release_workers(self) -> None:
        # If the scheduler is gone, so are its workers, and their processes with them.
        if self._client.status == "running":
            with suppress(OSError):
                self._client.run(release, self._client.id, on_error="ignore")
