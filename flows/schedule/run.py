"""One scheduled flow run. Run as a module, with its id, its job as JSON and a working folder."""

import os
import signal
import sys
from pathlib import Path
from uuid import UUID

from prefect import flow, get_client
from prefect.flow_engine import run_flow
from prefect.states import Completed, Failed
from prefect.states import State as PrefectState

from flows.comparison import run_comparison
from flows.flow import tag_flow_run
from flows.home import new_run, writable_home
from flows.launch import run_tracked
from flows.schedule.job import Job
from flows.server import prefect_server
from flows.terminal.summary import summarise
from reliability.core.status import Status
from reliability.errors import StudyError
from reliability.run.result import Result


@flow(persist_result=False, retries=0, validate_parameters=False)
def scheduled_run(job: Job) -> PrefectState:
    """The analysis or the comparison is its subflow."""
    try:
        return _compare(job.comparison) if job.comparison else _assess(job)
    except (StudyError, OSError) as error:
        message = " ".join([str(error), *getattr(error, "__notes__", [])])
        print(f"rareflow: error: {message}", flush=True)
        return Failed(message=message)


def ending(result: Result) -> PrefectState:
    """Only a result that needs nobody's attention completes its flow run."""
    lower, upper = result.interval
    message = (
        f"Pf = {result.pf:.3e} (95% interval {lower:.3e} to {upper:.3e}) from {result.calls} new "
        f"calls and {result.given_evaluations} earlier ones, in run {result.run_id}."
    )
    if result.status != Status.CONVERGED:
        return Failed(name="NotConverged", message=f"Ended as {result.status}: {message}")
    if result.is_contradicted:
        return Failed(name="Contradicted", message=f"The audit contradicts the result: {message}")
    if result.verdict == "fails":
        return Failed(name="TargetMissed", message=f"The target is missed: {message}")
    if result.verdict == "undecided":
        return Failed(name="Undecided", message=f"The target lies in the interval: {message}")
    return Completed(message=message)


def _assess(job: Job) -> PrefectState:
    result = run_tracked(new_run(job.prepare_study(), writable_home()))
    print(summarise(result), end="\n\n", flush=True)
    tag_flow_run(run_id=result.run_id, status=result.status, verdict=result.verdict)
    return ending(result)


def _compare(path: Path) -> PrefectState:
    summary = run_comparison(path)
    message = " ".join([*summary.warnings, f"The report is {summary.files[0]}"])
    if summary.failures:
        return Failed(message=f"{len(summary.failures)} cells failed. {message}")
    if unconverged := sum(row.runs - row.converged for row in summary.rows):
        return Failed(name="NotConverged", message=f"{unconverged} cells fell short. {message}")
    return Completed(message=message)


def _main(flow_run_id: str, job: str, folder: str) -> None:
    os.chdir(folder)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with prefect_server(writable_home()):
        with get_client(sync_client=True) as client:
            run = client.read_flow_run(UUID(flow_run_id))
        parameters = {"job": Job.model_validate_json(job)}
        run_flow(scheduled_run, run, parameters, return_type="state")


if __name__ == "__main__":
    try:
        _main(*sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit("rareflow: interrupted.")
