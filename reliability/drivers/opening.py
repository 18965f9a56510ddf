"""Make the state of a run: a new one from a study, or a stored one from its folder."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from reliability.core.progress import Frozen
from reliability.data.prior import read_prior_evaluations
from reliability.data.reuse import check_reusable, earlier_evaluations
from reliability.errors import StudyError
from reliability.execution.models import build_model, with_named_inputs
from reliability.methods.method import DirectMethod, build_method
from reliability.questions.register import QUESTION_RECORDS, question_of
from reliability.run.ledger import evaluations_of
from reliability.run.planning import initial_design
from reliability.run.resources import Resources, resolve_device
from reliability.run.state import State
from reliability.run.suitability import check_suitable
from reliability.storage.fingerprint import fingerprint
from reliability.storage.journal import Journal
from reliability.storage.reloading import check_model_unchanged, reload_study, stored_study
from reliability.storage.run_folder import RunFolder
from reliability.storage.versions import versions
from reliability.study import Study


def prepare(study: Study, records: Sequence[Frozen] = (), *, manual: bool = False) -> State:
    """A new run, checked as far as it can be without a call of g. Writes nothing.

    Its journal starts with the ``records``. A ``manual`` run builds no model.
    """
    journal = Journal(QUESTION_RECORDS)
    for record in records:
        journal.append(record)
    state = _assemble(study, journal, None, manual)
    for prior in read_prior_evaluations(study):
        journal.append(prior)
    method, question = state.method, question_of(state)
    check_suitable(state.study, method)
    if study.reuse:
        check_reusable(study, manual)
        if isinstance(method, DirectMethod):
            raise study.error(("reuse",), f"{method.label} has no surrogate to learn from it.")
    question.check()
    if isinstance(method, DirectMethod):
        design_size = method.algorithm.fewest_calls(study.stated.dimension)
    else:
        design_size = len(initial_design(state).points) if question.needs_calls else 0
    if design_size > method.max_calls:
        raise study.error(
            ("max_calls",),
            f"{method.max_calls} calls do not cover the initial design of {method.label}. "
            f"Allow at least {design_size}.",
        )
    return state


def store(state: State, runs_folder: Path) -> State:
    """The prepared run, with a folder of its own."""
    study, model, reused = state.study, fingerprint(state.study), []
    if study.reuse:
        reused = list(
            earlier_evaluations(study, state.fidelities, runs_folder, state.journal.prior)
        )
    folder = RunFolder.create(runs_folder)
    journal = state.journal.copied_to(folder.journal_path)
    for record in reused:
        journal.append(record)
    if parent := question_of(state).parent:
        # Its values are of the model as the parent had it, whatever has become of the files.
        model["files"] = (RunFolder(runs_folder / parent).read("model") or model)["files"]
    folder.write("model", model)
    folder.write("versions", versions())
    if state.manual:
        folder.write("manual", {})
    # The study goes last, since it is what makes the folder a run.
    folder.write("study", state.resolved_study())
    resources = replace(state.resources, calls_folder=folder.path / "calls")
    state = replace(state, folder=folder, journal=journal, resources=resources)
    # Only a command needs to know where its calls go, and Python is not imported twice.
    has_command = any(study.limit_states[level].command for level in resources.models)
    return _with_models(state) if has_command else state


def reopen(
    folder: RunFolder,
    *,
    max_calls: int | None = None,
    on_error: str | None = None,
    study: Study | None = None,
    keep_result: bool = False,
) -> State:
    """A stored run, ready to go on. Hold the folder's lock.

    ``study`` lends its models, for those that were Python objects and could not be stored.
    With ``keep_result``, the result stays until the caller is sure that the run goes on.
    """
    reloaded = reload_study(folder, max_calls, on_error, study)
    if not folder.is_manual:
        check_model_unchanged(folder, reloaded)
    state = _assemble(reloaded, open_journal(folder), folder, folder.is_manual)
    for done in evaluations_of(state.ledger.calls):
        if done.misfit:
            raise StudyError(
                f"Run {folder.run_id} cannot go on: {done.error} Correct the study and start "
                "a new run; with 'reuse: true' it takes over the calls that still hold."
            )
    if (left := state.ledger.calls_left) < 0:
        begun = state.method.max_calls - left
        raise StudyError(f"max_calls: run {folder.run_id} has begun {begun} calls already.")
    if max_calls or on_error:
        folder.write("study", state.resolved_study())
    if not keep_result:
        state.drop_result()
    return state


def read_run(folder: RunFolder) -> State:
    """A stored run to look at. None of the user's code is imported, so it cannot go on."""
    stored = stored_study(folder)
    for block in filter(None, (stored["limit_state"], stored.get("low_fidelity"))):
        # A study whose model was a function object does not load while it names that object.
        block.pop("python", None)
    study = Study.load(stored)
    method = build_method(study, import_own=False)
    return State(study, method, open_journal(folder), Resources(study), folder, folder.is_manual)


def read_parent(folder: RunFolder, *, with_model: bool) -> State:
    """A stored run that a new one starts from. Unless ``with_model``, its model may have gone."""
    study = reload_study(folder, None, None, None, drop_objects=not with_model)
    if with_model and not folder.is_manual:
        check_model_unchanged(folder, study)
    manual = folder.is_manual or study.is_manual
    return State(study, build_method(study), open_journal(folder), Resources(study), folder, manual)


def open_journal(folder: RunFolder) -> Journal:
    return Journal.open(folder.journal_path, QUESTION_RECORDS)


def _assemble(study: Study, journal: Journal, folder: RunFolder | None, manual: bool) -> State:
    method = build_method(study)
    if study.is_manual and not manual:
        raise study.error(
            ("limit_state",),
            "give one of 'expression', 'python' and 'command'; 'inputs' and 'outputs' need one "
            "of the last two. For a model that you run yourself, use `rareflow ask` and "
            "`rareflow tell`.",
        )
    # Only large arrays gain from a GPU, so under ``auto`` torch is not imported to ask.
    for_arrays = method.learns_responses and study.device == "cuda"
    device = resolve_device(study, wanted=method.uses_device or for_arrays)
    resources = Resources(study, {}, device, folder.path / "calls" if folder else None)
    state = State(study, method, journal, resources, folder, manual)
    # A run that makes no call needs no solver, until it is stored and may be audited or go on.
    needs_models = question_of(state).needs_calls or folder or study.limit_state.is_formula
    return _with_models(state) if needs_models and not manual else state


def _with_models(state: State) -> State:
    models = {
        level: build_model(
            state.study.limit_states[level], state.study, state.resources.calls_folder
        )
        for level in state.fidelities
    }
    study = with_named_inputs(state.study, models)
    return replace(
        state, study=study, resources=replace(state.resources, study=study, models=models)
    )
