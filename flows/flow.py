"""The analysis as a Prefect flow: the loop of ``reliability``, with each of its steps as a task."""

from pathlib import Path
from typing import Any

from prefect.states import Cancelled, State

from flows.flow_run.cancellation import RunCancelled
from flows.flow_run.definition import flow
from flows.tracked_run import tracked_run
from reliability.errors import with_notes
from reliability.interface.result import Result
from reliability.run.blocks import evaluate_block
from reliability.run.steps import Steps, check_stop, estimate, fit, select_batch


@flow("reliability-analysis")
def analysis_flow(
    study: str | Path | dict[str, Any],
    method: str | dict[str, Any] | None = None,
    seed: int | None = None,
    batch_size: int | None = None,
    max_calls: int | None = None,
) -> Result | State:
    """Estimate the failure probability of a study, and record it in MLflow.

    Args:
        study: A study file, the name of a catalogue problem, or the study itself.
        method: Replaces the study's method.
        seed: Replaces the study's seed.
        batch_size: Replaces the study's number of calls in an iteration.
        max_calls: Replaces the study's budget of calls.
    """
    settings = {"method": method, "seed": seed, "batch_size": batch_size, "max_calls": max_calls}
    try:
        with tracked_run(study, settings) as (run, tasks):
            run.loop(
                Steps(
                    # After the initial design, these five repeat until check-stop ends the run.
                    fit=tasks.step("fit", fit),
                    estimate=tasks.step("estimate", estimate),
                    check_stop=tasks.step("check-stop", check_stop),
                    select_batch=tasks.step("select-batch", select_batch),
                    evaluate=tasks.evaluate,
                    # A method without a surrogate has only this step.
                    evaluate_block=tasks.step("evaluate-block", evaluate_block, "{number}"),
                    # A question may have steps of its own, as an audit has.
                    other=tasks.step,
                )
            )
    except RunCancelled as cancel:
        return Cancelled(message=with_notes(str(cancel), cancel))
    assert run.result
    return run.result
