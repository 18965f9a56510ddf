"""The evaluations that earlier runs have made of the same model."""

import logging
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from reliability.data.prior import FURTHEST
from reliability.errors import StudyError
from reliability.storage.journal import Evaluation, Journal, PriorEvaluations, Request
from reliability.storage.run_folder import RunFolder
from reliability.study import Study

# The newest of each fidelity, so that nightly runs do not grow slower without end.
MOST_REUSED = 250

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
    study: Study, signatures: dict[str, str], parent: Path, known: list[Evaluation]
) -> Iterator[PriorEvaluations]:
    """From each run in ``parent``, newest first: its values at points that are not yet ``known``.

    ``signatures`` are those of the study's models, by fidelity. Points that the study's
    distributions rule out are left behind.
    """
    seen = {_place(done.request, study) for done in known}
    room = dict.fromkeys(signatures, max(MOST_REUSED, 3 * study.inputs.dimension))
    for path in sorted(parent.glob("*/model.json"), reverse=True):
        taken = []
        for done in _matching(RunFolder(path.parent), signatures):
            place, fidelity = _place(done.request, study), done.request.fidelity
            if place in seen or not room[fidelity]:
                continue
            point = study.inputs.to_standard([place[1]])[0]
            if (np.abs(point) <= FURTHEST).all():
                seen.add(place)
                room[fidelity] -= 1
                inputs = dict(zip(study.inputs.names, place[1], strict=True))
                request = Request(
                    call=0, iteration=0, inputs=inputs, point=point.tolist(), fidelity=fidelity
                )
                taken.append(Evaluation(request=request, values=done.values))
        if taken:
            yield PriorEvaluations(source=f"run {path.parent.name}", evaluations=tuple(taken))


def _matching(folder: RunFolder, signatures: dict[str, str]) -> list[Evaluation]:
    """The run's own calls that gave a value, of the models that it shares with the study."""
    try:
        theirs = (folder.read("model") or {}).get("signatures", {})
        shared = {level for level in signatures if theirs.get(level) == signatures[level]}
        # Values that a person has told are not known to be this model's.
        if not shared or folder.read("manual") is not None:
            return []
        evaluations = Journal.open(folder.journal_path).evaluations
    except (StudyError, OSError) as error:
        _log.warning("Nothing is reused from run %s: %s", folder.run_id, error)
        return []
    return [done for done in evaluations if done.values and done.request.fidelity in shared]


def _place(request: Request, study: Study) -> tuple[str, tuple[float, ...]]:
    return request.fidelity, tuple(request.inputs[name] for name in study.inputs.names)
