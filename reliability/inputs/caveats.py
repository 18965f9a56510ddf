"""What a study's inputs leave in doubt: formulas that break down, and fits beyond their data."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from reliability.inputs.marginals.jumps import Jumping, normal_scores
from reliability.inputs.marginals.marginal import Array, Marginal
from reliability.inputs.transform import Transform
from reliability.inputs.variables import RandomVariable
from reliability.parsing.fields import FieldError

# Distances in standard normal space. A probability of 1e-6 lies beyond _NEAREST_UNDEFINED, and
# one too small for any method to resolve lies beyond _REACH.
_NEAREST_UNDEFINED, _REACH = 4.75, 8.0
# A value is far beyond a sample if a record this many times as long would hardly show it.
LONGER_RECORD = 10
# A fit ignores truncation, which is harmless while that cuts off no more than this.
_MOST_TRUNCATED = 0.01


def check_formulas(transform: Transform, name: str) -> Iterator[str]:
    """Look along rays for parents that give this variable no distribution. Raises FieldError."""
    variable = transform.variables[name]
    if not (variable.conditional and variable.parents):
        return
    axes = transform.axes_of(transform.with_ancestors(variable.parents))
    own = transform.cholesky[axes[:50]]
    mixed = np.random.default_rng(0).standard_normal((50, len(own))) @ own
    directions = np.vstack([own, mixed / np.linalg.norm(mixed, axis=1, keepdims=True)])
    for radius in np.arange(0.25, _REACH + 0.1, 0.25):
        known = transform.values(radius * np.vstack([directions, -directions]), variable.parents)
        if not (undefined := variable.conditional.undefined(known)).any():
            continue
        at = int(undefined.argmax())
        place = ", ".join(
            f"{parent} = {x[at]:.4g}" if x.ndim == 1 else f"{parent} is extreme"
            for parent, x in known.items()
        )
        cure = "Truncate the parents, or bound the formula with max(...)."
        if radius > _NEAREST_UNDEFINED:
            yield (
                f"{name} has no distribution where {place}, {radius:g} standard deviations out. "
                f"There it takes the one at the medians, which may move Pf by about "
                f"{ndtr(0.25 - radius):.0e}. {cure}"
            )
            return
        try:
            variable.conditional.check({parent: x[..., [at]] for parent, x in known.items()})
        except FieldError as error:
            cause = str(error).partition(". ")[0].rstrip(".")
            raise FieldError(f"{cause}, where {place}. {cure}", *error.field) from None


@dataclass(frozen=True)
class FittedSample:
    """The sample of a variable's `fit`, sorted, and the distribution that was fitted to it."""

    name: str
    values: Array
    marginal: Marginal

    def scores(self, x: Array) -> Array:
        return normal_scores(self.marginal, x)

    def extrapolation(self, x: Array) -> str | None:
        """A warning, if one of these values at a design point lies far beyond the sample."""
        count, (least, greatest) = len(self.values), self.values[[0, -1]]
        tails = np.where((x < least) | (x > greatest), ndtr(-np.abs(self.scores(x))), 1.0)
        if not (far := tails < 1 / (LONGER_RECORD * count)).any():
            return None
        at = np.where(far, tails, 1.0).argmin()
        return (
            f"The design point has {self.name} = {x[at]:.4g}, far beyond the data that it was "
            f"fitted to: {count} values from {least:.4g} to {greatest:.4g}. Pf rests on the "
            "extrapolated tail, and its interval leaves out the error of the fit. Try another "
            "distribution, to see how much that matters."
        )


def check_sample(
    sample: FittedSample, variable: RandomVariable, terms: Mapping[str, float]
) -> Iterator[str]:
    """Warn of a bound that the fit implies. Raises FieldError if the fit misreads the sample."""
    if "occurs" in terms and not sample.values.all():
        raise FieldError(
            "with 'occurs', the sample is of the times that it does occur. Remove its zeros.", "fit"
        )
    if bounds := variable.bounds(terms):
        scores = np.linspace(-4, 4, 1601)
        x = sample.marginal.to_physical(scores)
        cut = np.average((x < bounds[0]) | (x > bounds[1]), weights=np.exp(-0.5 * scores**2))
        if cut > _MOST_TRUNCATED:
            raise FieldError(
                f"the truncation cuts off {cut:.0%} of the fitted distribution, and the fit does "
                "not allow for that. Remove it, or give the parameters.",
                "fit",
            )
    if isinstance(sample.marginal, Jumping) or variable.distribution == "beta":
        return
    for bound in sample.marginal.support():
        if np.isfinite(bound) and abs(bound - terms.get("loc", 0.0)) > 1e-9 * sample.values.std():
            yield (
                f"The fit of {sample.name} rules out all values beyond {bound:.4g}, on the "
                f"word of {len(sample.values)} values. Pf may be too low if failure lies there."
            )
