"""Open and end MLflow runs, for an analysis and for a comparison alike."""

import itertools
import textwrap
from pathlib import Path

from mlflow import MlflowClient
from mlflow.entities import Run
from mlflow.exceptions import MlflowException

from reliability.storage.run_folder import RunFolder
from tracking.record.store import artifact_root, tracking_uri, without_password

# MLflow's UI shows this tag as Markdown.
DESCRIPTION_TAG = "mlflow.note.content"


def open_experiment(client: MlflowClient, home: Path, name: str) -> str:
    """The experiment's id. A deleted one keeps hold of its name, so the next gets a number."""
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


def open_run(client: MlflowClient, experiment_id: str, tag: str, folder_id: str, name: str) -> Run:
    """The run whose ``tag`` names this folder, running again, or else a new one."""
    if found := client.search_runs([experiment_id], f"tags.{tag} = '{folder_id}'"):
        client.update_run(found[0].info.run_id, status="RUNNING")
        return found[0]
    return client.create_run(experiment_id, tags={tag: folder_id}, run_name=name)


def end_run(client: MlflowClient, run_id: str, mlflow_status: str, status: str) -> None:
    client.set_tag(run_id, "status", status)
    client.set_terminated(run_id, mlflow_status)


def end_abandoned_run(home: Path, folder: RunFolder) -> None:
    """End the MLflow run of a folder that no process has, if it is still shown as running.

    Its last metrics may be missing, so it never gets the status of a result. Resuming does that.
    """
    client = MlflowClient(tracking_uri(home))
    if record := folder.read("mlflow"):
        experiments = [record["experiment_id"]]
    else:
        experiments = [experiment.experiment_id for experiment in client.search_experiments()]
    query = f"tags.run_id = '{folder.run_id}' AND attributes.status = 'RUNNING'"
    status = "incomplete" if folder.read("result") else "interrupted"
    for run in client.search_runs(experiments, query):
        end_run(client, run.info.run_id, "KILLED", status)


def broken_ending(error: BaseException) -> tuple[str, str]:
    """MLflow's status for a run that this error ended, and ours."""
    return ("FAILED", "failed") if isinstance(error, Exception) else ("KILLED", "interrupted")


def describe_failure(error: Exception) -> str:
    """One short line, with no password."""
    reason = without_password(str(error)).strip().partition("\n")[0]
    return f"{type(error).__name__}: {textwrap.shorten(reason, 200)}"
