"""A model that lives in another process, and what that process needs to build it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from reliability.study.marginals import Array


class Interrupted(InterruptedError):
    """The call was ended from outside. That is no fault of the model, and no failed call."""


@dataclass(frozen=True)
class Recipe:
    """The pickled arguments of ``build_model``, and the seconds that one call may take."""

    arguments: bytes
    timeout: float | None


class Workers(Protocol):
    def call(self, recipe: Recipe, method: str, *arguments: Any) -> Any:
        """Wait for a method of the recipe's model. Thread-safe.

        Raises ModelError if the call fails, and Interrupted if the workers are closed first.
        """

    def close(self) -> None:
        """End the workers, with any calls that they are making. May be repeated."""


@dataclass(frozen=True)
class RemoteModel:
    workers: Workers
    recipe: Recipe

    def call(self, inputs: Mapping[str, float], call: int) -> dict[str, float]:
        return self.workers.call(self.recipe, "call", dict(inputs), call)

    def call_block(self, points: Array) -> dict[str, Array]:
        return self.workers.call(self.recipe, "call_block", points)
