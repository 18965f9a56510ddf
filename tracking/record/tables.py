"""The tables of a run's record, as CSV whose numbers read back exactly."""

import csv
import io
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from reliability.data.responses import OWN_COLUMNS, number_title, response_names
from reliability.inputs.values import flattened, titles_of
from reliability.report.notes import Notes
from reliability.run.state import State
from reliability.storage.records import Evaluation
from reliability.study import Study

# Longer arrays stay in the run's folder.
_MOST_ELEMENTS = 100


def as_csv(rows: Sequence[Mapping[str, Any]]) -> str:
    text = io.StringIO()
    table = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    table.writeheader()
    table.writerows(rows)
    return text.getvalue()


def batch_table(
    batch: Sequence[Evaluation], state: State, notes: Sequence[Mapping[str, Any]] = ()
) -> str:
    """A table with a row for each call of the batch.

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

    # Constants get columns, so that a study with other constants refuses these rows as data.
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
    """The call's responses by column title. A failed call shows its error, and none of them."""
    cells: dict[str, float] = {}
    for name in names:
        if done.error or name not in done.outputs:
            continue
        value = done.outputs[name]
        if not isinstance(value, np.ndarray):
            cells[number_title(name, study)] = value
        elif len(value) <= _MOST_ELEMENTS:
            cells |= zip(titles_of(name, len(value)), value.tolist(), strict=True)
    return cells


def calls_table(state: State) -> str:
    """A table of all calls: the columns of a batch, then others that ``data`` takes for notes."""
    study, notes = state.study, Notes(state.study, state.ledger)
    named = {level: response_names(spec, study) for level, spec in study.limit_states.items()}
    constants = flattened(study.space.constants)
    hidden = {f"constant.{name}": constants[name] for name in OWN_COLUMNS if name in constants}
    rows = []
    for done in notes.calls:
        request = done.request
        cells: dict[str, Any] = {**notes.origin(done), **hidden}
        # Without a formula the outputs are the components, which have their columns.
        outputs = done.outputs if study.limit_states[request.fidelity].has_responses else {}
        for name, value in outputs.items():
            if isinstance(value, np.ndarray) and len(value) > _MOST_ELEMENTS:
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
