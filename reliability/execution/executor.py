"""The models of a run as its executor offers them, with workers that last from call to call."""

import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextvars import copy_context
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import cloudpickle

from reliability.execution.models import Model, build_model, end_running_solvers
from reliability.execution.pool import Pool, Recipe
from reliability.execution.remote import RemoteModel, Workers
from reliability.study import Study
from reliability.study.limit_state import Fidelity, LimitState


class Executor:
    """``models`` are the run's own, or stand-ins for those that run elsewhere."""

    def __init__(
        self, study: Study, models: Mapping[Fidelity, Model], calls_folder: Path | None
    ) -> None:
        self.models: dict[Fidelity, Model] = dict(models)
        self.interrupted = threading.Event()
        self._threads = study.workers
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

    def run(self, jobs: Sequence[Callable[[], None]], stop: threading.Event) -> None:
        """Do the jobs, ``workers`` at once, and wait for all that have begun.

        An exception sets ``stop``, which the jobs must heed. An interrupt also ends their calls.
        """

        def do(job: Callable[[], None]) -> None:
            try:
                job()
            except BaseException:
                stop.set()
                raise

        futures = []
        with ThreadPoolExecutor(self._threads) as pool:
            try:
                for job in jobs:
                    if self._threads == 1 or len(jobs) == 1:
                        # In the calling thread: not every model can run in another.
                        job()
                    else:
                        # The context carries the Prefect flow run, if there is one.
                        futures.append(pool.submit(copy_context().run, do, job))
                wait(futures)
            except Exception:
                stop.set()
                raise
            except BaseException:
                self.interrupted.set()
                stop.set()
                end_running_solvers()
                self.close()
                # A solver may have been about to start.
                while wait(futures, timeout=0.1).not_done:
                    end_running_solvers()
                raise
        for future in futures:
            future.result()

    def close(self) -> None:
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
