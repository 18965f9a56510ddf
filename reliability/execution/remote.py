"""A model that lives in another process."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from reliability.core.protocols import Array
from reliability.execution.models import Answer, ModelError
from reliability.execution.pool import Recipe, WorkerDied, WorkerTimeout


class Workers(Protocol):
    """A pool of processes, or a Dask cluster with such a pool on each of its workers."""

    def call(self, recipe: Recipe, method: str, *arguments: Any) -> Any:
        """Wait for a method of the recipe's model. Thread-safe.

        Raises Interrupted if the workers are closed first.
        """

    def close(self) -> None:
        """End the workers, with any calls that they are making. May be repeated."""


@dataclass(frozen=True)
class RemoteModel:
    workers: Workers
    recipe: Recipe

    def call(self, inputs: Mapping[str, Any], call: int) -> Answer:
        return self._ask("call", dict(inputs), call)

    def call_block(self, points: Array) -> dict[str, Array]:
        return self._ask("call_block", points)

    def _ask(self, method: str, *arguments: Any) -> Any:
        try:
            return self.workers.call(self.recipe, method, *arguments)
        except WorkerTimeout:
            reason = f"the model gave no value within the timeout of {self.recipe.timeout:g} s"
        except WorkerDied as how:
            reason = f"the model's process ended with {how}"
        raise ModelError(reason)
