"""The rows of the tables that a design review reads first."""

from typing import Any

import numpy as np

from reliability.core.protocols import Array
from reliability.explain.moved_moments import MovedMoments
from reliability.inputs import InputModel
from reliability.report.subject import Subject


def design_points(subject: Subject) -> list[dict[str, Any]]:
    """Each failure point, with ``rows`` for all variables, the most important first."""
    inputs, regions = subject.inputs, []
    means = {one["name"]: one["mean"] for one in inputs.describe()}
    for point in subject.result.failure_points:
        alpha, factors = point.alpha or {}, point.partial_factors or {}
        standard = inputs.to_standard(inputs.row(point.inputs)[None])[0]
        rows = [
            {
                "name": name,
                "mean": means[name],
                "design": point.inputs[name],
                "element": furthest_element(inputs, name, standard) if inputs.sizes[name] else None,
                "alpha": alpha.get(name),
                "partial": factors.get(name),
            }
            for name in subject.ranked
        ]
        regions.append(vars(point) | {"rows": rows, "alpha": alpha, "partial_factors": factors})
    return regions


def furthest_element(inputs: InputModel, name: str, point: Array) -> int:
    """The index of the array's element furthest from its median, at a standard point (d,)."""
    scores, field = inputs.scores_by_name(point[None], [name])[name], inputs.variables[name].reduced
    return int(np.abs(field.factor @ scores if field else scores).argmax())


def sensitivities(subject: Subject) -> list[dict[str, Any]]:
    """A row for each variable: beta's derivatives, plain and times its standard deviation."""
    found, rows = subject.result.beta_sensitivity, []
    for name in subject.ranked if found else ():
        entry = found[name]
        row = {"name": name, "reason": entry["reason"], "stated": None}
        if entry["mean"] is not None or entry["std"] is not None:
            stated = MovedMoments(name, subject.inputs)
            row["stated"] = stated.mean, stated.std
            row["slopes"] = [entry["mean"], entry["std"]]
            row["scaled"] = [None if one is None else one * stated.std for one in row["slopes"]]
        rows.append(row)
    return rows


def figure(value: Any) -> str:
    """A number to four digits, with no exponent from 0.001 to a million; or an array's range."""
    if np.ndim(value):
        return " to ".join(dict.fromkeys([figure(np.min(value)), figure(np.max(value))]))
    if not np.isfinite(value):
        return "none"
    text = f"{value:.4g}"
    return f"{float(text):.0f}" if 1e3 <= abs(float(text)) < 1e6 else text
