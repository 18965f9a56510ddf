"""Open and end MLflow runs, for an analysis and for a comparison alike."""

import itertools
import os
import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path

from mlflow import MlflowClient
from mlflow.entities import Run
from mlflow.exceptions import MlflowException

from reliability.errors import StudyError
from reliability.storage.run_folder import RunFolder
from tracking.record.limits import LONGEST_NAME, shortened
from tracking.record.store import artifact_root, open_client, without_password

# MLflow's UI shows this tag as Markdown.
DESCRIPTION_TAG = "mlflow.note.content"
_EXPERIMENTS_A_SEARCH = 100


def open_experiment(client: MlflowClient, home: Path, name: str) -> str:
    """The id of the experiment for new runs: that of ``MLFLOW_EXPERIMENT_NAME``, or of ``name``.

    A deleted one keeps hold of its name, so the next gets a number.
    """
    name = os.environ.get("MLFLOW_EXPERIMENT_NAME", "").strip() or shortened(name, LONGEST_NAME)
    # A server keeps artifacts itself; a bare database would put them in ./mlruns.
    is_server = client.tracking_uri.startswith(("http", "databricks"))
    names = (name if number == 1 else f"{name} ({number})" for number in itertools.count(1))
    while True:
        numbered = next(names)
        if (experiment := client.get_experiment_by_name(numbered)) is None:
            try:
                return client.create_experiment(
                    numbered, None if is_server else artifact_root(home)
                )
            except MlflowException:
                # Another run may have created it in this very moment.
                if (experiment := client.get_experiment_by_name(numbered)) is None:
                    raise
        if experiment.lifecycle_stage == "active":
            return experiment.experiment_id


def active_run(client: MlflowClient, run_id: str | None) -> Run | None:
    """The run with this id, or None if this store never had it or it has been deleted."""
    if run_id is None:
        return None
    try:
        run = client.get_run(run_id)
    except MlflowException as error:
        if error.error_code != "RESOURCE_DOES_NOT_EXIST":
            raise
        return None
    return run if run.info.lifecycle_stage == "active" else None


def search_everywhere(client: MlflowClient, query: str) -> Iterator[Run]:
    """The runs that match the query in any experiment, since one may have been renamed."""
    token = None
    while page := client.search_experiments(max_results=_EXPERIMENTS_A_SEARCH, page_token=token):
        yield from client.search_runs([experiment.experiment_id for experiment in page], query)
        if not (token := page.token):
            return


def create_run(client: MlflowClient, experiment_id: str, name: str, tags: Mapping[str, str]) -> Run:
    return client.create_run(experiment_id, tags=dict(tags), run_name=shortened(name, LONGEST_NAME))


def end_run(client: MlflowClient, run_id: str, mlflow_status: str, status: str) -> None:
    client.set_tag(run_id, "status", status)
    client.set_terminated(run_id, mlflow_status)


def end_abandoned_run(home: Path, folder: RunFolder) -> None:
    """End the MLflow run of a folder that no process has, if it is still shown as running.

    Its last metrics may be missing, so it never gets the status of a result. Resuming does that.
    """
    client = open_client(home)
    query = f"tags.run_id = '{folder.run_id}' AND attributes.status = 'RUNNING'"
    status = "incomplete" if folder.read("result") else "interrupted"
    for run in search_everywhere(client, query):
        end_run(client, run.info.run_id, "KILLED", status)


def broken_ending(error: BaseException) -> tuple[str, str]:
    """MLflow's status for a run that this error ended, and ours."""
    return ("FAILED", "failed") if isinstance(error, Exception) else ("KILLED", "interrupted")


def describe_failure(error: Exception) -> str:
    """The error as one short line, with no password. Our own advice is given whole."""
    if isinstance(error, StudyError):
        return str(error).rstrip(".")
    reason = without_password(str(error)).strip().partition("\n")[0]
    return f"{type(error).__name__}: {textwrap.shorten(reason, 200)}"
