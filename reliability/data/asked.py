"""The table of pending calls, for a person to fill in."""

import csv
import io

from reliability.data.rows import column_name, known_components, likely_components
from reliability.storage.journal import Journal
from reliability.study import Study
from reliability.study.limit_state import SCALAR_COMPONENT


def asked_table(study: Study, journal: Journal) -> str:
    """CSV whose numbers read back exactly.

    No title can be taken for a formula: variables are identifiers, and components have a prefix.
    """
    known, pending = known_components(study, journal.outcomes), journal.pending
    outputs: dict[str, str] = {}
    for fidelity in sorted({request.fidelity for request in pending}) or ["high"]:
        for name in likely_components(study, known, fidelity):
            is_scalar = name == SCALAR_COMPONENT
            outputs[column_name(name, study) if is_scalar else f"{SCALAR_COMPONENT}.{name}"] = ""
    labels = ["call", "fidelity"] if study.low_fidelity else ["call"]
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow([*(column_name(name, study) for name in labels), *study.inputs.names, *outputs])
    for request in pending:
        label = [getattr(request, name) for name in labels]
        table.writerow([*label, *request.inputs.values(), *outputs.values()])
    return text.getvalue()
