"""What a method on g itself is given, and what it reports."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from reliability.core.protocols import Array, Part
from reliability.core.status import Status


@dataclass
class Sampler:
    """All that an algorithm may know: g in standard normal space, a stream and a budget."""

    evaluate_block: Callable[[int, Array, int | None], tuple[Array, int]]
    dimension: int
    random: np.random.Generator
    max_calls: int
    calls: int = 0
    blocks: int = 0
    modes: int = 1  # the system's cut sets, known once a block has been evaluated

    @property
    def calls_left(self) -> int:
        return self.max_calls - self.calls

    def evaluate(self, points: Array, mode: int | None = None) -> Array:
        """g (n,) of the system or one mode at points (n, d). A ModelError ends the run."""
        assert len(points) <= self.calls_left, "an algorithm must keep to its budget"
        self.calls += len(points)
        self.blocks += 1
        values, self.modes = self.evaluate_block(self.blocks, points, mode)
        return values


@dataclass(frozen=True)
class Report:
    """The estimate after an iteration, and a status if it is the last."""

    pf: float
    interval: tuple[float, float]
    measure: float
    status: Status | None = None
    metrics: dict[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


class Algorithm(Part):
    """Base of a method on g itself. Its fields are the options of the ``method`` mapping."""

    follows_slopes: ClassVar[bool] = False

    def fewest_calls(self, dimension: int) -> int:
        """The number of calls that the first estimate costs."""
        return 1

    @abstractmethod
    def reports(self, sampler: Sampler) -> Iterator[Report]:
        """Iterate until a report has a status. The same values must lead to the same points."""
