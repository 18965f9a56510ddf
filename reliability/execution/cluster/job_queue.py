"""The jobs of a dask-jobqueue cluster: submitted, replaced when they end, and cancelled.

The cluster's own ``scale`` would submit each job once, and only log the queue's refusal.
"""

import logging
import math
import re
import threading
import time
from collections import Counter
from dataclasses import dataclass
from itertools import count
from typing import Any

import dask.config
from dask.utils import parse_timedelta

from reliability.execution.cluster.job_guard import JobGuard
from reliability.execution.cluster.slurm import JobState, job_states

logger = logging.getLogger(__name__)

MOST_FALSE_STARTS = 3
RESUBMIT_SECONDS = 60
_POLL_SECONDS = 0.5
_DEPARTURE_SECONDS = 5
# Slurm is asked soon after a change, and then ever more rarely: its controller serves everyone.
_FIRST_QUERY_SECONDS = 2
_LAST_QUERY_SECONDS = 60
# A job with several workers numbers them.
_JOB_OF_WORKER = re.compile(r"-job(\d+)(-\d+)?$")


class QueueError(OSError):
    """The queue cannot make the calls. This is no fault of the model."""


@dataclass
class _Job:
    handle: Any  # dask-jobqueue's Job
    state: JobState | None = None
    last_seen: float | None = None  # when the scheduler last had a worker of it


class JobQueue:
    """Keeps enough jobs for ``workers`` in the queue, from a thread of its own.

    ``fault`` is set once there is no job, and no hope of one.
    """

    def __init__(self, cluster: Any, workers: int) -> None:
        self.fault: str | None = None
        self._cluster = cluster
        self._jobs: dict[int, _Job] = {}
        self._numbers = count(1)
        sample = self._new_handle(0)
        self._size = math.ceil(workers / sample.worker_processes)
        self._is_slurm = sample.config_name == "slurm" or sample.submit_command == "sbatch"
        self._logs = sample.log_directory or "the working folder"
        self._patience = parse_timedelta(dask.config.get("distributed.deploy.lost-worker-timeout"))
        self._false_starts: list[_Job] = []
        self._refusal: str | None = None
        self._next_submission = 0.0
        self._query_interval: float = _FIRST_QUERY_SECONDS
        self._next_query = 0.0
        self._guard = JobGuard(sample.cancel_command) if sample.cancel_command else None
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._keep, name="rareflow-jobs", daemon=True)
        self._thread.start()

    def describe(self) -> str:
        states = Counter(str(job.state or "submitted") for job in list(self._jobs.values()))
        listed = ", ".join(f"{number} {state}" for state, number in states.items())
        return f"The run's jobs: {listed or 'none'}."

    def close(self) -> None:
        self._closed.set()
        self._thread.join()

    def _keep(self) -> None:
        try:
            while not self.fault and not self._closed.is_set():
                self._drop_ended()
                self._top_up()
                self._closed.wait(_POLL_SECONDS)
            self._closed.wait()
            for number in list(self._jobs):
                self._cancel(number)
            self._await_departure()
        except Exception as error:
            self.fault = f"rareflow lost track of its jobs ({type(error).__name__}: {error})."
            self._closed.wait()
        finally:
            if self._guard:
                self._guard.close()

    def _await_departure(self) -> None:
        """Wait for the workers to leave: one may hang on SIGTERM once its scheduler is gone."""
        deadline = time.monotonic() + _DEPARTURE_SECONDS
        while self._connected() and time.monotonic() < deadline:
            time.sleep(0.05)

    def _drop_ended(self) -> None:
        connected = self._connected()
        for number in connected & self._jobs.keys():
            job = self._jobs[number]
            if job.last_seen is None:
                self._false_starts.clear()
            job.last_seen, job.state = time.monotonic(), JobState("RUNNING", "")
        absent = {number: job for number, job in self._jobs.items() if number not in connected}
        if not absent:
            self._query_in(_FIRST_QUERY_SECONDS)
            return
        now = time.monotonic()
        if self._is_slurm and now >= self._next_query:
            self._query(list(absent.values()))
        for number, job in absent.items():
            # A nanny may be starting its worker again.
            is_lost = job.last_seen is not None and now > job.last_seen + self._patience
            if is_lost or (job.state and job.state.has_ended):
                self._cancel(number)
                self._next_submission = 0
                if job.last_seen is None:
                    self._false_starts.append(job)
                else:
                    self._false_starts.clear()

    def _connected(self) -> set[int]:
        workers = list(self._cluster.scheduler_info["workers"].values())
        names = (_JOB_OF_WORKER.search(str(worker["name"])) for worker in workers)
        return {int(name[1]) for name in names if name}

    def _query(self, jobs: list[_Job]) -> None:
        states = job_states([job.handle.job_id for job in jobs])
        self._query_in(min(1.5 * self._query_interval, _LAST_QUERY_SECONDS))
        if states is not None:
            for job in jobs:
                # Slurm forgets ended jobs. One that it never listed may be on another cluster.
                forgotten = JobState("COMPLETED", "") if job.state and not job.last_seen else None
                job.state = states.get(job.handle.job_id, forgotten)

    def _query_in(self, seconds: float) -> None:
        self._query_interval = seconds
        self._next_query = time.monotonic() + seconds

    def _top_up(self) -> None:
        if len(self._false_starts) >= MOST_FALSE_STARTS:
            last = self._false_starts[-1]
            if not self._jobs:
                self.fault = (
                    f"{len(self._false_starts)} jobs in a row ended before their Dask worker "
                    f"reached the scheduler; the last was job {last.handle.job_id}, {last.state}. "
                    f"See its output in {self._logs}."
                )
            return
        while len(self._jobs) < self._size and time.monotonic() >= self._next_submission:
            if self._closed.is_set():
                return
            self._submit()

    def _submit(self) -> None:
        number = next(self._numbers)
        handle = self._new_handle(number)
        try:
            self._cluster.sync(handle.start)
        except (OSError, RuntimeError, ValueError) as error:
            # Of dask-jobqueue's long message, the command's own words come last.
            words = " ".join(str(error).rpartition("stderr:\n")[2].split()) or str(error)
            self._refused(f"{handle.submit_command} did not take the job: {words.rstrip('.')}.")
        else:
            self._jobs[number] = _Job(handle)
            self._tell_guard()
            self._query_in(_FIRST_QUERY_SECONDS)

    def _refused(self, refusal: str) -> None:
        """Note a refused job. Under a limit on a user's jobs, the others can still do the work."""
        self._next_submission = time.monotonic() + RESUBMIT_SECONDS
        if not self._jobs:
            self.fault = f"{refusal} Check the executor's options against the queue's rules."
        elif refusal != self._refusal:
            logger.warning("%s Going on with %d of %d jobs.", refusal, len(self._jobs), self._size)
        self._refusal = refusal

    def _cancel(self, number: int) -> None:
        self._cluster.sync(self._jobs[number].handle.close)
        del self._jobs[number]
        self._tell_guard()

    def _tell_guard(self) -> None:
        if self._guard:
            self._guard.hold(job.handle.job_id for job in self._jobs.values())

    def _new_handle(self, number: int) -> Any:
        cluster, spec = self._cluster, self._cluster.new_spec
        address = getattr(cluster.scheduler, "contact_address", None) or cluster.scheduler.address
        return spec["cls"](address, name=f"{cluster.name}-job{number}", **spec["options"])
