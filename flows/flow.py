"""The Prefect flow: the loop of ``reliability``, with each of its steps as a task."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from prefect import flow, get_client
from prefect.runtime import flow_run

from flows.recovery.server_failure import run_through_server_failure
from flows.tasks import as_task, evaluate_as_tasks
from reliability.run import steps
from reliability.run.audit import Audit
from reliability.run.audit_calls import plan_audit
from reliability.run.audit_formula import search_formula
from reliability.run.blocks import evaluate_block
from reliability.run.evaluation import close_executor
from reliability.run.loop import Observer, run_loop
from reliability.run.result import Result
from reliability.run.state import State
from tracking.record.recorder import Recorder

TASKS = steps.Steps(
    fit=as_task("fit", steps.fit),
    estimate=as_task("estimate", steps.estimate),
    check_stop=as_task("check-stop", steps.check_stop),
    select_batch=as_task("select-batch", steps.select_batch),
    evaluate=evaluate_as_tasks,
    evaluate_block=as_task("evaluate-block", evaluate_block, "{number}"),
    plan_audit=as_task("plan-audit", plan_audit),
    search_formula=as_task("audit-formula", search_formula),
)


def run_flow(
    state: State, home: Path, observers: Sequence[Observer], audit: Audit | None = None
) -> Result:
    """Run a stored state as one flow run and one MLflow run, each tagged with the other's id."""
    assert state.folder
    results: list[Result] = []

    # The state is no flow parameter: Prefect would serialise it, and it may hold a function.
    @flow(
        name="reliability-analysis",
        flow_run_name=state.folder.run_id,
        persist_result=False,
        retries=0,
    )
    def analysis() -> None:
        with Recorder(home, state, tags={"prefect_flow_run_id": str(flow_run.id)}) as recorder:
            tag_flow_run(study=state.study.name, mlflow_run_id=recorder.mlflow_run_id)
            results.append(run_loop(state, TASKS, [recorder, *observers], audit))

    try:
        warnings = run_through_server_failure(
            state.folder, analysis, has_ended=lambda: bool(results)
        )
    finally:
        close_executor(state)
    return replace(results[0], warnings=[*results[0].warnings, *warnings])


def tag_flow_run(**values: str | None) -> None:
    """Add ``key:value`` to the tags of the current flow run, for each value that is known."""
    tags = [f"{key}:{value}" for key, value in values.items() if value]
    with get_client(sync_client=True) as client:
        client.update_flow_run(flow_run.id, tags=[*flow_run.tags, *tags])
