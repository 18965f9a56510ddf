"""A frozen scipy.stats distribution as the entries of a study file, so that it can be stored."""

from typing import Any

import numpy as np
from scipy import stats

from reliability.inputs.marginals.jumps import Discrete
from reliability.parsing.fields import FieldError


def is_frozen(value: object) -> bool:
    """Whether it is a frozen scipy.stats distribution, or a table `rv_discrete(values=...)`."""
    if isinstance(value, stats.rv_discrete):
        return hasattr(value, "xk")
    return isinstance(getattr(value, "dist", None), stats.rv_continuous | stats.rv_discrete)


def entries_of(frozen: Any) -> dict[str, Any]:
    frozen = frozen if hasattr(frozen, "dist") else frozen()
    family: Any = frozen.dist
    keys = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = dict(zip(keys, frozen.args, strict=False)) | frozen.kwds
    if any(map(np.ndim, given.values())):
        raise FieldError("its parameters must be numbers. For an array, give 'size' beside it.")
    if np.isnan(frozen.support()).any():
        raise FieldError(f"the parameters are out of range. See scipy's manual of {family.name}.")
    if not isinstance(frozen.dist, stats.rv_continuous):
        return _discrete(frozen, given)
    known = getattr(stats, str(family.name), None)
    if type(frozen.dist) is not type(known):
        raise FieldError(
            "a distribution of your own cannot be stored with a run. Use one of scipy.stats."
        )
    entries = {"distribution": family.name, "loc": 0.0, "scale": 1.0} | given
    if family.name == "truncnorm" and np.isinf([given["a"], given["b"]]).any():
        # A study holds only finite numbers, but its truncation may have an open side.
        del entries["a"], entries["b"]
        entries |= {"distribution": "normal", "truncate": list(map(float, frozen.support()))}
    return entries


def _discrete(frozen: Any, given: dict[str, Any]) -> dict[str, Any]:
    if frozen.dist.name == "poisson" and not given.get("loc"):
        return {"distribution": "poisson", "mean": given["mu"]}
    if hasattr(frozen.dist, "xk"):
        values, probabilities = frozen.dist.xk + given.get("loc", 0), frozen.dist.pk
    else:
        table = Discrete.tabulated(frozen)
        values, probabilities = table.atoms, table.probabilities
    return {"distribution": "discrete", "values": values, "probabilities": probabilities}
