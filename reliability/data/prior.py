"""The evaluations that a study's `data` brings along."""

import numpy as np

from reliability.data.rows import CallRow, checked_values, known_components, read_rows
from reliability.data.told import same_values
from reliability.storage.journal import Evaluation, PriorEvaluations, Request
from reliability.study import Study

# Distances in standard normal space.
SAME_POINT = 1e-9
FURTHEST = 20.0


def read_prior_evaluations(study: Study) -> list[PriorEvaluations]:
    """Each point of the file once; a value replaces a failure there. Raises StudyError."""
    if study.data is None:
        return []
    known = known_components(study)
    rows = read_rows(study.data, study, known)
    if not rows:
        raise study.error(("data",), f"{study.data} has no rows. Add some, or leave 'data' out.")
    points = study.inputs.to_standard([list(_inputs(row, study).values()) for row in rows])
    is_low = np.array([row.fidelity == "low" for row in rows])
    kept: dict[int, Evaluation] = {}
    firsts: list[int] = []
    for index, (row, point) in enumerate(zip(rows, points, strict=True)):
        if not row.is_done:
            raise row.refusal("no result. Give one, write 'failed', or delete the row.")
        if not (np.abs(point) <= FURTHEST).all():
            raise row.refusal(_out_of_reach(row, study, int(np.argmin(np.abs(point) <= FURTHEST))))
        request = Request(
            call=0,
            iteration=0,
            inputs=_inputs(row, study),
            point=point.tolist(),
            fidelity=row.fidelity or "high",
        )
        values = checked_values(row, request.fidelity, study, known)
        near = np.flatnonzero(np.abs(points[:index, 0] - point[0]) < SAME_POINT)
        near = near[is_low[near] == is_low[index]]
        twins = near[np.abs(points[near] - point).max(1) < SAME_POINT]
        first = firsts[twins[0]] if len(twins) else index
        firsts.append(first)
        earlier = kept[first].values if first in kept else None
        if earlier is None:
            kept[first] = Evaluation(request=request, values=values, error=row.error)
        elif values and not same_values(earlier, values):
            raise row.refusal(
                f"the same point as in {rows[first].place}, with another result. The methods "
                "take g to be free of noise: keep one row, or their mean."
            )
    return [PriorEvaluations(source=str(study.data), evaluations=tuple(kept.values()))]


def _inputs(row: CallRow, study: Study) -> dict[str, float]:
    return {name: row.inputs[name] for name in study.inputs.names}


def _out_of_reach(row: CallRow, study: Study, position: int) -> str:
    name = study.inputs.names[position]
    lower, upper = next(item["support"] for item in study.inputs.describe() if item["name"] == name)
    where = f"outside its distribution's support, {lower:g} to {upper:g}"
    if lower <= row.inputs[name] <= upper:
        where = f"as unlikely as {FURTHEST:g} standard deviations from the mean, or more"
    return f"{name} = {row.inputs[name]} is {where}. Check its unit, or delete the row."
