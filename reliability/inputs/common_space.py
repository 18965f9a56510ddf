"""One space for a surrogate that serves several versions of a study's inputs.

The versions differ in one number. If that is a constant, it is one more variable of the space. A
variable whose distribution moves with the number gets a wide one that takes in all versions. These
distributions are only coordinates: no probability is ever taken from them. Journals and surrogate
files hold points of this space, so to change it is to change those formats.
"""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from reliability.inputs.conditional import parse_formulas
from reliability.inputs.marginals.jumps import as_table
from reliability.inputs.model import InputModel, InputsSpec
from reliability.inputs.variables import RandomVariable
from reliability.parsing.fields import LABEL_KEYS, FieldError

# The scores of the ends of a constant's range, and of a variable's outermost usual values.
CONSTANT_REACH, _VARIABLE_REACH = 2.0, 3.0
_LEAST_MASS = 1e-30


def common_inputs(
    name: str, span: tuple[float, float], versions: Sequence[InputModel]
) -> tuple[InputModel, list[str]]:
    """The space, and the random variables that have another distribution in it.

    ``name`` is the constant that varies over the ``span``, or the variable whose parameter does.
    """
    mapping, moved = versions[0].to_mapping(), _moved(name, versions[0])
    variables = mapping["variables"]
    for other in [*moved, *[name] * (name in versions[0].constants)]:
        spec = versions[0].specs[other]
        labels = {key: getattr(spec, key) for key in LABEL_KEYS if getattr(spec, key)}
        if other in moved:
            variables[other] = _envelope(other, versions) | labels
        else:
            variables[other] = _bell(*span, CONSTANT_REACH, is_log=span[0] > 0) | labels
    pairs = [pair for pair in versions[0].pairs if set(pair[:2]).isdisjoint(moved)]
    mapping["correlation"] = {"type": versions[0].correlation_type, "pairs": pairs}
    mapping["copulas"] = [
        copula
        for copula in mapping.get("copulas", [])
        if set(copula["variables"]).isdisjoint(moved)
    ]
    common = InputModel(InputsSpec.model_validate(mapping))
    for version in versions:
        _check_fields(version, common)
    return common, moved


def _check_fields(version: InputModel, common: InputModel) -> None:
    """Refuse a reduced field whose scores stand for other terms in the common space."""
    for name, variable in version.variables.items():
        ours, theirs = variable.reduced, common.variables[name].reduced
        if ours and not (
            theirs
            and ours.factor.shape == theirs.factor.shape
            and np.allclose(ours.factor, theirs.factor, atol=1e-4)
        ):
            raise FieldError(f"it changes the terms of the field {name}, which must stay the same.")


def _moved(name: str, inputs: InputModel) -> list[str]:
    moved = {name}
    for other, spec in inputs.specs.items():
        if isinstance(spec, RandomVariable):
            formulas = parse_formulas(spec, inputs.specs).values()
            moved.update([other] * any(name in formula.names for formula in formulas))
    for other in inputs.names:
        parents = {*inputs.variables[other].parents}
        if parents and moved.intersection(inputs.with_ancestors(parents)):
            moved.add(other)
    # Without its correlation, a discrete variable would have its levels in another order.
    for first, second, _ in inputs.pairs:
        if first in moved or second in moved:
            moved.update(one for one in (first, second) if inputs.variables[one].jumps)
    # A reduced field keeps its terms, and is given its parents as before.
    return [one for one in inputs.names if one in moved and not inputs.variables[one].reduced]


def _envelope(name: str, versions: Sequence[InputModel]) -> dict[str, Any]:
    if len(sizes := {version.sizes[name] for version in versions}) > 1:
        raise FieldError(f"it changes the size of {name}, and one surrogate cannot serve all.")
    entry = _mixture(name, versions) if versions[0].is_discrete([name]) else _wide(name, versions)
    return entry | ({"size": size} if (size := sizes.pop()) else {})


def _mixture(name: str, versions: Sequence[InputModel]) -> dict[str, Any]:
    """A discrete mixture of all versions, so that a surrogate is exact at each called value."""
    masses: Counter[float] = Counter()
    for jumps in filter(None, (version.variables[name].jumps for version in versions)):
        table = as_table(jumps, rare_in_tails=False)
        masses.update(dict(zip(table.atoms.tolist(), table.probabilities.tolist(), strict=True)))
    chances = [max(mass / len(versions), _LEAST_MASS) for mass in masses.values()]
    return {"distribution": "discrete", "values": list(masses), "probabilities": chances}


def _wide(name: str, versions: Sequence[InputModel]) -> dict[str, Any]:
    marginals = [
        one for version in versions for one in version.smooth.marginals[version.axes[name]]
    ]
    ends = np.array([-_VARIABLE_REACH, _VARIABLE_REACH])
    usual = np.array([marginal.to_physical(ends) for marginal in marginals])
    supports = np.array([marginal.support() for marginal in marginals], dtype=float)
    (low, high), (start, end) = ((float(x.min()), float(x.max())) for x in (usual, supports))
    if end - start < 2 * (high - low):
        return {"distribution": "uniform", "lower": start, "upper": end}
    return _bell(low, high, _VARIABLE_REACH, is_log=start >= 0 and low > 0)


def _bell(low: float, high: float, reach: float, *, is_log: bool) -> dict[str, Any]:
    """A normal or lognormal distribution that has these values at the scores -+``reach``."""
    if is_log:
        low, high = math.log(low), math.log(high)
    centre, spread = (low + high) / 2, (high - low) / (2 * reach)
    if is_log:
        return {"distribution": "lognormal", "log_mean": centre, "log_std": spread}
    return {"distribution": "normal", "mean": centre, "std": spread}
