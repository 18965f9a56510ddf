"""The evaluations that a study's `data` brings along."""

from dataclasses import replace

import numpy as np

from reliability.arrays import Array
from reliability.data.results import Results, same_result
from reliability.data.rows import CallRow, known_components, lacking, read_rows
from reliability.storage.records import Evaluation, PriorEvaluations, Request
from reliability.study import Study
from reliability.tables.frame import Frame

# Distances in standard normal space.
SAME_POINT = 1e-9
FURTHEST = 20.0


def read_prior_evaluations(study: Study) -> list[PriorEvaluations]:
    """Read `data`, each point once: a value replaces a failed call there. Raises StudyError."""
    if study.data is None:
        return []
    if study.data == Frame():
        raise study.error(("data",), "a stored study does not hold its data frame. Pass it again.")
    rows = read_rows(study.data, study, known_components(study))
    if isinstance(study.data, Frame):
        # A frame's NaN is an empty cell, and a failed call where no result is left.
        rows = [row if row.is_done else replace(row, error="given as NaN") for row in rows]
    if not rows:
        raise study.error(("data",), f"{study.data} has no rows. Add some, or leave 'data' out.")
    results, inputs = Results(study), study.space
    complete = _completed([row.inputs for row in rows], study)
    points = inputs.to_standard(complete)
    # Rows that differ only in what the model does not read are one call to it.
    places = inputs.to_standard(_completed([_deciding_inputs(row, study) for row in rows], study))
    is_low = np.array([row.fidelity == "low" for row in rows])
    kept: dict[int, Evaluation] = {}
    firsts: list[int] = []
    for index, (row, point, place) in enumerate(zip(rows, points, places, strict=True)):
        if not row.is_done:
            raise row.refusal("no result. Give one, write 'failed', or delete the row.")
        _check_columns(row, study)
        if cause := inputs.impossibility(complete[index], point, FURTHEST):
            raise row.refusal(f"{cause}. Check its unit, or delete the row.")
        request = Request(
            call=0,
            iteration=0,
            inputs=inputs.named(complete[index]),
            point=point.tolist(),
            fidelity=row.fidelity or "high",
        )
        done = results.evaluation(row, request)
        near = np.flatnonzero(np.abs(places[:index, 0] - place[0]) < SAME_POINT)
        near = near[is_low[near] == is_low[index]]
        twins = near[np.abs(places[near] - place).max(1) < SAME_POINT]
        first = firsts[twins[0]] if len(twins) else index
        firsts.append(first)
        if first not in kept or kept[first].values is None:
            kept[first] = done
        elif done.values and not same_result(kept[first], done):
            raise row.refusal(
                f"the same point as in {rows[first].place}, with another result. The methods "
                "take g to be free of noise: keep one row, or their mean."
            )
    return [PriorEvaluations(source=str(study.data), evaluations=tuple(kept.values()))]


def _completed(given: list[dict[str, float]], study: Study) -> Array:
    """Physical points (n, width), with the median for what is not given."""
    titles = study.space.titles
    table = [[values.get(title, np.nan) for title in titles] for values in given]
    return study.space.completed(np.array(table))


def _deciding_inputs(row: CallRow, study: Study) -> dict[str, float]:
    """The inputs that decide the row's result: the model's, and for g the formula's as well."""
    fidelity = row.fidelity or "high"
    spec = study.limit_states[fidelity]
    has_all = row.outputs and row.outputs.keys() >= set(spec.responses(study.space.all_names))
    if spec.has_responses and not has_all:
        return row.inputs
    read = set(study.model_inputs(fidelity))
    return {title: x for title, x in row.inputs.items() if title.partition("[")[0] in read}


def _check_columns(row: CallRow, study: Study) -> None:
    """Refuse a row that lacks a variable on which its result depends. Others take their median."""
    if len(row.inputs) == study.space.width:
        return
    fidelity = row.fidelity or "high"
    spec, needed = study.limit_states[fidelity], set(study.model_inputs(fidelity))
    if spec.has_responses and row.values is not None:
        needed.update(*(one.names for one in spec.components(study.space.all_names).values()))
    if missing := lacking(filter(needed.__contains__, study.space.names), row.inputs, study):
        cure = "Add it, or give the responses without g." if spec.has_responses else "Add it."
        raise row.refusal(f"no value for {', '.join(missing)}, on which the result depends. {cure}")
