"""One cell of a comparison, as a run in the home."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from flows.home import new_run
from flows.recovery.resume_hint import resumable
from reliability.comparison.file import Cell, cell_key
from reliability.comparison.outcomes import OutcomeStore, run_cell
from reliability.core.status import Status
from reliability.drivers.batches import run_loop
from reliability.drivers.opening import prepare, reopen
from reliability.errors import StudyError
from reliability.run.observer import Observer
from reliability.run.state import State
from reliability.run.steps import Steps
from reliability.storage.run_folder import RunFolder
from tracking.record.open_records import MLFLOW


@dataclass(frozen=True)
class Setting:
    """What the cells of a comparison share. Without a ``parent``, MLflow is left alone."""

    name: str
    home: Path
    store: OutcomeStore
    parent: str | None
    tags: Mapping[str, str]

    def folder(self, cell: Cell) -> RunFolder | None:
        """The folder of the cell's run, if it has begun and has not been deleted since."""
        run_id = self.store.run_id(cell)
        path = self.home / "runs" / str(run_id)
        return RunFolder(path) if run_id and path.exists() else None

    def lacks_record(self, cell: Cell) -> bool:
        """Whether the cell has a run that is not yet wholly under the parent in MLflow."""
        if not self.parent or (folder := self.folder(cell)) is None:
            return False
        parent = (folder.read("comparison") or {}).get("parent")
        return parent != self.parent or MLFLOW.is_open(folder)


def complete(cell: Cell, setting: Setting) -> str | None:
    """Take the cell to its end, and return why it failed, if it did.

    A cell that has ended before makes no call: it only fills the gaps of its MLflow record.
    """
    with ExitStack() as stack:
        state = stack.enter_context(_run_of(cell, setting))
        stack.enter_context(resumable(state))
        limits = [spec.concurrency_limit for spec in state.study.limit_states.values()]
        if any(limits) and "prefect_flow_run_id" in setting.tags:
            from flows.flow_run.licences import PrefectLicences

            state.resources.licences = PrefectLicences()
        assert state.folder
        observers: list[Observer] = []
        if setting.parent:
            from tracking.record.recorder import Recorder

            state.folder.write("comparison", {"name": setting.name, "parent": setting.parent})
            tags = {"mlflow.parentRunId": setting.parent, "comparison": setting.name}
            observers.append(
                stack.enter_context(Recorder(setting.home, state, {**tags, **setting.tags}))
            )
        outcome = run_cell(cell, lambda _: run_loop(state, Steps(), observers))
        if outcome.status == Status.MODEL_FAILED:
            return " ".join((state.folder.read("result") or {})["warnings"]) or "The model failed."
        if setting.store.get(cell) is None:
            setting.store.add(outcome)
    return None


@contextmanager
def _run_of(cell: Cell, setting: Setting) -> Iterator[State]:
    if folder := setting.folder(cell):
        with folder.lock():
            state = reopen(folder)
            # The first release stored no such setting.
            yield replace(state, study=replace(state.study, audit=False))
        return
    state = prepare(cell.study)
    if cell_key(state, cell.study.seed) != cell.key:
        raise StudyError("The model or its data have changed since the comparison was started.")
    with new_run(state, setting.home) as state:
        assert state.folder
        setting.store.begin(cell, state.folder.run_id)
        yield state
