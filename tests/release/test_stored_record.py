"""A run of each release is resumed into the MLflow run that it has.

A database would hold paths, and so is not among the fixtures. Each record is made again here.
"""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from mlflow import MlflowClient
from mlflow.entities import Metric, Param

SECOND_RECORD = Path(__file__).parents[1] / "fixtures" / "release-2" / "mlflow" / "record.json"
WITH_ONE_MORE_CALL = """
import sys, flows
for run_id, calls in zip(sys.argv[1::2], sys.argv[2::2]):
    flows.resume_run(run_id, max_calls=int(calls) + 1)
"""


def first_record(run):
    """A part of what the first release recorded."""
    study = run.read("study")
    params = {key: json.dumps(study[key]) for key in ("seed", "max_calls", "accuracy", "target_pf")}
    return {
        "params": params | {"method": "sbalq", "surrogate": "gp", "dimension": "3"},
        "tags": {"run_id": run.run_id},
        "metrics": {
            "calls": [[past["iteration"], past["calls"]] for past in run.records("progress")]
        },
    }


def enter(client, home, run, released):
    """Put the record in the store, tell the run's folder of it, and return its id."""
    experiment = client.create_experiment(run.read("study")["name"], (home / "artifacts").as_uri())
    run_id = client.create_run(experiment, tags=released["tags"], run_name="then").info.run_id
    metrics = released["metrics"]
    points = [Metric(key, value, 0, step) for key in metrics for step, value in metrics[key]]
    client.log_batch(run_id, points, [Param(*item) for item in released["params"].items()])
    client.set_terminated(run_id)
    place = {
        "tracking_uri": client.tracking_uri,
        "experiment_id": experiment,
        "mlflow_run_id": run_id,
    }
    (run.path / "mlflow.json").write_text(json.dumps({"version": 1, "mlflow": place}))
    return run_id


@pytest.mark.parametrize("release", [2])
def test_a_record_keeps_what_it_had_and_gains_the_rest(restore, isolated_home, copy_mlflow_store):
    """One process resumes the runs of both releases, since Prefect takes long to start."""
    (first,), (second,) = restore("gp", release=1), restore("tracked")
    released = {first: first_record(first), second: json.loads(SECOND_RECORD.read_bytes())}
    client = MlflowClient(f"sqlite:///{copy_mlflow_store(isolated_home)}/mlflow.db")
    ids = {run: enter(client, isolated_home, run, record) for run, record in released.items()}

    arguments = [word for run in released for word in (run.run_id, str(len(run.calls())))]
    command = [sys.executable, "-c", WITH_ONE_MORE_CALL, *arguments]
    done = subprocess.run(command, cwd=isolated_home, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    assert "mlflow" not in done.stderr.lower()

    for run, then in released.items():
        record, result = client.get_run(ids[run]), run.read("result")
        assert run.read("mlflow")["mlflow_run_id"] == ids[run]
        assert (record.info.run_name, record.info.status) == ("then", "FINISHED")
        assert then["params"].items() <= record.data.params.items()
        assert record.data.params["variable.R"] == "lognormal(mean=300, cov=0.1)"
        # The tags latest.* name the parameters that have changed, as a package's version may have.
        changed = {key for key in record.data.tags if key.startswith("latest.")}
        assert {key for key in changed if ".version." not in key} == {"latest.max_calls"}
        history = client.get_metric_history(ids[run], "calls")
        steps = sorted([point.step, point.value] for point in history)
        assert steps[: len(then["metrics"]["calls"])] == then["metrics"]["calls"]
        assert len(steps) == result["iterations"]
        assert record.data.metrics["pf"] == result["pf"]
        assert "calls.csv" in {file.path for file in client.list_artifacts(ids[run])}
