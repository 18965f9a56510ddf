"""Runs that meet on a new home share its set-up, and lose nothing of their records."""

import json
from collections import Counter
from contextlib import ExitStack

from mlflow import MlflowClient

from tracking.record.store import tracking_uri


def run_together(rareflow, study, seeds):
    with ExitStack() as stack:
        processes = [
            stack.enter_context(rareflow.start("run", study, "--seed", seed, "--json"))
            for seed in seeds
        ]
        results = []
        for process in processes:
            output, errors = process.communicate(timeout=600)
            assert process.returncode == 0, errors
            assert all(line.startswith(("rod:", "iteration")) for line in errors.splitlines()), (
                errors
            )
            results.append(json.loads(output))
        return results


def test_four_runs_started_together_on_a_new_home_have_complete_records(rareflow, query):
    study = rareflow.write_study("def margin(R, S):\n    return R - S\n")
    assert not rareflow.home.exists()
    results = run_together(rareflow, study, seeds=range(4))
    assert not rareflow.processes()
    assert len({result["run_id"] for result in results}) == 4

    client = MlflowClient(tracking_uri(rareflow.home))
    experiment = client.get_experiment_by_name("rod").experiment_id
    for result in results:
        run_id, iterations = result["run_id"], result["iterations"]
        [run] = client.search_runs([experiment], f"tags.run_id = '{run_id}'")
        assert (run.info.status, run.data.metrics["pf"]) == ("FINISHED", result["pf"])
        history = client.get_metric_history(run.info.run_id, "pf")
        assert sorted(point.step for point in history) == list(range(1, iterations + 1))
        for folder in ("batches", "surrogates"):
            assert len(client.list_artifacts(run.info.run_id, folder)) == iterations
        model = client.get_logged_model(run.data.tags["model_uri"].removeprefix("models:/"))
        assert model.status == "READY"

        flow_run = run.data.tags["prefect_flow_run_id"]
        statement = "SELECT name, state_type FROM flow_run WHERE id = ?"
        assert query(rareflow.home, statement, flow_run) == [(run_id, "COMPLETED")]
        statement = "SELECT name, state_type FROM task_run WHERE flow_run_id = ?"
        names, states = zip(*query(rareflow.home, statement, flow_run), strict=True)
        tasks = Counter(name.rpartition("-")[0] for name in names)
        assert set(states) == {"COMPLETED"}
        assert (tasks["fit"], tasks["check-stop"]) == (iterations, iterations)
        assert tasks["evaluate"] == result["calls"]
