"""A method on g itself, through the command line on real Prefect and MLflow."""

import json

from mlflow import MlflowClient

import reliability
from tracking.record.store import tracking_uri


def test_a_tracked_run_has_a_task_a_block_and_its_record(rareflow, query, copy_mlflow_store):
    copy_mlflow_store(rareflow.home)
    run = rareflow("run", "four_branch", "--method", "mcs", "--json")
    result = json.loads(run.stdout)
    assert (run.returncode, "MLflow" in run.stderr) == (0, False)
    assert result | {"run_id": None} == reliability.analyze("four_branch", method="mcs").to_dict()

    tasks = {name for (name,) in query(rareflow.home, "SELECT name FROM task_run")}
    assert tasks == {f"evaluate-block-{number + 1}" for number in range(result["iterations"])}

    client = MlflowClient(tracking_uri(rareflow.home))
    (record,) = client.search_runs([client.get_experiment_by_name("four_branch").experiment_id])
    assert record.data.tags["status"] == "converged"
    assert record.data.params["method.target_cov"] == "0.05"
    assert all(record.data.metrics[key] == result[key] for key in ("pf", "calls"))
    assert "result.json" in [file.path for file in client.list_artifacts(record.info.run_id)]


def test_a_plain_form_run_shows_no_interval(rareflow):
    run = rareflow("run", "oscillator", "--method", "form", "--plain")
    assert run.returncode == 0
    assert "(no error estimate)" in run.stdout
    assert "95%" not in run.stdout
