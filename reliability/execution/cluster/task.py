"""The Dask worker's side of a call.

It hands each call to a worker process of ours. So a model that crashes or hangs harms neither the
Dask worker nor its other calls, and a call can be ended, which a Dask thread cannot.
"""

import os
import threading
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from distributed import Client, get_client, get_worker

from reliability.execution.cluster.nanny import model_environment
from reliability.execution.pool import Pool, Recipe, WorkerTimeout

STARTS_TOPIC = "rareflow-call-starts"
_WATCH_SECONDS = 2
_HOLD_SECONDS = 3
# The variables that mark a job of Slurm, PBS, LSF, Grid Engine, OAR or HTCondor.
_JOB_VARIABLES = (
    "SLURM_JOB_ID",
    "PBS_JOBID",
    "LSB_JOBID",
    "SGE_TASK_ID",
    "OAR_JOB_ID",
    "_CONDOR_JOB_AD",
)

# The pool of each run, by its id.
_pools: dict[str, Pool] = {}
_lock = threading.Lock()


@dataclass(frozen=True)
class CallOwner:
    """What a Dask worker must know of the run that a call belongs to."""

    id: str  # that of its client
    settings: dict[str, str]  # its values of the variables that a nanny sets
    hosts_workers: bool  # the Dask workers, or their nannies, live in its process
    borrows_cluster: bool  # the Dask workers outlive it


def make_call(
    run: CallOwner, call: str, recipe: Recipe, method: str, arguments: tuple[Any, ...]
) -> Any:
    """The Dask task of one call. It returns its exception, so a raised one is always Dask's own."""
    worker = get_worker()
    in_job = not run.hosts_workers and any(name in os.environ for name in _JOB_VARIABLES)
    worker.log_event(STARTS_TOPIC, {"call": call, "worker": worker.address, "in_job": in_job})
    pool = _pool_of(run, has_nanny=bool(worker.nanny))
    try:
        return pool.call(recipe, method, *arguments)
    except Exception as error:
        if not (run.hosts_workers or isinstance(error, WorkerTimeout)):
            # A queue that ends a job signals its processes one by one, and the solver may be the
            # first. If this worker's turn is about to come, the failure must die with it.
            pool.closed.wait(_HOLD_SECONDS)
        return error


def release(run: str) -> None:
    """End a run's processes here. Its closed pool stays, to turn away its queued calls."""
    with _lock:
        pool = _pools.setdefault(run, Pool())
    pool.close()


def _pool_of(run: CallOwner, has_nanny: bool) -> Pool:
    with _lock:
        if run.id not in _pools:
            environment = model_environment(run.settings, run.hosts_workers) if has_nanny else None
            _pools[run.id] = Pool(environment=environment)
            if run.borrows_cluster:
                threading.Thread(target=_watch, args=(run.id, get_client()), daemon=True).start()
        return _pools[run.id]


def _watch(run: str, client: Client) -> None:
    """Release a run's processes when the scheduler loses it, since a killed run cannot do that."""
    while not _pools[run].closed.wait(_WATCH_SECONDS):
        with suppress(OSError):
            if not client.run_on_scheduler(_is_connected, run):
                release(run)


def _is_connected(run: str, dask_scheduler: Any) -> bool:
    return run in dask_scheduler.clients
