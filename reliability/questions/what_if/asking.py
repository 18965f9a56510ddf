"""From a run and some changes, to the study of a what-if and the records that it starts with."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import reduce
from operator import getitem
from typing import Any

import numpy as np

from reliability.core.progress import Frozen
from reliability.data.adoption import adopted
from reliability.errors import StudyError
from reliability.execution.models.margins import Margins
from reliability.inputs import InputModel
from reliability.inputs.changes import split_path
from reliability.inputs.marginals.marginal import LARGEST_U
from reliability.inputs.values import as_lists
from reliability.methods.method import DirectMethod
from reliability.parsing.fields import read_fraction
from reliability.questions.audit.formula import is_only_formula
from reliability.questions.what_if.origin import Origin
from reliability.run.question import Question
from reliability.run.result import NEGLIGIBLE_PF, Conclusion, finite_beta
from reliability.storage.records import Evaluation, PriorEvaluations
from reliability.study import Study
from reliability.study.spec import Target

# The scores at which two distributions are compared: the median, and where failure tends to lie.
_COMPARED = np.array([-3.0, 0.0, 3.0])


def changed_run(
    asked: Question, conclusion: Conclusion | None, changes: Mapping[str, Any], max_calls: int
) -> tuple[Study, list[Frozen]]:
    """The study and first records of a what-if, given any ``conclusion`` of the ``asked`` run."""
    parent = asked.state
    if isinstance(parent.method, DirectMethod):
        raise StudyError(
            f"{parent.method.label} works on g itself, and leaves no surrogate to ask. Run the "
            "study again with --set."
        )
    if parent.study.limit_state.is_formula and not is_only_formula(parent):
        raise StudyError(
            "The values that were told are not those of the study's formula, so it cannot say what "
            "a change would do. Start a new run with --set, and give them as its 'data'."
        )
    if not changes:
        raise StudyError("Say what is to change, as in {'R.mean': 310}.")
    study = Study.load(parent.study.with_changes(changes, keep_range=True), max_calls=max_calls)
    # The calls of data, reuse and audits come with the parent's own.
    study = replace(study, data=None, reuse=False, audit=False if study.audit is False else None)
    fixed = _read_by_model(parent.study, study)
    if fixed and not max_calls:
        raise StudyError(
            f"The model reads {', '.join(fixed)}, so none of the calls made tells what this change "
            "does, and it cannot be had for free. Allow new calls with --max-calls, or sweep the "
            "constant. If only the formula needs it, name what the model reads under 'inputs'."
        )
    made = parent.ledger.outcomes(with_audits=True)
    taken = [] if fixed else list(_taken_over(made, parent.study, study))
    notes = []
    if lost := len(made) - len(taken):
        reason = (
            "they gave no value, lack the responses, or lie where the changed inputs do not reach"
        )
        reason = f"the model reads {', '.join(fixed)}" if fixed else reason
        notes.append(f"{lost} of the {len(made)} earlier calls no longer hold: {reason}.")
    run_id = parent.folder.run_id if parent.folder else None
    origin = Origin(
        parent=run_id,
        changes=_as_json(changes, study),
        shift=_shift(parent.study, study),
        tested=() if lost or not conclusion else _tested(asked, conclusion),
        spread=_half_width(conclusion) if conclusion else 0.0,
        notes=tuple(notes),
    )
    source = f"run {run_id}" if run_id else "the result that was asked"
    prior = [PriorEvaluations(source=source, evaluations=tuple(taken))] if taken else []
    return study, [origin, *prior]


def _read_by_model(before: Study, after: Study) -> list[str]:
    """The inputs of a model that have changed their value, their length, or their being random."""

    def form(inputs: InputModel, name: str) -> Any:
        return as_lists(inputs.constants).get(name, ("random", inputs.sizes[name]))

    read = filter(before.model_reads, before.inputs.specs)
    return [name for name in read if form(before.inputs, name) != form(after.inputs, name)]


def _taken_over(made: list[Evaluation], before: Study, after: Study) -> Iterator[Evaluation]:
    """The calls that still hold. One without a value is kept, since it may count as failure."""
    then, now = (study.space.to_mapping()["variables"] for study in (before, after))
    unchanged = {name for name in now if then[name] == now[name]}
    formulas = {level: Margins(spec, after) for level, spec in after.limit_states.items()}
    for done in made:
        spec = after.limit_states[done.request.fidelity]
        # A value of g without its responses cannot follow a change that only the formula sees.
        in_formula = set(now) - unchanged - set(spec.reads(now))
        if done.misfit or (done.values and spec.has_responses and not done.outputs and in_formula):
            continue
        taken = adopted(done, formulas[done.request.fidelity], after, unchanged)
        if taken and (taken.values or spec.on_error != "stop"):
            yield taken


def _tested(asked: Question, conclusion: Conclusion) -> tuple[tuple[float | None, float], ...]:
    """Each beta that the parent's calls have borne out, with its value of a constant they read."""
    audit = conclusion.audit
    if not conclusion.status.is_verified or (audit and (audit["adopted"] or not audit["agrees"])):
        return ()
    pfs = asked.tested(conclusion)
    return tuple((x, finite_beta(pf)) for x, pf in pfs if pf >= NEGLIGIBLE_PF or x is not None)


def _half_width(conclusion: Conclusion) -> float:
    lower, upper = conclusion.interval
    return (upper - lower) / (2 * conclusion.pf) if conclusion.pf >= NEGLIGIBLE_PF else 0.0


def _shift(before: Study, after: Study) -> float:
    """How far the inputs that the model reads have moved, in their earlier standard deviations."""
    old, new = before.stated, after.stated
    read = [name for name in after.model_inputs("high") if name in old.names and name in new.names]
    moves = [_distance(old, new, name) for name in read if old.sizes[name] == new.sizes[name]]
    if old.axes == new.axes and (change := (new.cholesky - old.cholesky)[new.axes_of(read)]).any():
        moves.append(_COMPARED[-1] * float(np.linalg.norm(change, 2)))
    return math.hypot(*moves)


def _distance(old: InputModel, new: InputModel, name: str) -> float:
    """How far a variable has moved, in a surrogate's smooth scores. A field moves as one."""
    then, now = old.variables[name], new.variables[name]
    pairs = [(then.marginal, now.marginal)]
    if not (then.reduced or now.reduced):
        marginals = (inputs.smooth.marginals[inputs.axes[name]] for inputs in (old, new))
        pairs = list(zip(*marginals, strict=True))
    with np.errstate(all="ignore"):
        scores = [first.to_standard(second.to_physical(_COMPARED)) for first, second in pairs]
    moves = np.nan_to_num(np.abs(np.vstack(scores) - _COMPARED), nan=LARGEST_U).clip(max=LARGEST_U)
    return float(moves.max() if now.field else np.linalg.norm(moves.max(1)))


def _as_json(changes: Mapping[str, Any], study: Study) -> dict[str, Any]:
    """The changes as the study now has them, since one may have been an array or a scipy object."""
    variables, found = study.stated.to_mapping(with_samples=False)["variables"], {}
    for path, value in changes.items():
        if path in Target.model_fields and path not in variables:
            found[path] = read_fraction(value)
            continue
        name, keys = split_path(path, variables)
        value = reduce(getitem, keys, variables[name])
        is_labelled = isinstance(value, dict) and "value" in value
        found[".".join([name, *keys])] = value["value"] if is_labelled else value
    return found
