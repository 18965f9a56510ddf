"""The distributions of a study file: their names, and from their parameters to a marginal."""

import inspect
import math
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy import optimize, stats

from reliability.errors import suggest
from reliability.study.fields import FieldError
from reliability.study.marginals import (
    Gumbel,
    Lognormal,
    Marginal,
    Normal,
    Uniform,
    Weibull,
    weibull_cov,
)
from reliability.study.scipy_marginal import ScipyMarginal

_POSITIVE = {"std", "cov", "scale", "shape", "rate", "log_std", "a", "b"}
_WEIBULL_SHAPES = 0.05, 1e5


def _require_mean_above(mean: float, bound: float = 0.0) -> None:
    if mean <= bound:
        raise FieldError(
            f"must be above {bound:g}, where this distribution starts; got {mean:g}. Give the mean "
            "of the variable itself, and for a negative quantity change its sign in g.",
            "mean",
        )


def _lognormal(mean: float, std: float) -> Marginal:
    _require_mean_above(mean)
    log_variance = math.log1p((std / mean) ** 2)
    return Lognormal(math.log(mean) - log_variance / 2, math.sqrt(log_variance))


def _gumbel(mean: float, std: float) -> Marginal:
    scale = std * math.sqrt(6) / math.pi
    return Gumbel(mean - np.euler_gamma * scale, scale)


def _exponential(mean: float, loc: float = 0.0) -> Marginal:
    _require_mean_above(mean, loc)
    return Weibull(1.0, mean - loc, loc)


def _weibull(mean: float, std: float, loc: float = 0.0) -> Marginal:
    _require_mean_above(mean, loc)
    cov = std / (mean - loc)
    largest, smallest = map(weibull_cov, _WEIBULL_SHAPES)
    if not smallest < cov < largest:
        raise FieldError(f"std / mean must lie between {smallest:.2g} and {largest:.2g}.")
    shape = optimize.brentq(lambda shape: weibull_cov(shape) - cov, *_WEIBULL_SHAPES)
    return Weibull(shape, (mean - loc) / math.gamma(1 + 1 / shape), loc)


def _gamma(shape: float, scale: float, loc: float = 0.0) -> Marginal:
    return ScipyMarginal(stats.gamma(shape, loc, scale))


def _gamma_from_moments(mean: float, std: float, loc: float = 0.0) -> Marginal:
    _require_mean_above(mean, loc)
    return _gamma(((mean - loc) / std) ** 2, std**2 / (mean - loc), loc)


def _beta(a: float, b: float, lower: float = 0.0, upper: float = 1.0) -> Marginal:
    if lower >= upper:
        raise FieldError(f"must be above lower ({lower:g}), got {upper:g}.", "upper")
    return ScipyMarginal(stats.beta(a, b, lower, upper - lower))


def _beta_from_moments(mean: float, std: float, lower: float = 0.0, upper: float = 1.0) -> Marginal:
    if not lower < mean < upper:
        raise FieldError(f"must lie between lower ({lower:g}) and upper ({upper:g}).", "mean")
    widest = math.sqrt((mean - lower) * (upper - mean))
    if std >= widest:
        raise FieldError(f"with this mean and these bounds, std must be below {widest:g}.", "std")
    total, share = (widest / std) ** 2 - 1, (mean - lower) / (upper - lower)
    return _beta(total * share, total * (1 - share), lower, upper)


# Each distribution's ways of being stated. The arguments of a way are the keys that it takes.
FAMILIES: dict[str, tuple[Callable[..., Marginal], ...]] = {
    "normal": (Normal, lambda loc, scale: Normal(loc, scale)),
    "lognormal": (_lognormal, Lognormal),
    "gumbel": (_gumbel, Gumbel),
    "uniform": (
        Uniform,
        lambda mean, std: Uniform(mean - math.sqrt(3) * std, mean + math.sqrt(3) * std),
        lambda loc, scale: Uniform(loc, loc + scale),
    ),
    "exponential": (
        _exponential,
        lambda mean, std: Weibull(1.0, std, mean - std),
        lambda rate, loc=0.0: Weibull(1.0, 1 / rate, loc),
        lambda scale, loc=0.0: Weibull(1.0, scale, loc),
    ),
    "weibull": (_weibull, Weibull),
    "gamma": (_gamma_from_moments, _gamma, lambda a, scale=1.0, loc=0.0: _gamma(a, scale, loc)),
    "beta": (
        _beta_from_moments,
        _beta,
        lambda a, b, scale=1.0, loc=0.0: _beta(a, b, loc, loc + scale),
    ),
}
_ALIASES = {
    "n": "normal",
    "gauss": "normal",
    "gaussian": "normal",
    "ln": "lognormal",
    "gumbelmax": "gumbel",
    "exp": "exponential",
}


def canonical_name(name: str) -> str:
    """Our name, or else scipy's, for a distribution in any letter case and hyphenation."""
    from_scipy = [key for key, item in vars(stats).items() if isinstance(item, stats.rv_continuous)]
    known = {key.replace("_", ""): key for key in [*from_scipy, *FAMILIES]} | _ALIASES
    if found := known.get(re.sub(r"[\s_-]", "", name.lower().removeprefix("scipy.stats."))):
        return found
    hint = suggest(name, FAMILIES)
    raise FieldError(f"unknown distribution '{name}'.{hint} Names from scipy.stats work too.")


def parameter_names(family: str) -> list[str]:
    """The keys of all the ways to state one of our own distributions."""
    keys = [key for way in FAMILIES[family] for key in inspect.signature(way).parameters]
    return list(dict.fromkeys([*keys, "cov"]))


def build_marginal(name: str, parameters: Mapping[str, float]) -> Marginal:
    """The marginal with this canonical name. Raises FieldError for parameters that do not fit."""
    if name not in FAMILIES:
        return _from_scipy(name, parameters)
    ways = {way: inspect.signature(way) for way in FAMILIES[name]}
    usage = f"{name} takes " + "; or ".join(map(_usage, ways.values())) + "."
    keys = parameter_names(name)
    for key, value in parameters.items():
        if key not in keys:
            raise FieldError(f"unknown key '{key}'.{suggest(key, keys)} {usage}", key)
        if key in _POSITIVE and value <= 0:
            cure = "Write a quantity without scatter as a plain number, like 'K: 1.5'."
            raise FieldError(f"must be positive, got {value:g}. {cure}", key)
    arguments = _with_std(parameters)
    if arguments.get("lower", -math.inf) >= arguments.get("upper", math.inf):
        raise FieldError(f"must be above lower ({arguments['lower']:g}).", "upper")
    for way, signature in ways.items():
        try:
            signature.bind(**arguments)
        except TypeError:
            continue
        return way(**arguments)
    raise FieldError(f"{usage} Got {', '.join(parameters) or 'none of these'}.")


def _usage(signature: inspect.Signature) -> str:
    required = [key for key, item in signature.parameters.items() if item.default is item.empty]
    return " and ".join(required).replace(" std", " std (or cov)")


def _with_std(parameters: Mapping[str, float]) -> dict[str, float]:
    """The parameters with `cov` turned into `std`."""
    arguments = dict(parameters)
    if "cov" in arguments and "std" in arguments:
        raise FieldError("give std or cov, not both.", "cov")
    if "cov" in arguments and "mean" in arguments:
        if arguments["mean"] == 0:
            raise FieldError("cov is std / |mean|, and the mean is 0. Give std instead.", "cov")
        arguments["std"] = arguments.pop("cov") * abs(arguments["mean"])
    return arguments


def _from_scipy(name: str, parameters: Mapping[str, float]) -> Marginal:
    if name == "vonmises":
        raise FieldError("vonmises is periodic, so it has no tails. Use vonmises_line.")
    family: Any = getattr(stats, name)
    shapes = {shape.lower(): shape for shape in re.findall(r"\w+", family.shapes or "")}
    keys = [*shapes, "loc", "scale"]
    usage = f"scipy.stats.{name} takes its own parameters: {', '.join(keys)}."
    for key in parameters:
        if key not in keys:
            raise FieldError(f"unknown key '{key}'. {usage}", key)
    if missing := [shape for shape in shapes if shape not in parameters]:
        raise FieldError(f"'{missing[0]}' is missing. {usage}")
    distribution = family(**{shapes.get(key, key): value for key, value in parameters.items()})
    if np.isnan(distribution.support()).any():
        raise FieldError(f"the parameters are out of range. See the manual of scipy.stats.{name}.")
    return ScipyMarginal(distribution)
