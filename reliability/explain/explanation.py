"""What the last surrogate says about how the structure fails, at no further call of g."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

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
from reliability.explain.design_values import by_score, partial_factors, signed_importance
from reliability.explain.sensitivity import beta_sensitivity
from reliability.inputs import InputModel
from reliability.inputs.values import as_lists
from reliability.methods.no_value import no_value_probability, uncounted

SMALLEST_REGION = 0.01
SMALLEST_ELEMENT = 0.001
SAME_REGION = 0.5
SLOPE_POINTS = 100
_INSIDE = 1e-6
# A design point nearer the median than this has no direction of its own.
_AT_THE_MEDIAN = 0.1


@dataclass(frozen=True)
class FailurePoint:
    """The most likely point of one failure region, and that region's share of Pf.

    ``inputs`` are physical, with a list for an array. ``beta`` is the distance from the median in
    standard normal space.

    ``alpha`` has each variable's signed importance factor here: positive for a resistance, negative
    for a load, and with squares that sum to 1. ``partial_factors`` has, for each variable that the
    study states by quantiles, its ``role``, the ``characteristic`` value with its ``quantile``, and
    the ``factor``. Both are None in a result that was stored without them.
    """

    inputs: dict[str, Any]
    beta: float
    share: float
    alpha: dict[str, float] | None = None
    partial_factors: dict[str, dict[str, Any]] | None = None


@dataclass(frozen=True)
class Explanation:
    failure_points: list[FailurePoint] = field(default_factory=list)
    importance: dict[str, float] = field(default_factory=dict)
    component_shares: dict[str, float] = field(default_factory=dict)
    unsolved_probability: float = 0.0
    governing: dict[str, float] = field(default_factory=dict)
    beta_sensitivity: dict[str, dict[str, Any]] = field(default_factory=dict)


def explain(predictor: Predictor, sample: Sample, context: Context) -> Explanation:
    """Explain the failures in ``sample``, whose weights must sum to Pf."""
    failing = sample.mean <= 0
    if not sample.weights[failing].any():
        return Explanation(unsolved_probability=no_value_probability(context))
    points, weights = sample.points[failing], sample.weights[failing]
    weights = weights / weights.sum()
    typical = context.random("explanation").choice(points, SLOPE_POINTS, p=weights)
    elements = _governing_elements(predictor, points)
    governing = _shares(elements, weights)
    # Modes that share their loads lie in one cone, and only their elements tell them apart.
    modes = [name if governing.get(name, 0) >= SMALLEST_REGION else "" for name in elements]
    return Explanation(
        _failure_points(predictor, points, weights, _regions(points, weights, modes), context),
        _importance(predictor, typical, context),
        _component_shares(predictor, points, weights),
        no_value_probability(context),
        governing,
        beta_sensitivity(predictor, points, sample.weights[failing], context),
    )


def _importance(predictor: Predictor, points: Array, context: Context) -> dict[str, float]:
    """FORM's squared direction cosines, averaged over the failures instead of taken at one.

    Slopes are in each variable's own normal score, so correlation does not mix variables up.
    """
    if context.inputs.has_jumps:
        return importance_by_centres(points, context)
    squares = by_score(slopes(predictor, points), points, context.inputs) ** 2
    squares = squares[:, squares.sum(0) > 0]
    if not squares.size:
        return {}
    return _by_variable((squares / squares.sum(0)).mean(1), context.inputs)


def importance_by_centres(failures: Array, context: Context) -> dict[str, float]:
    """Squared direction cosines of the centre of each cone of failures, averaged over the cones.

    On a flat boundary they are FORM's. Unlike slopes, they show the inputs that trigger a jump.
    """
    inputs, factors = context.inputs, np.zeros(failures.shape[1])
    for rows in cones(failures, np.ones(len(failures)), SMALLEST_REGION):
        centre = failures[rows].mean(axis=0)[None]
        squares = by_score(centre, centre, inputs)[:, 0] ** 2
        factors += len(rows) * squares / squares.sum()
    return _by_variable(factors / factors.sum(), inputs)


def _by_variable(factors: Array, inputs: InputModel) -> dict[str, float]:
    """Sum ``factors`` (d,) over the axes of each variable."""
    return {name: float(factors[axes].sum()) for name, axes in inputs.axes.items()}


def _regions(points: Array, weights: Array, modes: list[str]) -> Iterator[NDArray[np.intp]]:
    """The rows of each cone of each mode's failures."""
    labels = np.array(modes)
    for mode in dict.fromkeys(modes):
        rows = np.flatnonzero(labels == mode)
        if (share := weights[rows].sum()) >= SMALLEST_REGION:
            for cone in cones(points[rows], weights[rows], SMALLEST_REGION / share):
                yield rows[cone]


def _failure_points(
    predictor: Predictor,
    points: Array,
    weights: Array,
    regions: Iterable[NDArray[np.intp]],
    context: Context,
) -> list[FailurePoint]:
    """The most likely point of each region, largest share first. Regions that share one merge."""
    found: list[tuple[Array, float]] = []
    for rows in regions:
        nearest = points[rows[squared_norms(points[rows]).argmin()]]
        point = design_point(predictor, *_on_its_levels(nearest, context.inputs))
        share = float(weights[rows].sum())
        for index, (other, so_far) in enumerate(found):
            if np.linalg.norm(point - other) < SAME_REGION:
                found[index] = other, so_far + share
                break
        else:
            found.append((point, share))
    return [
        _failure_point(predictor, point, share, context.inputs)
        for point, share in sorted(found, key=lambda region: -region[1])
        if share >= SMALLEST_REGION
    ]


def _failure_point(
    predictor: Predictor, point: Array, share: float, inputs: InputModel
) -> FailurePoint:
    values = as_lists(inputs.named(inputs.to_physical(point[None])[0]))
    beta = float(np.linalg.norm(point))
    # The way back to the median is the boundary's normal, also at a corner or a jump.
    to_safety = -point if beta > _AT_THE_MEDIAN else slopes(predictor, point[None])[0]
    alpha = signed_importance(point, to_safety, inputs)
    return FailurePoint(values, beta, share, alpha, partial_factors(values, alpha, inputs))


def _on_its_levels(point: Array, inputs: InputModel) -> tuple[Array, list[int]]:
    """The likeliest point with the same atoms, and the axes of those atoms, which have no slope."""
    if not inputs.has_jumps:
        return point, []
    scores, held = inputs.scores(point[None]), []
    values = inputs.values(point[None], inputs.names)
    for name, variable in inputs.variables.items():
        if variable.jumps and not variable.conditional:
            lower, upper = variable.jumps.interval(values[name].ravel())
            for axis, low, high in zip(inputs.axes_of([name]), lower, upper, strict=True):
                if high - low > 2 * _INSIDE:
                    scores[0, axis] = np.clip(0, low + _INSIDE, high - _INSIDE)
                    held.append(axis)
    return inputs.from_scores(scores)[0], held


def _component_shares(predictor: Predictor, points: Array, weights: Array) -> dict[str, float]:
    """The chance that each component has failed, given that the system has."""
    failing = predictor.failing(points) if isinstance(predictor, HasComponents) else {}
    shares = {name: min(float(weights @ fails), 1.0) for name, fails in failing.items()}
    return shares if len(shares) > 1 else {}


def _governing_elements(predictor: Predictor, points: Array) -> list[str]:
    """The element of the responses that decides g at each point; empty if there is none."""
    learnt = uncounted(predictor)
    return learnt.governing(points) if isinstance(learnt, HasResponses) else [""] * len(points)


def _shares(elements: list[str], weights: Array) -> dict[str, float]:
    """The chance that each element decides g, given failure; largest first."""
    shares: defaultdict[str, float] = defaultdict(float)
    for element, weight in zip(elements, weights.tolist(), strict=True):
        shares[element] += weight
    ranked = sorted(filter(None, shares), key=lambda element: -shares[element])
    return {name: min(shares[name], 1.0) for name in ranked if shares[name] >= SMALLEST_ELEMENT}
