"""One table of all the calls of a run, with what the tables of single batches leave out."""

from functools import cache
from typing import Any

import numpy as np

from reliability.data.responses import number_title, response_names
from reliability.run.state import State
from reliability.study.values import flattened, titles_of
from tracking.record.contents import MOST_ELEMENTS_IN_TABLE, OWN_COLUMNS, batch_table


def calls_table(state: State) -> str:
    """CSV with the columns of a batch, and after them others that ``data`` takes for notes."""
    study, journal = state.study, state.journal
    audited = {done.request.call for done in journal.audit_evaluations}
    calls = sorted(journal.evaluations + journal.audit_evaluations, key=lambda d: d.request.call)
    named = {level: response_names(spec, study) for level, spec in study.limit_states.items()}
    responses = {name for names in named.values() for name in names}
    components = {name for done in calls for name in done.values or ()}
    read = {*OWN_COLUMNS, *study.inputs.all_names, *responses, *components}
    read |= {number_title(name, study) for name in responses} | {f"{own}_" for own in OWN_COLUMNS}
    taken = {title.casefold() for title in read}

    @cache
    def free(kind: str, name: str) -> str:
        """A title that no other column has, and that ``data`` would not read."""
        name = f"{kind}.{name}" if name.casefold().startswith("g.") else name
        while name.casefold() in taken:
            name += "_"
        taken.add(name.casefold())
        return name

    constants = flattened(study.inputs.constants)
    hidden = {f"constant.{name}": constants[name] for name in OWN_COLUMNS if name in constants}
    notes = []
    for done in calls:
        request = done.request
        purpose = "learning" if request.iteration else "initial design"
        cells: dict[str, Any] = {
            free("own", "iteration"): request.iteration,
            free("own", "purpose"): "audit" if request.call in audited else purpose,
            **hidden,
        }
        # Without a formula the outputs are the components, which have their columns.
        outputs = done.outputs if state.limit_state(request.fidelity).has_responses else {}
        for name, value in outputs.items():
            if isinstance(value, np.ndarray) and len(value) > MOST_ELEMENTS_IN_TABLE:
                cells[free("extreme", f"{name}.min")] = float(value.min())
                cells[free("extreme", f"{name}.max")] = float(value.max())
            elif name in named[request.fidelity]:
                continue
            elif isinstance(value, np.ndarray):
                titles = titles_of(free("response", name), len(value))
                cells |= zip(titles, value.tolist(), strict=True)
            else:
                cells[free("response", name)] = value
        notes.append(cells)
    return batch_table(calls, state, notes)
