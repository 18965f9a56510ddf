"""Parametric trends that g may have and that a kernel is slow to learn. The evidence decides."""

from collections.abc import Collection

import numpy as np

from reliability.core.protocols import Array
from reliability.methods.auto.constants import TREND_EVIDENCE, TREND_VARIANCE_SHARE
from reliability.methods.auto.emulator.process.autoregressive import builder, initial_guided_theta
from reliability.methods.auto.emulator.process.min_affine import MinAffine
from reliability.methods.auto.emulator.process.posterior import Process, fit_theta, posterior_loss
from reliability.methods.auto.emulator.process.ridges import QuadraticRidges
from reliability.methods.auto.memory import ProcessFit, TrendFit
from reliability.methods.surrogates.coordinates import Views

# The kinds of trend, by their stored names.
KINDS: dict[str, type[QuadraticRidges] | type[MinAffine]] = {
    "bends": QuadraticRidges,
    "facets": MinAffine,
}


def with_trend(trend: TrendFit, views: Views, values: Array) -> Process:
    source = KINDS[trend["kind"]](np.array(trend["rows"]))
    return builder(views, values, source)(np.array(trend["theta"]))


def fitted_loss(fit: ProcessFit, views: Views, values: Array) -> float:
    """The negative log evidence in the units of the values, with what a trend has had to earn."""
    trend = fit.get("form")
    theta = np.array((trend or fit)["theta"])
    process = with_trend(trend, views, values) if trend else builder(views, values, None)(theta)
    cost = np.size(trend["rows"]) + TREND_EVIDENCE if trend else 0
    return float(process.loss() + 0.5 * theta @ theta + cost)


def find_trend(
    names: Collection[str], views: Views, values: Array, theta: Array, last: TrendFit | None
) -> TrendFit | None:
    """The simplest trend that explains the values far better than a plain process at ``theta``."""
    plain = builder(views, values, None)(theta)
    to_beat, _ = posterior_loss(lambda _: plain, theta)
    start = initial_guided_theta(views.shape.shape[1])
    for name in names:
        kind = KINDS[name]
        earlier = np.array(last["rows"]) if last and last["kind"] == name else None
        found = list(kind.find(views, values, earlier))
        least = min((variance for _, variance in found), default=np.inf)
        if least < TREND_VARIANCE_SHARE * plain.left_out_variance():
            rows = next(rows for rows, variance in found if variance < 3 * least + 1e-8)
            build = builder(views, values, kind(rows))
            fitted = fit_theta(build, [np.array(last["theta"]) if last else start], len(values), 40)
            if posterior_loss(build, fitted)[0] < to_beat - rows.size - TREND_EVIDENCE:
                return TrendFit(kind=name, rows=rows.tolist(), theta=fitted.tolist())
    return None
