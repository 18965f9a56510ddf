"""Scores that follow the physical values smoothly, one for each axis: what a surrogate sees.

A variable's own normal score will not do where its value jumps, or moves with its parents. The
score of its value under a smooth stand-in distribution takes that place. The terms of a reduced
field shrink with their size, so that distance is that between the fields themselves.

Saved surrogates are functions of these scores, so to change them is to change that format.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reliability.inputs.marginals.marginal import Array, Lognormal, Marginal, Normal
from reliability.inputs.transform import Transform

# A stand-in gives the score _FARTHEST to the farthest value within the first reach that moves it.
_FARTHEST, _REACHES = 4.0, (4.5, 9.0, 37.0)
# Beyond about this score a stand-in's values grow exponentially, so that no level lies far out.
_KNEE = 8.0
_STEPS = 91


@dataclass(frozen=True)
class StandIn:
    """Nearly a normal or a lognormal distribution. Its parameters may be columns (k, 1)."""

    centre: Array
    spread: Array
    is_log: bool

    def to_physical(self, u: Array) -> Array:
        x = self.centre + self.spread * _KNEE * np.sinh(u / _KNEE)
        return np.exp(x) if self.is_log else x

    def to_standard(self, x: Array) -> Array:
        offsets = (np.log(x.clip(1e-300)) if self.is_log else x) - self.centre
        return _KNEE * np.arcsinh(offsets / (_KNEE * self.spread))

    def support(self) -> tuple[float, float]:
        return 0.0 if self.is_log else -math.inf, math.inf

    def moments(self) -> tuple[float, float]:
        family = Lognormal if self.is_log else Normal
        return family(self.centre.item(), self.spread.item()).moments()


class SmoothScores:
    """The smooth scores of a transform. `marginals` maps each axis's score to a physical value."""

    def __init__(self, transform: Transform) -> None:
        self._transform, self._stand_ins = transform, dict[str, StandIn]()
        self.marginals: list[Marginal] = []
        for name, variable in transform.variables.items():
            if variable.reduced:
                self.marginals += [Normal(0.0, 1.0)] * variable.dimension
            elif variable.jumps or variable.conditional:
                whole = self._stand_ins[name] = _stand_in(transform, name)
                elements = zip(whole.centre, whole.spread, strict=True)
                self.marginals += [StandIn(*element, whole.is_log) for element in elements]
            else:
                self.marginals += [variable.marginal] * variable.dimension

    def axes(self, names: Sequence[str]) -> list[int]:
        """The axes whose smooth scores determine the values of these variables."""
        return self._transform.axes_of(self._telling(names))

    def at(self, u: Array, names: Sequence[str] | None = None) -> Array:
        """The smooth scores (n, m) of points u (n, d), on the `axes` of `names` or on all axes."""
        transform = self._transform
        names = transform.names if names is None else self._telling(names)
        scores = transform.scores_by_name(u, names)
        needed = transform.with_ancestors(name for name in names if name in self._stand_ins)
        values = transform.values_at({name: scores[name] for name in needed})
        rows = []
        for name in names:
            if name in self._stand_ins:
                rows.append(self._stand_ins[name].to_standard(np.atleast_2d(values[name])))
            elif field := transform.variables[name].reduced:
                rows.append(field.sizes[:, None] * scores[name])
            else:
                rows.append(scores[name])
        return np.ascontiguousarray(np.vstack(rows).T)

    def _telling(self, names: Sequence[str]) -> list[str]:
        """`names`, and the parents of reduced fields, whose terms alone do not fix their values."""
        variables, telling = self._transform.variables, list(names)
        for name in telling:  # grows as it is read
            if variables[name].reduced:
                telling += [parent for parent in variables[name].parents if parent not in telling]
        return telling


def _stand_in(transform: Transform, name: str) -> StandIn:
    """A variable's stand-in, as wide as its own and its ancestors' scores move its value."""
    names = transform.with_ancestors([name])
    is_log = isinstance(transform.variables[name].marginal, Lognormal)
    steps = np.hstack(
        [np.zeros((len(names), 1)), np.kron(np.linspace(-1, 1, _STEPS), np.eye(len(names)))]
    )
    spread = np.zeros((transform.variables[name].size or 1, 1))
    for reach in _REACHES:
        scores = {
            other: np.tile(reach * row, (transform.variables[other].dimension, 1))
            for other, row in zip(names, steps, strict=True)
        }
        x = np.atleast_2d(transform.values_at(scores)[name])
        x = np.log(x.clip(1e-300)) if is_log else x
        moves = np.abs(x[:, 1:] - x[:, :1]).reshape(len(x), _STEPS, -1).max(1)
        spread = np.where(spread > 0, spread, np.linalg.norm(moves, axis=1)[:, None] / _FARTHEST)
        if spread.all():
            break
    return StandIn(x[:, :1], np.where(spread > 0, spread, 1.0), is_log)
