"""Fit a process again as values come in, and keep score of what it had predicted for them."""

from collections.abc import Callable
from functools import partial
from typing import NotRequired, TypedDict

import numpy as np

from reliability.protocols import Array
from reliability.surrogates.layered.coordinates import Views
from reliability.surrogates.layered.forms import Form, find_form, guided_by
from reliability.surrogates.layered.guided import Guide, GuidedProcess, initial_guided_theta
from reliability.surrogates.layered.kernel import initial_theta
from reliability.surrogates.layered.process import Process, fit_theta

# Each older prediction counts this much less towards the caution than the next.
FORGETTING = 0.8
# A larger miss counts as this one: the refit has learnt from it too.
LARGEST_SURPRISE = 4.0
# What the caution is before any prediction has been checked.
INITIAL_CAUTION = 1.5
# Hyperparameters are fitted, not integrated over, which hides part of the doubt: most while
# few points are left over from fitting a plane. The caution grows by this, divided by their number.
PLUG_IN_ALLOWANCE = 2.0
# A failure where the fit saw safety by this many standard deviations, and by half the spread of the
# data, is an ambush. Unlike other surprises it is not forgotten: g has shown that it has cliffs.
AMBUSH_SURPRISE, AMBUSH_CAUTION, MOST_AMBUSHES = 6.0, 0.5, 4
CLIFF_SURPRISE = 30.0


class Fit(TypedDict):
    """What one process carries from iteration to iteration."""

    theta: list[float]
    count: int  # values seen
    tuned: int  # values seen when theta was last fitted
    surprises: list[float]
    ambushes: int
    form: NotRequired[Form | None]  # predicts in place of the plain process at theta


def builder(views: Views, values: Array, cheap: Process | None) -> Callable[..., Process]:
    """Makes the process for these data from theta, and optionally a caution."""
    if cheap is None:
        return partial(Process, views, values)
    return partial(GuidedProcess, views, values, guide=Guide(cheap, views))


def update(
    last: Fit | None, views: Views, values: Array, cheap: Process | None, *, forms: bool
) -> Fit:
    """Check the last fit against the new values, then refit."""
    count, build = len(values), builder(views, values, cheap)
    fresh = (initial_guided_theta if cheap else initial_theta)(views.shape.shape[1])
    if last is None:
        theta = fit_theta(build, [fresh], count, effort=60)
        return Fit(theta=theta.tolist(), count=count, tuned=count, surprises=[], ambushes=0)

    seen, tuned, theta = last["count"], last["tuned"], np.array(last["theta"])
    old, new = (Views(*(view[rows] for view in views)) for rows in (slice(seen), slice(seen, None)))
    misses, surprises = np.empty((2, 0))
    form = last.get("form")
    if count > seen:
        known = old, values[:seen]
        before = guided_by(form, *known) if form else builder(*known, cheap)(theta)
        misses, spreads = before.misses(new, values[seen:])
        surprises = misses / spreads
    startled = bool((np.abs(surprises) > LARGEST_SURPRISE).any())
    ambushed = (values[seen:] <= 0) & (surprises < -AMBUSH_SURPRISE) & (misses < -0.5)
    # A fit to fewer values than a plane needs has ruled nothing out.
    ambushed &= seen >= max(7, views.shape.shape[1] + 3)
    # Among many points one more changes the hyperparameters little, unless it is a surprise.
    if count >= 1.04 * tuned or startled or (cheap and count < 60):
        restart = count < 60 and (startled or count // 4 > tuned // 4)
        restart |= int(np.log(count) * 4) > int(np.log(tuned) * 4)
        theta = fit_theta(build, [theta, fresh] if restart else [theta], count, effort=40)
        form = find_form(views, values, theta, form) if forms else None
        tuned = count
    return Fit(
        theta=theta.tolist(),
        count=count,
        tuned=tuned,
        surprises=[*last["surprises"], *surprises.tolist()][-20:],
        ambushes=last["ambushes"] + int(ambushed.sum()),
        form=form,
    )


def caution(fit: Fit, dimension: int) -> float:
    """The factor on every spread: the root mean square of recent surprises, with allowances."""
    squares = np.minimum(np.abs(fit["surprises"][::-1]), LARGEST_SURPRISE) ** 2
    squares = np.append(squares, [INITIAL_CAUTION**2] * 2)
    mean_square = np.average(squares, weights=FORGETTING ** np.arange(len(squares)))
    allowance = 1 + PLUG_IN_ALLOWANCE / max(fit["count"] - dimension - 1, 4)
    allowance += AMBUSH_CAUTION * min(fit["ambushes"], MOST_AMBUSHES)
    return allowance * max(1.0, float(mean_square)) ** 0.5


def shows_cliff(last: Fit | None, fit: Fit, iteration: int) -> bool:
    """Whether a new ambush is worth a warning. The first fits to a smooth g have mild ones too."""
    if last is None or fit["ambushes"] == last["ambushes"]:
        return False
    return iteration > 4 or min(fit["surprises"][last["count"] - fit["count"] :]) < -CLIFF_SURPRISE
