"""Calls on a Dask cluster.

A Dask worker hands each call to a worker process of ours. So a model that crashes or hangs harms
neither the Dask worker nor its other calls, and a call can be ended, which a Dask thread cannot.
"""

import logging
import pkgutil
import threading
from concurrent.futures import CancelledError
from contextlib import ExitStack, suppress
from typing import Any

from distributed import Client, KilledWorker, LocalCluster, get_client

from reliability.execution.models import ModelError
from reliability.execution.pool import Interrupted, Pool, Recipe
from reliability.study import Study

_POLL_SECONDS = 0.2
_WATCH_SECONDS = 2

# On a Dask worker: the pool of each run, by the id of the run's client.
_pools: dict[str, Pool] = {}
_lock = threading.Lock()


class Cluster:
    """The study's Dask cluster. One that was given by its address is left running at the end."""

    def __init__(self, study: Study) -> None:
        self._outlives_run = study.executor.address is not None
        self._closed = threading.Event()
        with ExitStack() as stack:
            cluster = study.executor.address or _start_cluster(study, stack)
            try:
                self._client = Client(cluster, set_as_default=False)
            except (OSError, ValueError) as error:
                raise ConnectionError(
                    f"The Dask scheduler at {cluster} does not answer ({error}). "
                    "Start it, or correct the executor's address."
                ) from None
            stack.callback(self._client.close)
            stack.callback(self._release_workers)
            self._stack = stack.pop_all()

    def call(self, recipe: Recipe, method: str, *arguments: Any) -> Any:
        try:
            run = (self._client.id, self._outlives_run)
            future = self._client.submit(_call, *run, recipe, method, arguments, pure=False)
            ended = threading.Event()
            future.add_done_callback(lambda _: ended.set())
            while not ended.wait(_POLL_SECONDS) and not future.done():
                if self._closed.is_set():
                    raise CancelledError
            answer = future.result()
        except KilledWorker as error:
            deaths = error.allowed_failures + 1
            raise ModelError(f"{deaths} Dask worker(s) died while they had this call") from None
        except (Exception, CancelledError) as error:
            if self._closed.is_set():
                raise Interrupted("the run ended during the call") from None
            raise ConnectionError(
                f"Dask could not make a call ({type(error).__name__}: {error}). Check that the "
                "scheduler runs, and that it and its workers have this version of rareflow."
            ) from error
        if isinstance(answer, Exception):
            raise answer
        return answer

    def close(self) -> None:
        self._closed.set()
        self._stack.close()

    def _release_workers(self) -> None:
        # If the scheduler is gone, so are its workers, and their processes with them.
        if self._client.status == "running":
            with suppress(OSError):
                self._client.run(_release, self._client.id, on_error="ignore")


def _start_cluster(study: Study, stack: ExitStack) -> Any:
    spec = study.executor
    if spec.cluster is None:
        # Dask's own processes would run the user's __main__ again, and the calls have ours.
        local = LocalCluster(
            n_workers=1,
            threads_per_worker=study.workers,
            processes=False,
            protocol="tcp://",
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=0,
            silence_logs=logging.ERROR,
        )
        return stack.enter_context(local)
    try:
        cluster = stack.enter_context(pkgutil.resolve_name(spec.cluster)(**spec.options))
        if "n_workers" not in spec.options:
            cluster.scale(study.workers)
    except Exception as error:
        raise study.error(
            ("executor", "cluster"),
            f"{spec.cluster} did not start ({type(error).__name__}: {error}). Name an installed "
            "class, such as dask_jobqueue.SLURMCluster, and give its keywords as 'options'.",
        ) from error
    return cluster


def _call(run: str, watch: bool, recipe: Recipe, method: str, arguments: tuple[Any, ...]) -> Any:
    """The Dask task. It returns its exception, which tells that apart from Dask's own."""
    with _lock:
        if run not in _pools:
            _pools[run] = Pool()
            if watch:
                threading.Thread(target=_watch, args=(run, get_client()), daemon=True).start()
    try:
        return _pools[run].call(recipe, method, *arguments)
    except Exception as error:
        return error


def _watch(run: str, client: Client) -> None:
    """A run that is killed cannot release its processes, but the scheduler sees it go."""
    while not _pools[run].closed.wait(_WATCH_SECONDS):
        with suppress(OSError):
            if not client.run_on_scheduler(_is_connected, run):
                _release(run)


def _is_connected(run: str, dask_scheduler: Any) -> bool:
    return run in dask_scheduler.clients


def _release(run: str) -> None:
    """The closed entry stays, to turn away calls of the run that are still queued."""
    with _lock:
        pool = _pools.setdefault(run, Pool())
    pool.close()
