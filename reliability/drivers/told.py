"""Which call each told row answers."""

from collections.abc import Iterable, Mapping

import numpy as np

from reliability.data.results import Results, same_result
from reliability.data.rows import CallRow, lacking
from reliability.inputs.values import flattened
from reliability.run.ledger import Ledger, evaluations_of
from reliability.storage.records import Evaluation, Request
from reliability.study import Study
from reliability.tables.numbers import is_rounded_from

# How far a told input may be rounded, in standard deviations. The model may have run at the
# rounded inputs, and a shift of 0.01 in beta changes a Pf of 3e-5 by 4%.
COARSEST_ROUNDING = 0.01
_NOISE = 1e-6


def new_evaluations(rows: Iterable[CallRow], study: Study, ledger: Ledger) -> list[Evaluation]:
    """What the rows add to the ledger. Raises StudyError if any of them is at odds with it."""
    results = Results(study, ledger.outcomes())
    # A heavy tail makes the standard deviation useless as a scale, and a rare level the quantiles.
    scales = {
        title: float(np.fmin(variable["std"], np.ptp(variable["quantiles"]) / 6 or np.nan))
        for variable in study.space.describe()
        for title in study.space.titles_of(variable["name"])
    }
    told = {done.request.call: done for done in evaluations_of(ledger.calls)}
    asked = [call.request for call in ledger.calls]
    new = []
    for row in rows:
        if not row.is_done:
            continue
        if row.call is None:
            attempts = _by_inputs(row, asked, scales, study)
        else:
            attempts = _by_number(row, asked, scales)
        request = attempts[-1]
        evaluation = results.evaluation(row, request)
        earlier = [told[attempt.call] for attempt in attempts if attempt.call in told]
        if any(same_result(done, evaluation) for done in earlier):
            continue
        if request.call in told:
            raise row.refusal(
                f"call {request.call} was told before, as {told[request.call].values or 'failed'}, "
                "and the run builds on that. Leave it out; if the earlier result was wrong, start "
                "a new run with the right ones as its 'data'."
            )
        told[request.call] = evaluation
        new.append(evaluation)
    return new


def _by_number(row: CallRow, requests: list[Request], scales: Mapping[str, float]) -> list[Request]:
    if not row.call or not 1 <= row.call <= len(requests):
        raise row.refusal(
            f"call {row.call} was never asked for; this run has {len(requests)} so far. "
            "Check that the results are of this run."
        )
    request = requests[row.call - 1]
    if row.fidelity not in (None, request.fidelity):
        raise row.refusal(f"call {row.call} is for the {request.fidelity}-fidelity model.")
    if name := _differing(row, request, scales):
        asked = flattened(request.inputs)[name]
        raise row.refusal(
            f"{name} is {row.inputs[name]}, but call {row.call} asked for {asked}. "
            "If the model ran at the asked value, restore it or delete the column. A result at "
            "another point can go into the 'data' of a new run."
        )
    return [request]


def _by_inputs(
    row: CallRow, requests: list[Request], scales: Mapping[str, float], study: Study
) -> list[Request]:
    """Every attempt at the row's point."""
    attempts = [
        request
        for request in requests
        if row.fidelity in (None, request.fidelity) and not _differing(row, request, scales)
    ]
    points = {request.first_call for request in attempts}
    if len(points) != 1 or lacking(study.model_inputs(attempts[0].fidelity), row.inputs, study):
        calls = " and ".join(str(request.call) for request in attempts[:3])
        found = f"could be those of calls {calls}" if attempts else "are those of no asked call"
        raise row.refusal(f"the inputs {found}. Give the call's number, or the inputs as asked.")
    return attempts


def _differing(row: CallRow, request: Request, scales: Mapping[str, float]) -> str | None:
    """The first variable that differs by more than a harmless rounding."""
    values = flattened(request.inputs) if row.inputs else {}
    for name, shown in row.inputs.items():
        asked = values[name]
        shift = abs(shown - asked) / scales[name]
        if shift > COARSEST_ROUNDING or (shift > _NOISE and not is_rounded_from(shown, asked)):
            return name
    return None
