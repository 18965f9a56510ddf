"""The models of a run as its executor offers them, with workers that last from call to call."""

import threading
import weakref
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextvars import copy_context
from importlib.util import find_spec

import cloudpickle

from reliability.executors.processes import Processes
from reliability.executors.remote import Recipe, RemoteModel, Workers
from reliability.journal import Fidelity, Journal
from reliability.models import Model, end_running_solvers
from reliability.state import State


class Session:
    """``models`` are the state's own, or stand-ins for those that run elsewhere."""

    def __init__(self, state: State) -> None:
        self.models: dict[Fidelity, Model] = dict(state.models)
        self.interrupted = threading.Event()
        self._threads = state.study.workers
        self._workers: Workers | None = None
        recipes = {
            level: _recipe(state, level) for level in self.models if _is_remote(state, level)
        }
        if recipes:
            self._workers = _start_workers(state)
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


# The journal is the one object that every copy of a run's state shares.
_sessions: weakref.WeakKeyDictionary[Journal, Session] = weakref.WeakKeyDictionary()


def session_of(state: State) -> Session:
    """The run's session, which starts on first use and ends with ``end_session``."""
    if state.journal not in _sessions:
        session = _sessions[state.journal] = Session(state)
        weakref.finalize(state.journal, session.close)
    return _sessions[state.journal]


def end_session(state: State) -> None:
    """End the run's workers now, rather than when its state is collected."""
    if session := _sessions.pop(state.journal, None):
        session.close()


def _is_remote(state: State, fidelity: Fidelity) -> bool:
    spec, executor = state.limit_state(fidelity), state.study.executor.name
    if spec.command is not None:
        return executor == "dask"
    return executor != "threads" or spec.timeout is not None


def _recipe(state: State, fidelity: Fidelity) -> Recipe:
    spec, study = state.limit_state(fidelity), state.study
    try:
        arguments = cloudpickle.dumps((spec, study, state.calls_folder))
    except Exception as error:
        raise study.error(
            ("limit_state" if fidelity == "high" else "low_fidelity", "python"),
            f"a timeout or this executor runs the model in another process, but it cannot be sent "
            f"there ({error}). Move it to a file and write 'model.py:margin'.",
        ) from error
    # A command enforces its own timeout.
    return Recipe(arguments, spec.timeout if spec.command is None else None)


def _start_workers(state: State) -> Workers:
    if state.study.executor.name != "dask":
        return Processes()
    if not find_spec("distributed"):
        raise state.study.error(
            ("executor",), "Dask is not installed. Run: pip install 'rareflow[dask]'"
        )
    from reliability.executors.cluster import Cluster

    return Cluster(state.study)
