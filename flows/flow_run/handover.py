"""How a launcher gives a flow what no parameter can hold, and gets the outcome back.

Parameters are JSON. A run that was started from Python may hold a function, and the command line
adds a display. The outcome must also reach the launcher if Prefect fails after the work is done.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Work = TypeVar("Work")

_work: ContextVar[object] = ContextVar("work", default=None)


@contextmanager
def handing_over(work: object) -> Iterator[None]:
    token = _work.set(work)
    try:
        yield
    finally:
        _work.reset(token)


def take_over(kind: type[Work]) -> Work | None:
    """Take the work and clear it, so that a flow which the model starts uses its parameters."""
    work = _work.get()
    _work.set(None)
    return work if isinstance(work, kind) else None
