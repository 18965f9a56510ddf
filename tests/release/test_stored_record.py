"""A run of the first release is resumed into the MLflow run that it has."""

import json

from mlflow import MlflowClient
from mlflow.entities import Metric, Param

from reliability.drivers.batches import run_loop
from reliability.drivers.opening import reopen
from reliability.run.steps import Steps
from reliability.storage.run_folder import RunFolder
from tracking.record.recorder import Recorder


def test_it_keeps_its_parameters_and_gains_the_new_ones(
    restore, isolated_home, copy_mlflow_store, caplog
):
    (run,) = restore("gp")
    uri = f"sqlite:///{copy_mlflow_store(isolated_home)}/mlflow.db"
    client = MlflowClient(uri)
    # As the release recorded it. A database would hold paths, and so is not among the fixtures.
    study, history = run.read("study"), run.records("progress")
    experiment = client.create_experiment(study["name"], (isolated_home / "artifacts").as_uri())
    run_id = client.create_run(experiment, tags={"run_id": run.run_id}, run_name="then").info.run_id
    released = {
        key: json.dumps(study[key]) for key in ("seed", "max_calls", "accuracy", "target_pf")
    }
    released |= {"method": "sbalq", "surrogate": "gp", "dimension": "3"}
    points = [Metric("calls", past["calls"], 0, past["iteration"]) for past in history]
    client.log_batch(run_id, points, [Param(*item) for item in released.items()])
    place = {"tracking_uri": uri, "experiment_id": experiment, "mlflow_run_id": run_id}
    (run.path / "mlflow.json").write_text(json.dumps({"version": 1, "mlflow": place}))

    state = reopen(RunFolder(run.path), max_calls=study["max_calls"] + 1)
    with Recorder(isolated_home, state) as recorder:
        result = run_loop(state, Steps(), [recorder])
    record = client.get_run(run_id)
    assert not caplog.records
    assert (recorder.mlflow_run_id, record.info.run_name) == (run_id, "then")
    assert released.items() <= record.data.params.items()
    assert record.data.params["variable.R"] == "lognormal(mean=300, cov=0.1)"
    assert [key for key in record.data.tags if key.startswith("latest.")] == ["latest.max_calls"]
    assert len(client.get_metric_history(run_id, "calls")) == result.iterations
    assert "calls.csv" in {file.path for file in client.list_artifacts(run_id)}
