"""Find the MLflow run of a run folder, or else create it."""

from collections.abc import Mapping
from pathlib import Path

from mlflow import MlflowClient
from mlflow.entities import Run

from reliability.questions.register import question_of
from reliability.run.state import State
from reliability.storage.run_folder import RunFolder
from tracking.record.origin import SOURCE_TAG, origin_tags
from tracking.record.parameters import run_name
from tracking.record.runs import active_run, create_run, open_experiment


def open_run(
    client: MlflowClient, home: Path, state: State, folder: RunFolder, tags: Mapping[str, str]
) -> Run:
    """The folder's MLflow run, set to running. An existing one keeps its name and experiment."""
    comparison = folder.read("comparison") or {}
    # The UI nests a child run under its parent only within one experiment.
    parent = active_run(client, comparison.get("parent") or _asked_of(state, folder))
    run = active_run(client, (folder.read("mlflow") or {}).get("mlflow_run_id"))
    if run is None or not _belongs(run, folder, parent):
        name = comparison.get("name", state.study.name)
        experiment = parent.info.experiment_id if parent else open_experiment(client, home, name)
        # The folder may lack its run's id after a kill, or hold that of another store.
        found = client.search_runs([experiment], f"tags.run_id = '{folder.run_id}'")
        if not found:
            first_tags = origin_tags(state.study.folder)
            if parent and SOURCE_TAG in parent.data.tags:
                first_tags[SOURCE_TAG] = parent.data.tags[SOURCE_TAG]
            if parent:
                first_tags["mlflow.parentRunId"] = parent.info.run_id
            first_tags |= {**tags, "run_id": folder.run_id}
            return create_run(client, experiment, run_name(state), first_tags)
        run = client.get_run(found[0].info.run_id)
    client.update_run(run.info.run_id, status="RUNNING")
    return run


def _asked_of(state: State, folder: RunFolder) -> str | None:
    """The MLflow run of the run that this one starts from, if that was tracked."""
    if not (parent := question_of(state).parent):
        return None
    return (RunFolder(folder.path.parent / parent).read("mlflow") or {}).get("mlflow_run_id")


def _belongs(run: Run, folder: RunFolder, parent: Run | None) -> bool:
    """Whether the run is this folder's, not its original's, and in its parent's experiment."""
    is_beside_parent = parent is None or parent.info.experiment_id == run.info.experiment_id
    return is_beside_parent and run.data.tags.get("run_id") == folder.run_id
