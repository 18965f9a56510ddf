"""The map between one version of a study's inputs and the space that all versions share."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reliability.arrays import Array
from reliability.inputs.common_space import CONSTANT_REACH
from reliability.inputs.marginals.marginal import LARGEST_U
from reliability.inputs.model import InputModel
from reliability.inputs.values import Values

_BEYOND = 25.0


@dataclass(frozen=True)
class Embedding:
    """Places the points of ``inputs`` in the common ``space``, and back.

    ``moved`` are the variables that have another distribution there. ``fixed`` has the value of
    each constant of ``inputs`` that is a variable there.
    """

    inputs: InputModel
    space: InputModel
    moved: Sequence[str]
    fixed: Mapping[str, float]

    def to_space(self, points: Array) -> Array:
        """The points (n, d) of the common space that have the same physical values."""
        own = self.inputs
        scores = own.scores_by_name(points, own.names)
        values = own.values_at({name: scores[name] for name in own.with_ancestors(self.moved)})
        for name in self.moved:
            found = self.space.variables[name].to_scores(values[name], {})
            scores[name] = np.nan_to_num(found, nan=LARGEST_U).clip(-LARGEST_U, LARGEST_U)
        for name, score in self._fixed_scores.items():
            scores[name] = np.full((1, len(points)), score)
        return self.space.from_scores(np.vstack([scores[name] for name in self.space.names]).T)

    @cached_property
    def _fixed_scores(self) -> dict[str, float]:
        return {
            name: float(self.space.variables[name].to_scores(np.array([value]), {}).item())
            for name, value in self.fixed.items()
        }

    def from_space(self, points: Array, calls: Sequence[Values]) -> Array:
        """The own points of calls, given their common ``points`` and their physical inputs.

        Calls that the own distributions rule out are put far away, and apart from each other.
        """
        own = self.inputs
        scores = self.space.scores_by_name(points, self.space.names)
        known = own.split(np.reshape([own.row(values) for values in calls], (-1, own.width)))
        with np.errstate(all="ignore"):
            for name in self.moved:
                found = own.variables[name].to_scores(known[name], known)
                beyond = np.where(found < 0, -_BEYOND, _BEYOND) + scores[name]
                scores[name] = np.where(np.abs(found) < _BEYOND, found, beyond)
        return own.from_scores(np.vstack([scores[name] for name in own.names]).T)

    def locate(self, points: Array) -> tuple[Array, list[Values]]:
        """The common points of own ``points``, and the inputs that a model gets at each."""
        named = (
            self.inputs.named(row) | dict(self.fixed) for row in self.inputs.to_physical(points)
        )
        in_order = [{name: values[name] for name in self.space.names} for values in named]
        return self.to_space(points), in_order

    def holds(self, call: Values, names: Iterable[str] | None = None) -> bool:
        """Whether a call had the fixed values: all of them, or those of these constants."""
        return all(
            call[name] == self.fixed[name] for name in (self.fixed if names is None else names)
        )

    def gap(self, others: Iterable[float]) -> float:
        """From the only fixed value to the nearest of the others, as a share of its range."""
        ((name, value),) = self.fixed.items()
        own, *scores = self.space.variables[name].marginal.to_standard(np.array([value, *others]))
        return float(np.abs(np.subtract(scores, own)).min(initial=np.inf)) / (2 * CONSTANT_REACH)
