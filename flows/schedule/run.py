"""One scheduled flow run. Run as a module, with its id, JSON parameters and a working folder."""

import json
import os
import signal
import sys
from pathlib import Path
from typing import Any
from uuid import UUID

from prefect import flow, get_client
from prefect.flow_engine import run_flow
from prefect.states import Completed, Failed
from prefect.states import State as PrefectState

from flows.comparison import run_comparison
from flows.flow_run.tags import tag_flow_run
from flows.home import writable_home
from flows.launch import run_study
from flows.server import prefect_server
from flows.terminal.summary import summarise
from reliability.core.status import Status
from reliability.errors import StudyError, with_notes
from reliability.interface.result import Result
from reliability.run.result import Conclusion


@flow(persist_result=False, retries=0)
def scheduled_run(
    study: str | None = None,
    comparison: Path | None = None,
    method: str | dict[str, Any] | None = None,
    seed: int | None = None,
    batch_size: int | None = None,
    max_calls: int | None = None,
) -> PrefectState:
    """Run a study or a comparison as a subflow, and end in a state that gives its outcome."""
    try:
        if comparison:
            return _compare(comparison)
        assert study
        return _assess(
            run_study(study, method=method, seed=seed, batch_size=batch_size, max_calls=max_calls)
        )
    except (StudyError, OSError) as error:
        message = with_notes(str(error), error)
        print(f"rareflow: error: {message}", flush=True)
        return Failed(message=message)


def ending(result: Conclusion) -> PrefectState:
    """The state that a result ends its flow run in: Completed only if it needs no attention."""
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


def _assess(result: Result) -> PrefectState:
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


def _main(flow_run_id: str, parameters: str, folder: str) -> None:
    os.chdir(folder)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with prefect_server(writable_home()):
        with get_client(sync_client=True) as client:
            run = client.read_flow_run(UUID(flow_run_id))
        run_flow(scheduled_run, run, json.loads(parameters), return_type="state")


if __name__ == "__main__":
    try:
        _main(*sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit("rareflow: interrupted.")
