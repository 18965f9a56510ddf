"""The table of pending calls, for a person to fill in."""

import csv
import io
from typing import Any

import numpy as np

from reliability.data.responses import number_title, prefers_g, response_names
from reliability.data.rows import column_name, known_components, likely_components
from reliability.inputs.values import flattened, titles_of
from reliability.run.ledger import Ledger
from reliability.study import Study
from reliability.study.limit_state import SCALAR_COMPONENT, Fidelity


def asked_table(study: Study, ledger: Ledger) -> str:
    """The pending calls as CSV, whose numbers read back exactly."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(asked_rows(study, ledger))
    return text.getvalue()


def asked_rows(study: Study, ledger: Ledger) -> list[list[Any]]:
    """The header, and a row for each pending call.

    No title can be taken for a formula: variables are identifiers, and components have a prefix.
    """
    known, pending = known_components(study, ledger.outcomes()), ledger.pending
    outputs: dict[str, None] = {}
    for fidelity in sorted({request.fidelity for request in pending}) or ["high"]:
        outputs |= dict.fromkeys(_response_titles(study, ledger, fidelity))
        for name in likely_components(study, known, fidelity):
            is_scalar = name == SCALAR_COMPONENT
            outputs[column_name(name, study) if is_scalar else f"{SCALAR_COMPONENT}.{name}"] = None
    labels = ["call", "fidelity"] if study.low_fidelity else ["call"]
    header = [*(column_name(name, study) for name in labels), *study.space.titles, *outputs]
    rows: list[list[Any]] = [header]
    for request in pending:
        label = [getattr(request, name) for name in labels]
        rows.append([*label, *flattened(request.inputs).values(), *outputs.values()])
    return rows


def _response_titles(study: Study, ledger: Ledger, fidelity: Fidelity) -> list[str]:
    """The titles of the responses' columns: one each, or as many as an array has had elements."""
    spec = study.limit_states[fidelity]
    earlier = [done.outputs for done in ledger.outcomes() if done.request.fidelity == fidelity]
    if prefers_g(spec) and not any(earlier):
        return []
    titles = []
    for name in response_names(spec, study):
        lengths = [np.size(told[name]) for told in earlier if np.ndim(told.get(name, 0.0))]
        if spec.command and (spec.outputs[name].all or spec.outputs[name].column):
            lengths.append(1)
        titles += titles_of(name, max(lengths)) if lengths else [number_title(name, study)]
    return titles
