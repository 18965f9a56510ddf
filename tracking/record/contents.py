"""What a run's record holds: metrics and tables, as plain values."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from reliability.core.progress import Progress
from reliability.data.responses import OWN_COLUMNS, number_title, response_names
from reliability.inputs.values import flattened, titles_of
from reliability.run.result import AuditSummary, reliability_index
from reliability.run.state import State
from reliability.storage.records import Evaluation
from reliability.study import Study

# Longer arrays stay in the run's folder.
MOST_ELEMENTS_IN_TABLE = 100


def metrics(progress: Progress, batch: Sequence[Evaluation]) -> dict[str, float]:
    """The numbers of an iteration; ``batch`` holds the calls that were new to it.

    Numbers that are not finite are left out: MLflow would store infinity as 1.8e308.
    """
    seconds = dict(progress.seconds)
    if batch:
        seconds["evaluate"] = sum(done.seconds for done in batch)
    values = {
        **answer_metrics(progress.pf, progress.interval),
        "stopping_measure": progress.measure,
        "stopping_met": float(progress.met),
        "calls": float(progress.calls),
        **{f"estimator.{name}": value for name, value in progress.metrics.items()},
        **{f"seconds.{step}": value for step, value in seconds.items()},
    }
    return {name: value for name, value in values.items() if math.isfinite(value)}


def answer_metrics(pf: float, interval: Sequence[float]) -> dict[str, float]:
    probabilities = {"pf": pf, "pf_lower": interval[0], "pf_upper": interval[1]}
    return {
        **probabilities,
        # MLflow's charts label 3e-9 as "0.00".
        **{f"log10_{name}": math.log10(p) for name, p in probabilities.items() if p > 0},
        **({"beta": reliability_index(pf)} if 0 < pf < 1 else {}),
    }


def audit_metrics(audit: AuditSummary) -> dict[str, float]:
    """Few, since MLflow puts their charts before all others."""
    values = {"pf": audit["pf"], "calls": audit["calls"], "surrogate_pf": audit["surrogate_pf"]}
    values["pf_lower"], values["pf_upper"] = audit["interval"]
    return {f"audit.{name}": value for name, value in values.items() if math.isfinite(value)}


def spending(state: State, progress: Progress) -> dict[str, float]:
    """What had been paid for when the iteration made its estimate."""
    study = state.study
    cost = progress.calls * study.limit_state.cost
    if study.low_fidelity is None:
        return {"cost": cost}
    calls = sum(
        done.request.iteration < progress.iteration for done in state.ledger.evaluations("low")
    )
    return {"cost": cost + calls * study.low_fidelity.cost, "low_fidelity_calls": float(calls)}


def as_csv(rows: Sequence[Mapping[str, Any]]) -> str:
    text = io.StringIO()
    table = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    table.writeheader()
    table.writerows(rows)
    return text.getvalue()


def batch_table(
    batch: Sequence[Evaluation], state: State, notes: Sequence[Mapping[str, Any]] = ()
) -> str:
    """CSV, a row for each call, whose numbers read back exactly.

    Variables keep their names, so that the table can be fed to a surrogate. Any other column
    whose name is taken gains an underscore. ``notes`` has further cells for each row, by title.
    """
    variables = list(flattened(batch[0].request.inputs))
    study = state.study
    named = {level: response_names(spec, study) for level, spec in study.limit_states.items()}
    responses = [_responses(done, named[done.request.fidelity], study) for done in batch]
    note_titles = list(dict.fromkeys(title for cells in notes for title in cells))
    titles = list(dict.fromkeys(title for cells in responses for title in cells))
    # The fidelities may differ in their components. An only component is g itself, but it is
    # named if a response shares its name, which would else be read as the component.
    systems = [
        done.values
        for done in batch
        if done.values and (len(done.values) > 1 or not done.values.keys().isdisjoint(titles))
    ]
    components = list(dict.fromkeys(name for values in systems for name in values))

    def column(name: str) -> str:
        return column(f"{name}_") if name in batch[0].request.inputs else name

    # So that these rows are refused as data by a study whose constants have changed.
    constants = {
        name: x for name, x in flattened(study.space.constants).items() if name not in OWN_COLUMNS
    }
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    outputs = [*(f"g.{name}" for name in components), "g", "error", "seconds"]
    titles_before = [column("call"), column("fidelity"), *variables, *constants]
    table.writerow([*titles_before, *titles, *map(column, outputs), *note_titles])
    for done, cells, noted in zip(batch, responses, notes or [{}] * len(batch), strict=True):
        table.writerow(
            [
                done.request.call,
                done.request.fidelity,
                *flattened(done.request.inputs).values(),
                *constants.values(),
                *map(cells.get, titles),
                *((done.values or {}).get(name) for name in components),
                state.system_value(done),
                done.error,
                done.seconds,
                *map(noted.get, note_titles),
            ]
        )
    return text.getvalue()


def _responses(done: Evaluation, names: Sequence[str], study: Study) -> dict[str, float]:
    """By title. A failed call shows none, since a row holds a result or an error."""
    cells = {}
    for name in names:
        if done.error or name not in done.outputs:
            continue
        value = done.outputs[name]
        if not isinstance(value, np.ndarray):
            cells[number_title(name, study)] = value
        elif len(value) <= MOST_ELEMENTS_IN_TABLE:
            cells |= dict(zip(titles_of(name, len(value)), value.tolist(), strict=True))
    return cells
