"""The calls of a run as a data frame, in the columns that a study's ``data`` reads."""

from typing import Any

import numpy as np
import pandas as pd

from reliability.data.responses import OWN_COLUMNS, response_titles
from reliability.data.rows import column_name
from reliability.inputs.values import flattened
from reliability.report.notes import Notes
from reliability.run.state import State
from reliability.storage.records import Evaluation


def calls_frame(state: State) -> pd.DataFrame:
    """A row for each call, of either fidelity or of an audit. Variables keep their names."""
    study, notes = state.study, Notes(state.study, state.ledger)
    own = {name: column_name(name, study) for name in OWN_COLUMNS}
    named = response_titles(study)

    def responses(done: Evaluation) -> dict[str, float]:
        # A row holds a result or an error. Without a formula, the outputs are the components.
        if done.error or not study.limit_states[done.request.fidelity].has_responses:
            return {}
        cells: dict[str, Any] = {}
        for name, value in done.outputs.items():
            if name not in named:
                cells[notes.title("response", name)] = value
            else:
                cells[name if np.ndim(value) else named[name]] = value
        return flattened(cells)

    def margins(done: Evaluation) -> dict[str, float]:
        # An only component is g itself, unless a response of its name would be read in its place.
        values = done.values or {}
        is_listed = len(values) > 1 or not named.keys().isdisjoint(values)
        return {f"g.{name}": value for name, value in values.items() if is_listed}

    def place(done: Evaluation) -> dict[str, Any]:
        request = done.request
        return {own["call"]: request.call, **notes.origin(done), own["fidelity"]: request.fidelity}

    def outcome(done: Evaluation) -> dict[str, Any]:
        g = state.system_value(done)
        return {
            own["g"]: np.nan if g is None else g,
            own["error"]: done.error,
            own["seconds"]: done.seconds,
        }

    # With the constants, a study in which one has changed refuses these rows as its data.
    constants = {name: x for name, x in study.space.constants.items() if name not in own.values()}
    groups = place, lambda done: flattened({**done.request.inputs, **constants}), responses, margins
    frames = [pd.DataFrame([group(done) for done in notes.calls]) for group in (*groups, outcome)]
    return pd.concat(frames, axis="columns")
