"""The evaluations that earlier runs have made of the same model."""

import logging
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from reliability.data.prior import FURTHEST
from reliability.errors import StudyError
from reliability.execution.models.model import Answer, Misfit, ModelError, with_margins
from reliability.storage.fingerprint import file_digests, output_signature, signature
from reliability.storage.journal import Evaluation, Journal, PriorEvaluations, Request
from reliability.storage.run_folder import RunFolder
from reliability.study import Study
from reliability.study.formula import Formula
from reliability.study.limit_state import Fidelity

# The newest of each fidelity, so that nightly runs do not grow slower without end.
MOST_REUSED = 250
# In standard deviations. A changed field has other terms, and what they miss of an old call's field
# would be an error in g at its point, which a surrogate takes as exact.
_LARGEST_MISS = 0.005

_log = logging.getLogger(__name__)


def check_reusable(study: Study, manual: bool) -> None:
    specs = filter(None, [study.limit_state, study.low_fidelity])
    if manual or any(spec.python and (callable(spec.python) or not spec.files()) for spec in specs):
        raise study.error(
            ("reuse",),
            "there is no way to tell whether this model has changed. Give it as an expression, a "
            "command or 'model.py:name', or start from earlier values with 'data'.",
        )


def earlier_evaluations(
    study: Study, fidelities: Collection[Fidelity], parent: Path, known: list[Evaluation]
) -> Iterator[PriorEvaluations]:
    """From each run in ``parent``, newest first: its calls at points that are not yet ``known``.

    Points that the study's distributions rule out are left behind. Raises StudyError if the
    study's formula does not fit the stored outputs, since it would fit a new call no better.
    """
    models = {fidelity: _Model(study, fidelity) for fidelity in fidelities}
    seen = {study.call_key(done.request.fidelity, done.request.inputs) for done in known}
    room = dict.fromkeys(models, max(MOST_REUSED, 3 * study.inputs.dimension))
    for path in sorted(parent.glob("*/model.json"), reverse=True):
        wanted = {fidelity: model for fidelity, model in models.items() if room[fidelity]}
        taken = []
        for done in _usable(RunFolder(path.parent), wanted):
            fidelity = done.request.fidelity
            place = study.call_key(fidelity, done.request.inputs)
            if place not in seen and room[fidelity]:
                seen.add(place)
                room[fidelity] -= 1
                taken.append(done)
        if taken:
            yield PriorEvaluations(source=f"run {path.parent.name}", evaluations=tuple(taken))


class _Model:
    """One of the study's models, as a stored run is compared with it."""

    def __init__(self, study: Study, fidelity: Fidelity) -> None:
        self._study, self._fidelity, spec = study, fidelity, study.limit_states[fidelity]
        self._key, self._block = study.block_of(spec), spec.to_mapping()
        self._variables = study.inputs.to_mapping()["variables"]
        self._digests = file_digests(spec.files())
        self._signature = signature(self._block, self._variables, self._digests)
        self._formula = Formula(spec, study)
        self._has_outputs = bool(spec.python or spec.command)

    def gives_same_values(self, signatures: Mapping[str, str]) -> bool:
        return signatures.get(self._fidelity) == self._signature

    def gives_same_outputs(self, stored: Mapping[str, Any], signatures: Mapping[str, str]) -> bool:
        block, variables = stored.get(self._key), stored["variables"]
        return bool(
            block
            and self._has_outputs
            and output_signature(block, variables) == output_signature(self._block, self._variables)
            # Only the same files give the stored signature again.
            and signature(block, variables, self._digests) == signatures.get(self._fidelity)
        )

    def adopt(self, done: Evaluation, variables: Mapping[str, Any]) -> Evaluation | None:
        """The call in this study's terms. ``variables`` are those of the run that made it."""
        model, read = self._study.inputs, self._study.model_inputs(self._fidelity)
        kept = dict.fromkeys(model.names, np.nan)
        for name in model.names:
            # Under another distribution, the old value of an unread variable could lie anywhere.
            is_same = variables.get(name) == self._variables[name]
            is_same &= np.size(done.request.inputs.get(name, ())) == (model.sizes[name] or 1)
            if (
                name in read
                or not done.outputs
                or (is_same and not model.variables[name].conditional)
            ):
                kept[name] = done.request.inputs[name]
        row = model.completed(model.row(kept)[None])
        point = model.to_standard(row)[0]
        if not (np.abs(point) <= FURTHEST).all():
            return None
        known = model.split(row)
        fields = ((one, known[name]) for name, one in model.variables.items() if one.reduced)
        if any(field.misses(x, known).item() > _LARGEST_MISS for field, x in fields):
            return None
        inputs = model.named(row[0])
        request = Request(
            call=0, iteration=0, inputs=inputs, point=point.tolist(), fidelity=self._fidelity
        )
        if not self._formula.components and done.error and not done.misfit:
            return None  # Its components were not those of the run's other calls.
        if not done.outputs:
            return Evaluation(request=request, values=done.values) if done.values else None
        try:
            answer = with_margins(Answer(done.outputs, done.matches), self._formula, inputs)
        except ModelError:
            return None
        return Evaluation(request=request, **vars(answer))


def _usable(folder: RunFolder, models: Mapping[Fidelity, _Model]) -> Iterator[Evaluation]:
    """The run's own calls that give the study a value, of the models that the two share."""
    try:
        signatures = (folder.read("model") or {}).get("signatures", {})
        stored = folder.read("study")
        # Values that a person has told are not known to be this model's.
        if stored is None or folder.read("manual") is not None:
            return
        with_values = {level for level in models if models[level].gives_same_values(signatures)}
        with_outputs = {
            level for level in models if models[level].gives_same_outputs(stored, signatures)
        }
        shares = with_values or with_outputs
        journal = Journal.open(folder.journal_path) if shares else Journal()
    except (StudyError, OSError, KeyError) as error:
        _log.warning("Nothing is reused from run %s: %s", folder.run_id, error)
        return
    for done in journal.evaluations + journal.audit_evaluations:
        fidelity = done.request.fidelity
        if fidelity not in (with_outputs if done.outputs else with_values):
            continue
        try:
            adopted = models[fidelity].adopt(done, stored["variables"])
        except Misfit as error:
            place = f"call {done.request.call} of run {folder.run_id}"
            raise StudyError(f"{error} This was found with {place}, which 'reuse' takes.") from None
        if adopted:
            yield adopted
