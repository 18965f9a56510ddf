"""A variable as understood, for `check` and the report."""

import math
from typing import Any

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from reliability.inputs.marginals.jumps import Discrete, as_table
from reliability.inputs.transform import Transform
from reliability.inputs.variables import Constant, RandomVariable
from reliability.parsing.fields import LABEL_KEYS

_TAILS = np.array([0.001, 0.999])
_MOST_LISTED = 8
_SAMPLED_NUMBERS = 2**22


def describe_variable(
    name: str, spec: Constant | RandomVariable, transform: Transform
) -> dict[str, Any]:
    """A variable's parameters, `mean`, `std`, `support`, and `quantiles` at 0.1% and 99.9%.

    An array's figures pool its elements. Where parameters vary, a Sobol sample gives the figures.
    """
    described: dict[str, Any] = {"name": name, "unit": spec.unit, "description": spec.description}
    if isinstance(spec, Constant):
        values, is_array = np.array(spec.value), isinstance(spec.value, list)
        ends = float(values.min()), float(values.max())
        return described | {
            "distribution": "constant",
            "parameters": {"value": _brief(spec.value)} if is_array else {},
            "mean": float(values.mean()),
            "std": 0.0,
            "support": ends,
            "quantiles": ends,
        }
    given = spec.to_mapping(with_sample=False)
    if spec.fit:
        given = {"fit": spec.fit.estimates} | {key: given[key] for key in given if key != "fit"}
    described["distribution"] = given.pop("distribution")
    described["parameters"] = {
        key: _brief(value) for key, value in given.items() if key not in LABEL_KEYS
    }
    variable = transform.variables[name]
    if variable.conditional:
        x = _sample(name, transform)
        moments, quantiles, support = (x.mean(), x.std()), np.quantile(x, _TAILS), None
    else:
        marginal = variable.marginal
        if isinstance(marginal, Discrete):
            marginal = as_table(marginal, rare_in_tails=False)
        moments, support = marginal.moments(), marginal.support()
        quantiles = marginal.to_physical(ndtri(_TAILS))
    return described | {
        "mean": float(moments[0]),
        "std": float(moments[1]),
        "support": tuple(map(float, support or (-math.inf, math.inf))),
        "quantiles": tuple(quantiles.tolist()),
    }


def _sample(name: str, transform: Transform) -> np.ndarray:
    power = min(int(math.log2(_SAMPLED_NUMBERS / transform.width)), 16)
    points = ndtri(qmc.Sobol(transform.dimension, rng=0).random_base2(power).clip(1e-12))
    return transform.values(points, [name])[name]


def _brief(value: Any) -> Any:
    """A mapping, or a long list, as short text."""
    if isinstance(value, dict):
        shown = {key: f"{x:.6g}" if isinstance(x, float) else _brief(x) for key, x in value.items()}
        return "{" + ", ".join(f"{key}: {x}" for key, x in shown.items()) + "}"
    if isinstance(value, list) and len(value) > _MOST_LISTED:
        return f"[{value[0]}, {value[1]}, ..., {value[-1]}] ({len(value)} values)"
    return value
