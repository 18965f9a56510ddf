"""A distribution's parameters from its quantiles, such as a characteristic value."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from reliability.inputs.marginals.distributions import build_marginal
from reliability.inputs.marginals.parameters import Parameter, functions_for, has_arrays, require
from reliability.parsing.fields import FieldError

Parameters = dict[str, Parameter]
# Pairs of a probability and the value that is not exceeded with it.
Quantiles = list[tuple[float, Parameter]]

# The families that are a scale times a shape: the shape's key, and its values from narrow to wide.
_SHAPES = {
    "lognormal": ("log_std", np.geomspace(1e-6, 20, 300)),
    "weibull": ("shape", np.geomspace(1e6, 0.05, 300)),
    "frechet": ("shape", np.geomspace(1e6, 0.05, 300)),
    "gamma": ("shape", np.geomspace(1e8, 0.05, 300)),
}
_COVS = np.geomspace(1e-4, 5, 600)
_START_AT_ZERO = "exponential", "rayleigh"
_NO_SUCH = "no {} distribution has these values. Check which side each quantile is on."


def from_quantiles(family: str, quantiles: Quantiles, others: Parameters) -> Parameters:
    """Parameters that `build_marginal` takes, given quantiles and `others` in place of some."""
    if family in ("beta", "triangular", "poisson"):
        raise FieldError(f"{family} cannot be stated by quantiles. Give its own parameters.")
    for key in others.keys() & {"std", "cov"}:
        require(others[key] > 0, lambda: "must be positive.", key)
    solve = _scale_and_shape if family in _SHAPES else _location_and_scale
    return solve(family, quantiles, dict(others))


def _quantile(family: str, parameters: Mapping[str, Parameter], probability: float) -> Parameter:
    value = build_marginal(family, parameters).to_physical(ndtri(np.array([probability])))
    return value if has_arrays(*parameters.values()) else value.item()


def _check_count(family: str, quantiles: Quantiles, keys: list[str], usage: str) -> None:
    if len(quantiles) + len(keys) != 2:
        got = " and ".join([f"{len(quantiles)} quantile(s)", *keys])
        raise FieldError(f"{family} takes two quantiles, or one with {usage}; got {got}.")


def _location_and_scale(family: str, quantiles: Quantiles, fixed: Parameters) -> Parameters:
    """Solve for loc and scale: each given value is one linear equation, a loc + b scale = c."""
    known = "mean", "std", "cov", "loc", "scale", "lower", "upper"
    given = {key: fixed.pop(key) for key in known if key in fixed}
    if family in _START_AT_ZERO and len(quantiles) + len(given) == 1:
        given["loc"] = 0.0
    _check_count(family, quantiles, list(given), "mean, std or cov")
    standard = fixed | {"loc": 0.0, "scale": 1.0}
    rows: list[tuple[Any, Any, Any]] = [
        (1, _quantile(family, standard, p), x) for p, x in quantiles
    ]
    mean, std = build_marginal(family, standard).moments()
    sign = np.sign(quantiles[0][1])
    for key, value in given.items():
        if key == "cov":
            rows.append((-sign * value, std - sign * value * mean, 0))
        else:
            factors = {"mean": (1, mean), "std": (0, std), "scale": (0, 1), "upper": (1, 1)}
            rows.append((*factors.get(key, (1, 0)), value))
    (a, b, c), (d, e, f) = rows
    with np.errstate(all="ignore"):
        loc, scale = (np.divide(top, a * e - b * d) for top in (c * e - b * f, a * f - c * d))
    require(np.isfinite(scale) & (scale > 0), lambda: _NO_SUCH.format(family))
    return fixed | {"loc": loc, "scale": scale}


def _scale_and_shape(family: str, quantiles: Quantiles, given: Parameters) -> Parameters:
    """Solve for a family in which x - loc is a factor times a shape, given or searched for."""
    (own_key, shapes), (probability, value) = _SHAPES[family], quantiles[0]
    start = {"loc": given.pop("loc")} if "loc" in given else {}
    loc, usage = start.get("loc", 0.0), f"mean, std, cov or {own_key}"
    _check_count(family, quantiles, list(given), usage)
    if other := given.keys() - {"mean", "std", "cov", own_key}:
        raise FieldError(f"beside a quantile, {family} takes {usage}.", *other)
    require(value > loc, lambda: f"its values lie above {loc:g}; got {value:g}.")
    key = own_key if own_key in given or not given else "cov"

    def sized(spread: Parameter, factor: Parameter) -> Parameters:
        if key == "log_std":
            return {key: spread, "log_mean": functions_for(factor).log(factor)}
        return {key: spread, "mean" if key == "cov" else "scale": factor}

    def factor_at(spread: Parameter) -> Parameter:
        return (value - loc) / _quantile(family, sized(spread, 1.0), probability)

    def miss(spreads: Parameter) -> Parameter:
        factor = factor_at(spreads)
        if not given:
            second, wanted = quantiles[1]
            return loc + factor * _quantile(family, sized(spreads, 1.0), second) - wanted
        mean, std = loc + factor, factor * spreads
        ((name, wanted),) = given.items()
        return {"mean": mean, "std": std, "cov": std / np.abs(mean)}[name] - wanted

    if key in given and not (key == "cov" and start):
        spread = given[key]
    elif has_arrays(value, loc, *given.values()):
        raise FieldError(f"with a formula, give a quantile with {own_key}, or with cov and no loc.")
    else:
        trials = _COVS if key == "cov" else shapes
        with np.errstate(all="ignore"):
            misses = miss(trials)
        # A mean and an upper quantile also fit a second, absurdly skewed distribution.
        crossings = np.flatnonzero(misses[:-1] * misses[1:] <= 0)
        if not len(crossings):
            raise FieldError(_NO_SUCH.format(family))
        ends = trials[crossings[0] : crossings[0] + 2]
        spread = brentq(lambda trial: miss(np.array([trial])).item(), *ends, xtol=1e-15)
    factor = factor_at(spread)
    if key == "cov":
        return start | {"mean": loc + factor, "std": spread * factor}
    return start | sized(spread, factor)
