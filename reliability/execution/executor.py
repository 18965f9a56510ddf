"""The models of a run as its executor offers them, with workers that last from call to call."""

import threading
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextvars import copy_context
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Protocol, TypeVar

import cloudpickle

from reliability.execution.models import Model, build_model, end_running_solvers
from reliability.execution.models.solver import solvers_owned_by
from reliability.execution.pool import Pool, Recipe
from reliability.execution.remote import RemoteModel, Workers
from reliability.study import Study
from reliability.study.limit_state import Fidelity, LimitState

Job = TypeVar("Job", bound=Callable[[], object])
_Job = TypeVar("_Job", bound=Callable[[], object], contravariant=True)


class Runner(Protocol[_Job]):
    """Starts jobs: in threads, or as the tasks of a Prefect flow."""

    def submit(self, job: _Job, /) -> Future[Any]: ...


class Threads:
    """A thread for each job, unless it is ``alone``: not every model can run in another thread."""

    def __init__(self, *, alone: bool) -> None:
        self._alone = alone

    def submit(self, job: Callable[[], object], /) -> Future[Any]:
        future: Future[Any] = Future()
        if self._alone:
            future.set_result(job())
        else:
            # The context carries the Prefect flow run, if there is one.
            threading.Thread(target=copy_context().run, args=(settle, future, job)).start()
        return future


def settle(future: Future[Any], job: Callable[[], object]) -> None:
    """Give ``future`` what the job returns or raises."""
    try:
        future.set_result(job())
    except BaseException as error:
        future.set_exception(error)


class Executor:
    """Makes a run's calls. ``models`` are its own, or stand-ins for those that run elsewhere."""

    def __init__(
        self, study: Study, models: Mapping[Fidelity, Model], calls_folder: Path | None
    ) -> None:
        self.models: dict[Fidelity, Model] = dict(models)
        self.interrupted = threading.Event()
        self._threads, self._closing = study.workers, threading.RLock()
        self._workers: Workers | None = None
        recipes = {
            level: _recipe(study, level, calls_folder)
            for level in self.models
            if _is_remote(study.limit_states[level], study)
        }
        if recipes:
            self._workers = _start_workers(study)
            for fidelity, recipe in recipes.items():
                self.models[fidelity] = RemoteModel(self._workers, recipe)

    def run(self, jobs: Iterable[Job], stop: threading.Event, runner: Runner[Job]) -> None:
        """Do the jobs, ``workers`` at once, and wait for all that have begun.

        A job is drawn only when a worker is free for it. An exception sets ``stop``, which the
        jobs must heed. An interrupt also ends their calls.
        """
        running: set[Future[None]] = set()

        def wait_until_fewer_than(count: int) -> None:
            while len(running) >= count:
                # In slices, since Ctrl-C does not interrupt a wait on Windows.
                for future in wait(running, 0.2, FIRST_COMPLETED).done:
                    running.remove(future)
                    future.result()

        try:
            try:
                with solvers_owned_by(self):
                    for job in jobs:
                        running.add(runner.submit(job))
                        wait_until_fewer_than(self._threads)
                wait_until_fewer_than(1)
            except Exception:
                stop.set()
                while wait(running, 0.2).not_done:
                    pass
                raise
        except Exception:
            raise
        except BaseException:
            stop.set()
            self.interrupt()
            # A solver may have been about to start.
            while wait(running, timeout=0.1).not_done:
                self.interrupt()
            raise

    def interrupt(self) -> None:
        """End the calls that can be ended: all but those of a Python function in this process."""
        self.interrupted.set()
        end_running_solvers(self)
        self.close()

    def close(self) -> None:
        with self._closing:
            if self._workers:
                self._workers.close()


def _is_remote(spec: LimitState, study: Study) -> bool:
    if spec.command is not None:
        return study.executor.name == "dask"
    return study.executor.name != "threads" or spec.timeout is not None


def _recipe(study: Study, fidelity: Fidelity, calls_folder: Path | None) -> Recipe:
    spec = study.limit_states[fidelity]
    try:
        build = cloudpickle.dumps(partial(build_model, spec, study, calls_folder))
    except Exception as error:
        raise study.error(
            ("limit_state" if fidelity == "high" else "low_fidelity", "python"),
            f"a timeout or this executor runs the model in another process, but it cannot be sent "
            f"there ({error}). Move it to a file and write 'model.py:margin'.",
        ) from error
    # A command enforces its own timeout.
    return Recipe(build, spec.timeout if spec.command is None else None)


def _start_workers(study: Study) -> Workers:
    if study.executor.name != "dask":
        return Pool()
    if not find_spec("distributed"):
        raise study.error(("executor",), "Dask is not installed. Run: pip install 'rareflow[dask]'")
    from reliability.execution.cluster import Cluster

    return Cluster(study)
