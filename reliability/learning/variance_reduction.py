"""Batches that remove the most uncertainty from Pf."""

from typing import cast

import numpy as np
from scipy.special import ndtr

from reliability.estimators.posterior import doubtful
from reliability.learning.belief import follow_leads, note_confirmations, place_probes, probes_owed
from reliability.learning.search import is_new
from reliability.protocols import (
    JOINT_POSTERIOR,
    PROBES,
    Array,
    Batch,
    Context,
    Estimate,
    JointPredictor,
    LearningFunction,
    Part,
    Predictor,
)

BOUNDARY_POINTS = 300
# Probes start once the interval is within this multiple of the width that is wanted.
NEARLY_THERE = 2.5
# How much the doubt along the boundary counts beside the doubt in its integral. The integral
# alone would trust errors to cancel, which they do only if the kernel is right.
LOCAL_WEIGHT = 0.5


class VarianceReduction(Part):
    """Pick the points whose values would tell most about Pf, and the probes that are owed.

    Each pick conditions the covariance for the next, so a batch spreads out with no refit. The
    learning function shortlists the candidates.
    """

    needs = (JOINT_POSTERIOR,)
    offers = (PROBES,)

    def select(
        self,
        size: int,
        learning: LearningFunction,
        predictor: Predictor,
        estimate: Estimate,
        context: Context,
    ) -> Batch:
        joint, sample = cast(JointPredictor, predictor), estimate.sample
        nearly = context.goal.shortfall(estimate.pf, estimate.interval) < NEARLY_THERE
        probes = probes_owed(context) if nearly else 0
        leads = follow_leads(size, joint, estimate, context)
        size -= len(leads)
        rows, weights = doubtful(sample, BOUNDARY_POINTS, context.random("batch"))
        picks = leads[:0]
        if len(rows) and size > probes:
            points = sample.points[rows]
            scores = learning.log_score(points, sample.mean[rows], sample.std[rows], context)
            allowed = (scores >= np.quantile(scores, 0.2)) & is_new(points, context, leads)
            picks = _most_telling(size - probes, joint, points, weights, allowed)
        note_confirmations(max(size - probes, 0) if nearly else 0, context)
        # Where no doubt is left to remove, the calls go to the search for what was overlooked.
        if len(picks) < size:
            picks = np.vstack([picks, place_probes(size - len(picks), joint, estimate, context)])
        return Batch(np.vstack([leads, picks]))


def _most_telling(
    count: int, joint: JointPredictor, points: Array, weights: Array, allowed: np.ndarray
) -> Array:
    mean, std = joint.components(points)
    margin = mean / std
    # The slope of Pf in each point's value, in units of that value's standard deviation.
    slopes = weights[:, None] * np.exp(-0.5 * margin**2) * _pivotal(joint, ndtr(-margin))
    slopes /= slopes.sum() or 1.0
    active = np.flatnonzero(slopes.sum(0) > 1e-4)
    if not len(active):
        return points[:0]
    slopes, std = slopes.T[active], std.T[active]
    covariances = np.array([joint.covariance(points, component) for component in active.tolist()])
    covariances /= std[:, :, None] * std[:, None, :]

    rows: list[int] = []
    allowed = allowed.copy()
    while len(rows) < count and allowed.any():
        variances = np.einsum("kjj->kj", covariances).clip(0) + 1e-3
        integral = np.einsum("kj,kjc->kc", slopes, covariances) ** 2 / variances
        local = np.einsum("kj,kjc->kc", slopes * slopes.sum(1)[:, None], covariances**2) / variances
        gain = (integral + LOCAL_WEIGHT * local).sum(0)
        row = int(np.where(allowed, gain, -1).argmax())
        rows.append(row)
        allowed[row] = False
        column = covariances[:, row] / np.sqrt(variances[:, row, None])
        covariances -= column[:, :, None] * column[:, None, :]
    return points[rows]


def _pivotal(joint: JointPredictor, failing: Array) -> Array:
    """The chance (n, k) that a component's sign decides the system's, with cut sets independent."""
    cut_sets = joint.system.cut_sets(joint.names)

    def survival(component: int, state: float) -> Array:
        chances = failing.copy()
        chances[:, component] = state
        return np.prod([1 - chances[:, cut_set].prod(1) for cut_set in cut_sets], axis=0)

    return np.transpose([survival(k, 0.0) - survival(k, 1.0) for k in range(len(joint.names))])
