"""What a run holds only while its process lives: models, workers, licences and a device."""

import logging
import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

from reliability.execution.executor import Executor
from reliability.execution.models import Model
from reliability.study import Study
from reliability.study.limit_state import Fidelity


class Licences(Protocol):
    """The slots of a limit on calls at once, which several runs share."""

    def hold(self, name: str, must_stop: Callable[[], bool]) -> AbstractContextManager[None]:
        """Wait for a slot of this limit, or until ``must_stop``: ask it again inside the block."""


class NoLicences:
    """Without Prefect nothing counts the calls of other runs. This says so, once for each limit."""

    def __init__(self) -> None:
        self._named: set[str] = set()

    @contextmanager
    def hold(self, name: str, must_stop: Callable[[], bool]) -> Iterator[None]:
        if name not in self._named:
            self._named.add(name)
            logging.getLogger(__name__).warning(
                "The concurrency limit %r is not held: only a run under Prefect can hold it.", name
            )
        yield


@dataclass
class Resources:
    """``models`` is empty if the run is only read, or if a person makes its calls."""

    study: Study
    models: Mapping[Fidelity, Model] = field(default_factory=dict)
    device: str = "cpu"
    calls_folder: Path | None = None
    licences: Licences = field(default_factory=NoLicences)
    _executor: Executor | None = field(default=None, init=False, repr=False)

    @property
    def executor(self) -> Executor:
        """The run's workers, which start on first use and end with ``close``."""
        if self._executor is None:
            self._executor = Executor(self.study, self.models, self.calls_folder)
            weakref.finalize(self, self._executor.close)
        return self._executor

    def licence(
        self, fidelity: Fidelity, must_stop: Callable[[], bool]
    ) -> AbstractContextManager[None]:
        """Hold a slot of the model's ``concurrency_limit``, if it has one."""
        name = self.study.limit_states[fidelity].concurrency_limit
        return self.licences.hold(name, must_stop) if name else nullcontext()

    def interrupt(self) -> None:
        """From any thread: end the running calls that can be ended, and let no other start."""
        if executor := self._executor:
            executor.interrupt()

    def close(self) -> None:
        """End the workers now, and not only when this object is collected."""
        executor, self._executor = self._executor, None
        if executor:
            executor.close()


def resolve_device(study: Study, *, wanted: bool = True) -> str:
    """Where torch computes. It is slow to import, so it is asked only if the answer matters."""
    if study.device == "cpu" or (study.device == "auto" and not wanted):
        return "cpu"
    import torch

    if torch.cuda.is_available():
        return "cuda" if wanted else "cpu"
    if study.device == "cuda":
        raise study.error(
            ("device",),
            "torch finds no CUDA device here. Use 'cpu' or 'auto', or install a CUDA build of "
            "torch on a machine with a GPU.",
        )
    return "cpu"
