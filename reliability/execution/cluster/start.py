"""Start the Dask cluster that a study describes."""

import logging
import pkgutil
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any
from unittest.mock import patch

import dask.config
from distributed import LocalCluster

from reliability.execution.cluster.job_queue import JobQueue
from reliability.execution.cluster.nanny import settings_restored
from reliability.study import Study

_patch_lock = threading.Lock()


def start_cluster(study: Study, stack: ExitStack) -> tuple[Any, JobQueue | None]:
    """The cluster and, if it is one of dask-jobqueue's, its jobs. Both end with ``stack``."""
    spec = study.executor
    if "silence_logs" not in spec.options and not dask.config.get("logging", None):
        _hide_routine_logs(stack)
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
        return stack.enter_context(local), None
    stack.enter_context(settings_restored())
    try:
        with _interrupt_handler_kept():
            return _start_named(spec.cluster, dict(spec.options), study.workers, stack)
    except Exception as error:
        raise study.error(
            ("executor", "cluster"),
            f"{spec.cluster} did not start ({type(error).__name__}: {error}). Name an installed "
            "class, such as dask_jobqueue.SLURMCluster, and give its keywords as 'options'.",
        ) from error


def _hide_routine_logs(stack: ExitStack) -> None:
    """Raise Dask's log level: ``silence_logs`` misses the root handler, which Prefect uses."""
    logger = logging.getLogger("distributed")
    stack.callback(logger.setLevel, logger.level)
    logger.setLevel(max(logger.level, logging.WARNING))


def _start_named(
    name: str, options: dict[str, Any], workers: int, stack: ExitStack
) -> tuple[Any, JobQueue | None]:
    build = pkgutil.resolve_name(name)
    if isinstance(build, type) and _is_job_queue(build):
        workers = options.pop("n_workers", workers)
    cluster = stack.enter_context(build(**options))
    if "n_workers" in options:
        return cluster, None
    if not _is_job_queue(type(cluster)) or cluster.worker_spec:
        cluster.scale(workers)
        return cluster, None
    queue = JobQueue(cluster, workers)
    stack.callback(queue.close)
    return cluster, queue


@contextmanager
def _interrupt_handler_kept() -> Iterator[None]:
    """Keep the SIGINT handler, which importing dask-jobqueue 0.9 makes a silent exit with status 0.

    Outside the main thread its attempt raises, so putting the handler back afterwards will not do.
    """
    thread = threading.current_thread()
    with _patch_lock:
        install = signal.signal

        def install_others(number: int, handler: Any) -> Any:
            if number == signal.SIGINT and threading.current_thread() is thread:
                return signal.getsignal(number)
            return install(number, handler)

        with patch.object(signal, "signal", install_others):
            yield


def _is_job_queue(kind: type) -> bool:
    # The package is optional, and whoever uses it has imported it by now.
    package = sys.modules.get("dask_jobqueue")
    return package is not None and issubclass(kind, package.JobQueueCluster)
