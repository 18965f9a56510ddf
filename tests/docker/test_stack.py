"""A tracked run through the servers of docker/compose.yaml: PostgreSQL, MLflow and Prefect."""

import json
from collections import Counter
from contextlib import closing
from pathlib import Path

import mlflow
import pandas as pd
import psycopg2
import pytest
from mlflow import MlflowClient

STUDY = """
name: rod
variables:
  R: {distribution: normal, mean: 10, std: 1}
  S: {distribution: normal, mean: 5, std: 1}
limit_state: {python: 'model.py:margin'}
"""


@pytest.fixture(scope="module")
def studies(stack):
    folder = stack.folder / "worker" / "studies"
    folder.mkdir()
    (folder / "rod.yaml").write_text(STUDY)
    (folder / "model.py").write_text("def margin(R, S):\n    return R - S\n")
    return folder


@pytest.fixture(scope="module")
def done(stack, studies):
    done = stack.run("worker", "rareflow", "run", "/studies/rod.yaml", "--json")
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture(scope="module")
def result(done):
    return json.loads(done.stdout)


@pytest.fixture(scope="module")
def client(stack):
    with pytest.MonkeyPatch.context() as patch:
        # Loading a model asks the global tracking URI.
        patch.setenv("MLFLOW_TRACKING_URI", stack.environment("worker")["MLFLOW_TRACKING_URI"])
        patch.setenv("no_proxy", "127.0.0.1")
        yield MlflowClient()


@pytest.fixture(scope="module")
def prefect(stack, prefect_client):
    worker = stack.environment("worker")
    login = tuple(worker["PREFECT_API_AUTH_STRING"].split(":"))
    with prefect_client(worker["PREFECT_API_URL"], login) as api:
        yield api


@pytest.fixture(scope="module")
def run(client, result):
    return mlflow_run(client, result["run_id"])


def mlflow_run(client, run_id):
    experiment = client.get_experiment_by_name("rod").experiment_id
    [run] = client.search_runs([experiment], f"tags.run_id = '{run_id}'")
    return run


def test_the_run_prints_only_its_progress(done):
    lines = done.stderr.splitlines()
    assert all(line.startswith(("rod:", "iteration")) for line in lines), done.stderr


def test_mlflow_holds_every_iteration(stack, client, run, result):
    iterations, run_id = result["iterations"], run.info.run_id
    assert (run.info.status, run.data.metrics["pf"]) == ("FINISHED", result["pf"])
    steps = sorted(point.step for point in client.get_metric_history(run_id, "pf"))
    assert steps == list(range(1, iterations + 1))
    for folder in ("batches", "surrogates"):
        assert len(client.list_artifacts(run_id, folder)) == iterations
    [stored] = (stack.folder / "mlflow" / "data").glob(f"**/{run_id}/artifacts/result.json")
    assert result["run_id"] in stored.read_text()


def test_the_logged_model_loads_from_the_server(run, tmp_path):
    model = mlflow.pyfunc.load_model(run.data.tags["model_uri"], dst_path=str(tmp_path))
    margins = model.predict(pd.DataFrame({"R": [8.0, 7.0], "S": [7.0, 8.0]}))["mean"]
    assert list(margins) == pytest.approx([1, -1], abs=0.1)


def test_prefect_holds_every_task(prefect, run, result, wait_until):
    flow_run_id, iterations = run.data.tags["prefect_flow_run_id"], result["iterations"]
    flow_run = prefect.get(f"/flow_runs/{flow_run_id}").json()
    assert (flow_run["name"], flow_run["state_type"]) == (result["run_id"], "COMPLETED")
    assert f"mlflow_run_id:{run.info.run_id}" in flow_run["tags"]

    def completed():
        query = {
            "flow_runs": {"id": {"any_": [flow_run_id]}},
            "task_runs": {"state": {"type": {"any_": ["COMPLETED"]}}},
        }
        tasks = prefect.post("/task_runs/filter", json=query).json()
        return Counter(task["name"].rpartition("-")[0] for task in tasks)

    expected = dict.fromkeys(["fit", "estimate", "check-stop"], iterations)
    expected |= {"select-batch": iterations - 1, "evaluate": result["calls"]}
    # The server stores task records in batches, a few seconds late.
    wait_until(lambda: completed() == expected, completed)
    assert completed() == expected


def test_both_records_are_in_postgresql_and_not_in_the_home(stack, run, result):
    port, password = stack.ports["5432"], stack.environment("mlflow")["PGPASSWORD"]
    for database, table, name in [
        ("mlflow", "runs", run.info.run_name),
        ("prefect", "flow_run", result["run_id"]),
    ]:
        address = f"postgresql://rareflow@127.0.0.1:{port}/{database}"
        with closing(psycopg2.connect(address, password=password)) as connection:
            cursor = connection.cursor()
            cursor.execute(f"SELECT count(*) FROM {table} WHERE name = %s", [name])
            assert cursor.fetchone() == (1,)
    home = stack.folder / "worker" / "data"
    assert (home / "runs" / result["run_id"] / "result.json").exists()
    assert not list(home.glob("**/*.db"))


def test_prefect_serves_its_ui_and_asks_for_the_password(prefect):
    assert prefect.post("/flow_runs/count", auth=None).status_code == 401
    assert prefect.post("/flow_runs/count").status_code == 200
    settings = prefect.get(prefect.base_url.join("/ui-settings")).json()
    assert settings["api_url"] == "/api"
    assert "<html" in prefect.get(prefect.base_url.join("/"), follow_redirects=True).text


def test_the_worker_runs_a_deployment_and_pauses_it_when_stopped(
    stack, studies, prefect, client, wait_until
):
    schedule = Path(stack.local("worker", stack.services["worker"]["command"][-1]))
    schedule.parent.mkdir(exist_ok=True)
    entry = {"study": str(studies / "rod.yaml"), "interval": "9999d", "seed": 1}
    schedule.write_text(json.dumps({"entries": {"rod": entry}}))
    assert not stack.healthy("worker")
    with stack.up("worker"):
        [deployment] = prefect.post("/deployments/filter").json()
        address = f"/deployments/{deployment['id']}"
        started = prefect.post(f"{address}/create_flow_run", json={}).json()

        def flow_run():
            return prefect.get(f"/flow_runs/{started['id']}").json()

        wait_until(lambda: flow_run()["end_time"], lambda: stack.log("worker"))
        assert flow_run()["state_type"] == "COMPLETED", stack.log("worker")
    assert prefect.get(address).json()["paused"]
    tags = dict(tag.split(":", 1) for tag in flow_run()["tags"])
    assert mlflow_run(client, tags["run_id"]).info.status == "FINISHED"
