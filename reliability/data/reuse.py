"""The evaluations that earlier runs have made of the same model."""

import logging
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from reliability.data.adoption import adopted
from reliability.errors import StudyError
from reliability.execution.models.margins import Margins
from reliability.execution.models.model import Misfit
from reliability.storage.fingerprint import file_digests, output_signature, signature
from reliability.storage.journal import Journal
from reliability.storage.records import Evaluation, PriorEvaluations
from reliability.storage.run_folder import RunFolder
from reliability.study import Study
from reliability.study.limit_state import Fidelity

# Only so many of each fidelity's newest calls are reused, or nightly runs would grow ever slower.
MOST_REUSED = 250

_log = logging.getLogger(__name__)


def check_reusable(study: Study, manual: bool) -> None:
    specs = study.limit_states.values()
    if manual or any(spec.python and (callable(spec.python) or not spec.files()) for spec in specs):
        raise study.error(
            ("reuse",),
            "there is no way to tell whether this model has changed. Give it as an expression, a "
            "command or 'model.py:name', or start from earlier values with 'data'.",
        )


def earlier_evaluations(
    study: Study, fidelities: Collection[Fidelity], parent: Path, known: list[Evaluation]
) -> Iterator[PriorEvaluations]:
    """The calls of each run in ``parent``, newest first, at points that are not yet ``known``.

    Points that the study's distributions rule out are left behind. Raises StudyError if the
    study's formula does not fit the stored outputs, since it would fit a new call no better.
    """
    models = {fidelity: _Model(study, fidelity) for fidelity in fidelities}
    seen = {study.call_key(done.request.fidelity, done.request.inputs) for done in known}
    room = dict.fromkeys(models, max(MOST_REUSED, 3 * study.space.dimension))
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
        self._variables = study.space.to_mapping()["variables"]
        self._digests = file_digests(spec.files())
        self._signature = signature(self._block, self._variables, self._digests)
        self._formula = Margins(spec, study)
        self._has_outputs = bool(spec.python or spec.command)

    def gives_same(self, stored: Mapping[str, Any], model: Mapping[str, Any]) -> tuple[bool, bool]:
        """Whether a run's values of g hold, and whether its outputs do.

        A constant that this study varies counts as a variable that had one value in that run.
        """
        block, variables = stored.get(self._key), model.get("variables", stored["variables"])
        # Only the same files give the stored signature again.
        then = model.get("signatures", {}).get(self._fidelity)
        if not block or signature(block, variables, self._digests) != then:
            return False, False
        lifted = variables | {name: self._variables[name] for name in self._lifted(variables)}
        outputs = output_signature(block, lifted) == output_signature(self._block, self._variables)
        values = signature(block, lifted, self._digests) == self._signature
        return values, outputs and self._has_outputs

    def adopt(self, done: Evaluation, variables: Mapping[str, Any]) -> Evaluation | None:
        """The call in this study's terms. ``variables`` are those of the run that made it."""
        inputs = self._lifted(variables) | done.request.inputs
        unchanged = [
            name for name, entry in self._variables.items() if variables.get(name) == entry
        ]
        request = done.request.model_copy(update={"inputs": inputs})
        lifted = done.model_copy(update={"request": request})
        taken = adopted(lifted, self._formula, self._study, unchanged)
        return taken if taken and taken.values else None

    def _lifted(self, variables: Mapping[str, Any]) -> dict[str, float]:
        """The constants that this study varies, and that the run had at one value."""
        entries = {name: variables.get(name) for name in self._study.varied_constants}
        values = {name: x.get("value") if isinstance(x, dict) else x for name, x in entries.items()}
        return {name: value for name, value in values.items() if isinstance(value, float)}


def _usable(folder: RunFolder, models: Mapping[Fidelity, _Model]) -> Iterator[Evaluation]:
    """The run's own calls that give the study a value, of the models that the two share."""
    try:
        model, stored = folder.read("model") or {}, folder.read("study")
        # Values that a person has told are not known to be this model's.
        if stored is None or folder.is_manual:
            return
        same = {level: models[level].gives_same(stored, model) for level in models}
        shares = any(values or outputs for values, outputs in same.values())
        made = Journal.open(folder.journal_path).of(Evaluation) if shares else []
    except (StudyError, OSError, KeyError) as error:
        _log.warning("Nothing is reused from run %s: %s", folder.run_id, error)
        return
    for done in sorted(made, key=lambda done: done.request.call):
        fidelity = done.request.fidelity
        values_hold, outputs_hold = same.get(fidelity, (False, False))
        if not (outputs_hold if done.outputs else values_hold):
            continue
        try:
            taken = models[fidelity].adopt(done, model.get("variables", stored["variables"]))
        except Misfit as error:
            place = f"call {done.request.call} of run {folder.run_id}"
            raise StudyError(f"{error} This was found with {place}, which 'reuse' takes.") from None
        if taken:
            yield taken
