"""Start or resume a run in the home, tracked or plain."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from flows.flow_run.handover import handing_over
from flows.home import find_run, home_path, new_run, writable_home
from flows.recovery.dead_runs import mark_dead_in_mlflow, mark_dead_in_prefect
from flows.recovery.resume_hint import resumable
from flows.run import Run
from flows.server import prefect_server
from reliability.drivers.opening import prepare, reopen
from reliability.errors import StudyError
from reliability.interface.result import Result
from reliability.questions.audit.audit import Audit
from reliability.run.observer import Observer
from reliability.run.state import State
from reliability.run.steps import Steps
from reliability.study import Study
from tracking.record.store import tracking_uri


def run_study(
    study: str | Path | Mapping[str, Any] | Study,
    *,
    method: str | Mapping[str, Any] | None = None,
    seed: int | None = None,
    batch_size: int | None = None,
    max_calls: int | None = None,
    audit: int | None = None,
    set: Mapping[str, Any] | None = None,
) -> Result:
    """``reliability.analyze`` as a Prefect flow, with a run folder and an MLflow record.

    All of it goes to ``RAREFLOW_HOME`` unless ``PREFECT_API_URL`` or ``MLFLOW_TRACKING_URI``
    names a server. Inside a flow it is a subflow on that flow's server. Bad input raises
    ``StudyError`` before anything is started or written.
    """
    study = Study.load(
        study,
        method=method,
        seed=seed,
        batch_size=batch_size,
        max_calls=max_calls,
        audit=audit,
        set=set,
    )
    return run_tracked(prepare(study))


def resume_run(
    run_id: str,
    *,
    max_calls: int | None = None,
    study: str | Path | Mapping[str, Any] | Study | None = None,
) -> Result:
    """Go on with a run in the home, as if it had never stopped. No journalled call is repeated.

    A unique start of ``run_id`` will do. Give ``study`` again if its limit state was a function
    object, which a run folder cannot hold. Raises ``StudyError`` if another process has the run,
    or if its model has changed.
    """
    again = None if study is None else Study.load(study)
    with reopened(run_id, max_calls=max_calls, study=again) as state:
        return run_tracked(state)


@contextmanager
def reopened(run_id: str, **changes: Any) -> Iterator[State]:
    """The state of a run in the home, which no other process can take meanwhile."""
    folder = find_run(home_path(), run_id)
    if folder.is_manual:
        raise StudyError(
            f"Run {folder.run_id} is evaluated by hand. Go on with rareflow ask and rareflow tell."
        )
    with folder.lock():
        yield reopen(folder, keep_result=True, **changes)


def run_tracked(
    state: State, observers: Sequence[Observer] = (), audit: Audit | None = None
) -> Result:
    """Run the flow. A new run gets its folder once Prefect answers; hold a reopened one's lock."""
    home = writable_home()
    with prefect_server(home, meanwhile=lambda: open_mlflow(home)):
        # Late, because Prefect reads its settings on import.
        from prefect.runtime import flow_run

        from flows.flow_run.attempts import new_or_earlier_run, runs_of_subflows
        from flows.flow_run.licences import check_limits

        check_limits(state.study)
        opening: AbstractContextManager[State] = nullcontext(state)
        if not state.folder:
            opening = new_or_earlier_run(state, home, runs_of_subflows(flow_run.id))
        with opening as state, resumable(state, command=_command(audit)):
            mark_dead_in_prefect(home, held=state.folder)
            return call_flow(Run(state, observers, audit)).launching_by(run_tracked)


def run_plain(
    state: State, observers: Sequence[Observer] = (), audit: Audit | None = None
) -> Result:
    """Run with a run folder, but with neither Prefect nor MLflow."""
    with (
        nullcontext(state) if state.folder else new_run(state, writable_home()) as state,
        resumable(state, "--plain", command=_command(audit)),
    ):
        run = Run(state, observers, audit)
        run.begin()
        return run.loop(Steps())


def _command(audit: Audit | None) -> str:
    return "audit" if audit else "resume"


def call_flow(run: Run) -> Result:
    """Hand the run over to the flow, on the current server. Its parameters are only for show."""
    from flows.flow import analysis_flow
    from flows.recovery.server_failure import run_through_server_failure

    state, study = run.state, run.state.study
    assert state.folder
    flow = analysis_flow.with_options(flow_run_name=state.folder.run_id)
    parameters = study.source, state.method.name, study.seed, study.batch_size
    with handing_over(run):
        warnings = run_through_server_failure(
            state.folder,
            lambda: flow(*parameters, state.method.max_calls),
            lambda: bool(run.result),
        )
    run.warn(*warnings)
    assert run.result
    return run.result


def open_mlflow(home: Path) -> None:
    """Import MLflow and prepare its store ahead of the recorder, which reports any failure."""
    import_module("tracking.record.recorder")
    with suppress(Exception):
        tracking_uri(home)
    mark_dead_in_mlflow(home)
