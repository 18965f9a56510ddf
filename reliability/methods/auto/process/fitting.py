"""Fit a process again as values come in, and keep score of what it had predicted for them."""

from collections.abc import Callable, Collection

import numpy as np

from reliability.core.protocols import Array
from reliability.methods.auto.constants import (
    CLIFF_RESIDUAL,
    FORGETTING,
    INITIAL_INFLATION,
    LARGEST_RESIDUAL,
    MISSED_FAILURE_INFLATION,
    MISSED_FAILURE_RESIDUAL,
    MOST_MISSED_FAILURES,
    OUTLIER_RESIDUAL,
    PLUG_IN_ALLOWANCE,
)
from reliability.methods.auto.memory import Fit
from reliability.methods.auto.process.autoregressive import (
    builder,
    initial_guided_theta,
)
from reliability.methods.auto.process.kernel import PRIOR
from reliability.methods.auto.process.posterior import Process, fit_theta
from reliability.methods.auto.process.shared import SharedProcess
from reliability.methods.auto.process.trends import find_trend, with_trend
from reliability.methods.surrogates.coordinates import Views


def _builder(
    views: Views, values: Array, cheap: Process | None
) -> Callable[[Array], Process | SharedProcess]:
    if values.ndim == 1:
        return builder(views, values, cheap)
    return lambda theta: SharedProcess(views, values, PRIOR.kernel(theta))


def update(
    last: Fit | None,
    views: Views,
    values: Array,
    cheap: Process | None,
    *,
    trends: Collection[str],
    is_margin: bool = True,
    is_spare: bool = False,
) -> Fit:
    """Check the last fit against the new values, (n,) or (n, k), then refit.

    A spare process, which another model has beaten, is tuned only now and then.
    """
    count, build = len(values), _builder(views, values, cheap)
    fresh = (initial_guided_theta if cheap else PRIOR.initial_theta)(views.shape.shape[1])
    if last is None or len(last["theta"]) != len(fresh):
        theta = fit_theta(build, [fresh], count, effort=60)
        return Fit(theta=theta.tolist(), count=count, tuned=count, surprises=[], ambushes=0)

    seen, tuned, theta = last["count"], last["tuned"], np.array(last["theta"])
    old, new = views.take(slice(seen)), views.take(slice(seen, None))
    misses, residuals = np.empty((2, 0))
    trend = last.get("form")
    if count > seen:
        known = old, values[:seen]
        before = with_trend(trend, *known) if trend else _builder(*known, cheap)(theta)
        misses, stds = before.residuals(new, values[seen:])
        residuals = misses / stds
    has_outlier = bool((np.abs(residuals) > OUTLIER_RESIDUAL).any())
    missed = (residuals < -MISSED_FAILURE_RESIDUAL) & (misses < -0.5)
    missed &= is_margin and values[seen:] <= 0
    # A fit to fewer values than a plane needs has ruled nothing out.
    missed &= seen >= max(7, views.shape.shape[1] + 3)
    # Among many points one more changes the hyperparameters little, unless it is an outlier.
    is_due = count >= 1.07 * tuned or has_outlier or (cheap and count < 60)
    if count >= 1.15 * tuned if is_spare else is_due:
        restart = count < 60 and (has_outlier or count // 4 > tuned // 4)
        restart |= int(np.log(count) * 4) > int(np.log(tuned) * 4)
        theta = fit_theta(build, [theta, fresh] if restart else [theta], count, effort=40)
        trend = find_trend(trends, views, values, theta, trend) if trends else None
        tuned = count
    return Fit(
        theta=theta.tolist(),
        count=count,
        tuned=tuned,
        surprises=[*last["surprises"], *residuals.tolist()][-20:],
        ambushes=last["ambushes"] + int(missed.sum()),
        form=trend,
    )


def inflation(fit: Fit, dimension: int) -> float:
    """The factor on each standard deviation: the RMS of recent residuals, with allowances."""
    squares = np.minimum(np.abs(fit["surprises"][::-1]), LARGEST_RESIDUAL) ** 2
    squares = np.append(squares, [INITIAL_INFLATION**2] * 2)
    mean_square = np.average(squares, weights=FORGETTING ** np.arange(len(squares)))
    allowance = 1 + PLUG_IN_ALLOWANCE / max(fit["count"] - dimension - 1, 4)
    allowance += MISSED_FAILURE_INFLATION * min(fit["ambushes"], MOST_MISSED_FAILURES)
    return allowance * max(1.0, float(mean_square)) ** 0.5


def shows_cliff(last: Fit | None, fit: Fit, iteration: int) -> bool:
    """Whether a missed failure is worth a warning. The first fits to a smooth g have mild ones."""
    if last is None or fit["ambushes"] == last["ambushes"]:
        return False
    return iteration > 4 or min(fit["surprises"][last["count"] - fit["count"] :]) < -CLIFF_RESIDUAL
