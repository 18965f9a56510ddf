"""One table of all the calls of a run, with what the tables of single batches leave out."""

from typing import Any

import numpy as np

from reliability.data.responses import OWN_COLUMNS, response_names
from reliability.inputs.values import flattened, titles_of
from reliability.report.notes import Notes
from reliability.run.state import State
from tracking.record.contents import MOST_ELEMENTS_IN_TABLE, batch_table


def calls_table(state: State) -> str:
    """CSV with the columns of a batch, and after them others that ``data`` takes for notes."""
    study, notes = state.study, Notes(state.study, state.ledger)
    named = {level: response_names(spec, study) for level, spec in study.limit_states.items()}
    constants = flattened(study.space.constants)
    hidden = {f"constant.{name}": constants[name] for name in OWN_COLUMNS if name in constants}
    rows = []
    for done in notes.calls:
        request = done.request
        cells: dict[str, Any] = {**notes.origin(done), **hidden}
        # Without a formula the outputs are the components, which have their columns.
        outputs = done.outputs if state.study.limit_states[request.fidelity].has_responses else {}
        for name, value in outputs.items():
            if isinstance(value, np.ndarray) and len(value) > MOST_ELEMENTS_IN_TABLE:
                cells[notes.title("extreme", f"{name}.min")] = float(value.min())
                cells[notes.title("extreme", f"{name}.max")] = float(value.max())
            elif name in named[request.fidelity]:
                continue
            elif isinstance(value, np.ndarray):
                titles = titles_of(notes.title("response", name), len(value))
                cells |= zip(titles, value.tolist(), strict=True)
            else:
                cells[notes.title("response", name)] = value
        rows.append(cells)
    return batch_table(notes.calls, state, rows)
