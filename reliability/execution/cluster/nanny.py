"""Undo what a Dask nanny writes into the environment, which would give a solver one thread.

A nanny sets these variables in its own process before it starts its worker. What the user had set
remains in the environment that the nanny's process started with.
"""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress

import psutil

_NANNY_VALUES = {
    "OMP_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MALLOC_TRIM_THRESHOLD_": "65536",
    "PYTHONHASHSEED": "6640",
}


def own_settings() -> dict[str, str]:
    """The user's own values of the variables that a nanny sets, even if a nanny lives here."""
    environment = dict(os.environ)
    if environment.get("PYTHONHASHSEED") == _NANNY_VALUES["PYTHONHASHSEED"]:
        environment = _undone(_started_with(os.getpid()))
    return {name: environment[name] for name in _NANNY_VALUES if name in environment}


def model_environment(run_settings: Mapping[str, str], nanny_is_in_run: bool) -> dict[str, str]:
    """The model's environment on a worker under a nanny. The worker's settings beat the run's."""
    return _undone({**run_settings, **({} if nanny_is_in_run else _started_with(os.getppid()))})


@contextmanager
def settings_restored() -> Iterator[None]:
    """Afterwards, unset what a nanny in this process has set, lest it reach later runs' solvers."""
    unset = _NANNY_VALUES.keys() - os.environ.keys()
    try:
        yield
    finally:
        for name in unset:
            if os.environ.get(name) == _NANNY_VALUES[name]:
                del os.environ[name]


def _undone(chosen: Mapping[str, str]) -> dict[str, str]:
    """This environment, with ``chosen`` or nothing in place of each value that is a nanny's."""
    suspect = {name for name, value in _NANNY_VALUES.items() if os.environ.get(name) == value}
    kept = {name: value for name, value in os.environ.items() if name not in suspect}
    return kept | {name: chosen[name] for name in suspect if name in chosen}


def _started_with(pid: int) -> dict[str, str]:
    with suppress(psutil.Error):
        return psutil.Process(pid).environ()
    return {}
