"""Solver licences: the slots of a limit on calls at once, which several runs share."""

import logging
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Protocol


class Licences(Protocol):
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
