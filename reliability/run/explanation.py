"""What the last surrogate says about how the structure fails, at no further call of g."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from reliability.core.design_point import design_point, slopes
from reliability.core.geometry import cones, squared_norms
from reliability.core.protocols import (
    Array,
    Context,
    HasComponents,
    HasResponses,
    Predictor,
    Sample,
)
from reliability.methods.no_value import Counted, no_value_probability

SMALLEST_REGION = 0.01
SMALLEST_ELEMENT = 0.001
SAME_REGION = 0.5
SLOPE_POINTS = 100


@dataclass(frozen=True)
class FailurePoint:
    """The most likely point of one failure region, and that region's share of Pf.

    ``inputs`` are physical; ``beta`` is the distance from the median in standard normal space.
    """

    inputs: dict[str, float]
    beta: float
    share: float


@dataclass(frozen=True)
class Explanation:
    failure_points: list[FailurePoint] = field(default_factory=list)
    importance: dict[str, float] = field(default_factory=dict)
    component_shares: dict[str, float] = field(default_factory=dict)
    unsolved_probability: float = 0.0
    governing: dict[str, float] = field(default_factory=dict)


def explain(predictor: Predictor, sample: Sample, context: Context) -> Explanation:
    failing = sample.mean <= 0
    if not failing.any():
        return Explanation(unsolved_probability=no_value_probability(context))
    points, weights = sample.points[failing], sample.weights[failing]
    weights = weights / weights.sum()
    typical = context.random("explanation").choice(points, SLOPE_POINTS, p=weights)
    return Explanation(
        _failure_points(predictor, points, weights, context),
        _importance(predictor, typical, context),
        _component_shares(predictor, points, weights),
        no_value_probability(context),
        _governing(predictor, points, weights),
    )


def _importance(predictor: Predictor, points: Array, context: Context) -> dict[str, float]:
    """FORM's squared direction cosines, averaged over the failures instead of taken at one.

    Slopes are in each variable's own normal score, so correlation does not mix variables up.
    """
    squares = np.linalg.solve(context.inputs.cholesky.T, slopes(predictor, points).T) ** 2
    squares = squares[:, squares.sum(0) > 0]
    if not squares.size:
        return {}
    factors = (squares / squares.sum(0)).mean(1)
    return dict(zip(context.inputs.names, factors.tolist(), strict=True))


def _failure_points(
    predictor: Predictor, points: Array, weights: Array, context: Context
) -> list[FailurePoint]:
    """Cones of failures that lead to the same most likely point are one region."""
    found: list[tuple[Array, float]] = []
    for rows in cones(points, weights, SMALLEST_REGION):
        nearest = points[rows[squared_norms(points[rows]).argmin()]]
        point, share = design_point(predictor, nearest), float(weights[rows].sum())
        for index, (other, so_far) in enumerate(found):
            if np.linalg.norm(point - other) < SAME_REGION:
                found[index] = other, so_far + share
                break
        else:
            found.append((point, share))
    names, to_physical = context.inputs.names, context.inputs.to_physical
    return [
        FailurePoint(
            dict(zip(names, to_physical(point[None])[0].tolist(), strict=True)),
            float(np.linalg.norm(point)),
            share,
        )
        for point, share in sorted(found, key=lambda region: -region[1])
        if share >= SMALLEST_REGION
    ]


def _component_shares(predictor: Predictor, points: Array, weights: Array) -> dict[str, float]:
    """The chance that each component has failed, given that the system has."""
    failing = predictor.failing(points) if isinstance(predictor, HasComponents) else {}
    shares = {name: min(float(weights @ fails), 1.0) for name, fails in failing.items()}
    return shares if len(shares) > 1 else {}


def _governing(predictor: Predictor, points: Array, weights: Array) -> dict[str, float]:
    """The chance that each element of the responses decides g, given failure; largest first."""
    learnt = predictor.inner if isinstance(predictor, Counted) else predictor
    if not isinstance(learnt, HasResponses):
        return {}
    shares: defaultdict[str, float] = defaultdict(float)
    for element, weight in zip(learnt.governing(points), weights.tolist(), strict=True):
        shares[element] += weight
    ranked = sorted(filter(None, shares), key=lambda element: -shares[element])
    return {name: min(shares[name], 1.0) for name in ranked if shares[name] >= SMALLEST_ELEMENT}
