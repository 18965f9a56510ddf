"""The distributions of a study file: their names, and from their parameters to a marginal."""

import inspect
import math
import re
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Any

import numpy as np
from scipy import optimize, special, stats

from reliability.errors import suggest
from reliability.inputs.marginals.jumps import Discrete
from reliability.inputs.marginals.marginal import (
    Array,
    Gev,
    Gumbel,
    Lognormal,
    Marginal,
    Normal,
    Triangular,
    Uniform,
    Weibull,
    weibull_cov,
)
from reliability.inputs.marginals.parameters import Parameter, functions_for, has_arrays, require
from reliability.inputs.marginals.scipy_marginal import scipy_marginal
from reliability.parsing.fields import FieldError

_POSITIVE = {"std", "cov", "scale", "shape", "rate", "log_std", "a", "b"}
# The shapes, from widest to narrowest. Frechet's are negated, as Weibull's formulas take them.
_WEIBULL_SHAPES, _FRECHET_SHAPES = (0.05, 1e5), (-2.01, -1e5)
# A Rayleigh variable's Weibull scale, and its mean, in units of its std.
_RAYLEIGH = 2 / math.sqrt(4 - math.pi), math.sqrt(math.pi / (4 - math.pi))


def _require_mean_above(mean: Parameter, bound: Parameter = 0.0) -> None:
    require(
        mean > bound,
        lambda: (
            f"must be above {bound:g}, where this distribution starts; got {mean:g}. Give the "
            "mean of the variable itself, and for a negative quantity change its sign in g."
        ),
        "mean",
    )


def _lognormal(mean: Parameter, std: Parameter) -> Marginal:
    _require_mean_above(mean)
    functions = functions_for(mean, std)
    log_variance = functions.log1p((std / mean) ** 2)
    return Lognormal(functions.log(mean) - log_variance / 2, functions.sqrt(log_variance))


def _gumbel(mean: Parameter, std: Parameter) -> Marginal:
    scale = std * math.sqrt(6) / math.pi
    return Gumbel(mean - np.euler_gamma * scale, scale)


def _gev(mean: Parameter, std: Parameter, shape: Parameter) -> Marginal:
    require(shape < 0.5, lambda: "from 0.5 on there is no std. Give loc and scale.", "shape")
    unit_mean, unit_std = Gev(0.0, 1.0, shape).moments()
    return Gev(mean - unit_mean * std / unit_std, std / unit_std, shape)


def _exponential(mean: Parameter, loc: Parameter = 0.0) -> Marginal:
    _require_mean_above(mean, loc)
    return Weibull(1.0, mean - loc, loc)


def _shape_and_scale(
    mean: Parameter, std: Parameter, loc: Parameter, shapes: tuple[float, float]
) -> tuple[Parameter, Parameter]:
    _require_mean_above(mean, loc)
    cov = std / (mean - loc)
    largest, smallest = map(weibull_cov, shapes)
    require(
        (smallest < cov) & (cov < largest),
        lambda: f"std / mean must lie between {smallest:.2g} and {largest:.2g}.",
    )
    if has_arrays(cov):
        shape = np.interp(-np.log(cov), *_shape_table(shapes))
        return shape, (mean - loc) / special.gamma(1 + 1 / shape)
    shape = optimize.brentq(lambda shape: weibull_cov(shape) - cov, *shapes)
    return shape, (mean - loc) / math.gamma(1 + 1 / shape)


@cache
def _shape_table(shapes: tuple[float, float]) -> tuple[Array, Array]:
    grid = np.geomspace(*shapes, 20_001)
    return -np.log([weibull_cov(shape) for shape in grid]), grid


def _weibull(mean: Parameter, std: Parameter, loc: Parameter = 0.0) -> Marginal:
    return Weibull(*_shape_and_scale(mean, std, loc, _WEIBULL_SHAPES), loc)


def _frechet(shape: Parameter, scale: Parameter, loc: Parameter = 0.0) -> Marginal:
    return Gev(loc + scale, scale / shape, 1 / shape)


def _frechet_from_moments(mean: Parameter, std: Parameter, loc: Parameter = 0.0) -> Marginal:
    shape, scale = _shape_and_scale(mean, std, loc, _FRECHET_SHAPES)
    return _frechet(-shape, scale, loc)


def _rayleigh(scale: Parameter = 1.0, loc: Parameter = 0.0) -> Marginal:
    return scipy_marginal(stats.rayleigh(loc=loc, scale=scale))


def _rayleigh_from_mean(mean: Parameter, loc: Parameter = 0.0) -> Marginal:
    _require_mean_above(mean, loc)
    return Weibull(2.0, (mean - loc) * 2 / math.sqrt(math.pi), loc)


def _gamma(shape: Parameter, scale: Parameter, loc: Parameter = 0.0) -> Marginal:
    return scipy_marginal(stats.gamma(shape, loc, scale))


def _gamma_from_moments(mean: Parameter, std: Parameter, loc: Parameter = 0.0) -> Marginal:
    _require_mean_above(mean, loc)
    return _gamma(((mean - loc) / std) ** 2, std**2 / (mean - loc), loc)


def _beta(a: Parameter, b: Parameter, lower: Parameter = 0.0, upper: Parameter = 1.0) -> Marginal:
    require(lower < upper, lambda: f"must be above lower ({lower:g}), got {upper:g}.", "upper")
    return scipy_marginal(stats.beta(a, b, lower, upper - lower))


def _require_between(key: str, holds: Any, lower: Parameter, upper: Parameter) -> None:
    require(holds, lambda: f"must lie between lower ({lower:g}) and upper ({upper:g}).", key)


def _beta_from_moments(
    mean: Parameter, std: Parameter, lower: Parameter = 0.0, upper: Parameter = 1.0
) -> Marginal:
    _require_between("mean", (lower < mean) & (mean < upper), lower, upper)
    widest = functions_for(mean, lower, upper).sqrt((mean - lower) * (upper - mean))
    require(
        std < widest,
        lambda: f"with this mean and these bounds, std must be below {widest:g}.",
        "std",
    )
    total, share = (widest / std) ** 2 - 1, (mean - lower) / (upper - lower)
    return _beta(total * share, total * (1 - share), lower, upper)


def _triangular(lower: Parameter, mode: Parameter, upper: Parameter) -> Marginal:
    _require_between("mode", (lower <= mode) & (mode <= upper), lower, upper)
    return Triangular(lower, mode, upper)


def _poisson(mean: float) -> Marginal:
    _require_mean_above(mean)
    return Discrete.tabulated(stats.poisson(mean))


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
    "triangular": (_triangular,),
    "gev": (Gev, _gev),
    "frechet": (_frechet_from_moments, _frechet),
    "rayleigh": (
        _rayleigh_from_mean,
        lambda mean, std: Weibull(2.0, std * _RAYLEIGH[0], mean - std * _RAYLEIGH[1]),
        _rayleigh,
    ),
    "poisson": (_poisson,),
    "discrete": (),  # stated by lists
}
_ALIASES = {
    "n": "normal",
    "gauss": "normal",
    "gaussian": "normal",
    "ln": "lognormal",
    "gumbelmax": "gumbel",
    "exp": "exponential",
    "fréchet": "frechet",
}


@cache
def _spellings() -> dict[str, str]:
    from_scipy = [key for key, item in vars(stats).items() if isinstance(item, stats.rv_continuous)]
    return {key.replace("_", ""): key for key in [*from_scipy, *FAMILIES]} | _ALIASES


def canonical_name(name: str) -> str:
    """Our name, or else scipy's, for a distribution in any letter case and hyphenation."""
    if found := _spellings().get(re.sub(r"[\s_-]", "", name.lower().removeprefix("scipy.stats."))):
        return found
    hint = suggest(name, FAMILIES)
    raise FieldError(
        f"unknown distribution '{name}'.{hint} Continuous ones of scipy.stats work too."
    )


@cache
def _ways(family: str) -> dict[Callable[..., Marginal], inspect.Signature]:
    return {way: inspect.signature(way) for way in FAMILIES[family]}


def parameter_names(family: str) -> list[str]:
    """The keys of all the ways to state a distribution."""
    if family not in FAMILIES:
        return list(scipy_keys(family))
    keys = [key for signature in _ways(family).values() for key in signature.parameters]
    return list(dict.fromkeys([*keys, "cov"]))


def scipy_keys(family: str) -> dict[str, str]:
    """scipy's own names of its parameters, in its order, by their spelling in a study."""
    shapes = re.findall(r"\w+", getattr(stats, family).shapes or "")
    return {key.lower(): key for key in [*shapes, "loc", "scale"]}


def check_keys(family: str, given: Iterable[str], common: Iterable[str] = ()) -> None:
    """Raise FieldError for a key that the family lacks. The hint also draws on `common` keys."""
    keys = parameter_names(family)
    for key in given:
        if key not in keys:
            hint = suggest(key, dict.fromkeys([*keys, *common]))
            raise FieldError(f"unknown key '{key}'.{hint} {_usage(family)}", key)


def build_marginal(name: str, parameters: Mapping[str, Parameter]) -> Marginal:
    """The marginal with this canonical name. Raises FieldError for parameters that do not fit."""
    check_keys(name, parameters)
    if name not in FAMILIES:
        return _from_scipy(name, parameters)
    for key, value in parameters.items():
        if key in _POSITIVE and (name, key) != ("gev", "shape"):
            _require_positive(key, value)
    arguments = _with_std(parameters)
    lower, upper = arguments.get("lower", -math.inf), arguments.get("upper", math.inf)
    require(lower < upper, lambda: f"must be above lower ({lower:g}).", "upper")
    for way, signature in _ways(name).items():
        try:
            signature.bind(**arguments)
        except TypeError:
            continue
        return way(**arguments)
    raise FieldError(f"{_usage(name)} Got {', '.join(parameters) or 'none of these'}.")


def _require_positive(key: str, value: Parameter) -> None:
    cure = "Write a quantity without scatter as a plain number, like 'K: 1.5'."
    require(value > 0, lambda: f"must be positive, got {value:g}. {cure}", key)


def _usage(family: str) -> str:
    if family not in FAMILIES:
        return f"scipy.stats.{family} takes its own parameters: {', '.join(scipy_keys(family))}."
    ways = []
    for signature in _ways(family).values():
        keys = signature.parameters
        required = [key for key, item in keys.items() if item.default is item.empty]
        ways.append(" and ".join(required or list(keys)[:1]).replace(" std", " std (or cov)"))
    return f"{family} takes {'; or '.join(ways) or 'values and probabilities'}."


def _with_std(parameters: Mapping[str, Parameter]) -> dict[str, Parameter]:
    """The parameters with `cov` turned into `std`."""
    arguments = dict(parameters)
    if "cov" in arguments and "std" in arguments:
        raise FieldError("give std or cov, not both.", "cov")
    if "cov" in arguments and "mean" in arguments:
        advice = "cov is std / |mean|, and the mean is 0. Give std instead."
        require(arguments["mean"] != 0, lambda: advice, "cov")
        arguments["std"] = arguments.pop("cov") * abs(arguments["mean"])
    return arguments


def _from_scipy(name: str, parameters: Mapping[str, Parameter]) -> Marginal:
    if name == "vonmises":
        raise FieldError("vonmises is periodic, so it has no tails. Use vonmises_line.")
    keys = scipy_keys(name)
    if missing := [key for key in keys if key not in (*parameters, "loc", "scale")]:
        raise FieldError(f"'{missing[0]}' is missing. {_usage(name)}")
    distribution = getattr(stats, name)(**{keys[key]: value for key, value in parameters.items()})
    require(
        ~np.isnan(distribution.support()).any(0),
        lambda: f"the parameters are out of range. See the manual of scipy.stats.{name}.",
    )
    return scipy_marginal(distribution)
