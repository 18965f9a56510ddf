"""The flows in a team's usual ways: called, nested, cancelled, capped, served and deployed."""

import json
import os
import shutil
import signal
import socket
import sys
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path

import pytest
from mlflow import MlflowClient

import reliability
from flows.home import run_folders
from tracking.record.store import tracking_uri

CONFIGS = Path(__file__).parents[3] / "configs"
SOLVER = """
import json, os, pathlib, time
here, start = pathlib.Path(__file__).parent, time.time()
if (here / "hold").exists():
    (here / "reached").write_text(str(os.getpid()))
    time.sleep(600)
time.sleep(0.2)
inputs = json.loads(pathlib.Path("inputs.json").read_text())
print("g =", inputs["R"] - inputs["S"])
with (here / "calls.log").open("a") as log:
    print(start, time.time(), file=log)
"""


def python(team, source, **variables):
    """What a script prints last, as JSON."""
    (team.folder / "script.py").write_text(f"import json, flows, prefect\n{source}")
    with team.start("script.py", program="python", **variables) as process:
        output, errors = process.communicate(timeout=300)
    assert process.returncode == 0, errors
    return json.loads(output.splitlines()[-1])


def expected(team, **settings):
    """Call it once the calls have been counted, since it makes its own."""
    return reliability.analyze(team.folder / "study.yaml", **settings).to_dict()


def stored(folder):
    return folder.read("result") | {"run_id": None}


def write_solver_study(team, hold=None, **limit_state):
    team.write_study(hold=hold)
    (team.folder / "solve.py").write_text(SOLVER)
    normal = {"distribution": "normal", "std": 1}
    limit_state |= {
        "command": [sys.executable, "-S", str(team.folder / "solve.py")],
        "outputs": {"g0": {"regex": r"g = (\S+)"}},
        "expression": "g0",
    }
    variables = {"R": normal | {"mean": 10}, "S": normal | {"mean": 5}}
    study = {"variables": variables, "limit_state": limit_state, "batch_size": 3, "max_calls": 7}
    (team.folder / "solver.json").write_text(json.dumps(study))
    return "solver.json"


@pytest.fixture(scope="module")
def called(team):
    team.write_study()
    source = "print(json.dumps(flows.analysis_flow('study.yaml', seed=4, batch_size=2).to_dict()))"
    result = python(team, source)
    [flow_run] = team.flow_runs(result["run_id"])
    return result, flow_run, expected(team, seed=4, batch_size=2)


def test_the_called_flow_equals_analyze_and_shows_its_parameters(called):
    result, flow_run, plain = called
    assert result | {"run_id": None} == plain
    assert flow_run["state_type"] == "COMPLETED"
    assert flow_run["parameters"].items() >= {"study": "study.yaml", "seed": 4}.items()
    assert {"status:converged", f"run_id:{result['run_id']}"} <= set(flow_run["tags"])


def test_the_flow_run_carries_its_result_and_its_progress(team, called):
    result, flow_run, _ = called
    artifacts = {one["type"]: one for one in team.of_flow_run("artifacts", flow_run["id"])}
    [row] = json.loads(artifacts["table"]["data"])
    assert (row["pf"], [row["lower"], row["upper"]]) == (result["pf"], result["interval"])
    assert artifacts["table"]["key"] == "result-rod"
    assert artifacts["progress"]["data"] == 100


def test_each_task_names_the_tasks_that_fed_it(team, called):
    result, flow_run, _ = called
    count = result["calls"] + 4 * result["iterations"] - 1
    team.wait_until(lambda: len(team.of_flow_run("task_runs", flow_run["id"])) == count)
    tasks = team.of_flow_run("task_runs", flow_run["id"])
    names = {task["id"]: task["name"] for task in tasks}
    feeding = {
        task["name"]: {names[one["id"]] for group in task["task_inputs"].values() for one in group}
        for task in tasks
    }
    batch = {name for name, sources in feeding.items() if "select-batch-1" in sources}
    assert len(batch) == 2 and all(name.startswith("evaluate") for name in batch)
    assert feeding["fit-2"] == batch
    assert feeding["estimate-2"] == {"fit-2"}
    assert "estimate-2" in feeding["check-stop-2"] and "check-stop-1" in feeding["select-batch-1"]


def test_a_retry_pays_for_no_call_twice_and_takes_a_mended_setting(team):
    team.write_study(fail=5)
    source = """
@prefect.flow(retries=1)
def parent():
    first = flows.run_study("other.yaml")
    if prefect.runtime.flow_run.run_count == 2:
        open("study.yaml", "a").write("max_calls: 77")
    return [first.run_id, flows.analysis_flow("study.yaml").run_id]
print(json.dumps(parent()))
"""
    (team.folder / "other.yaml").write_text(
        "variables: {R: {distribution: normal, mean: 3, std: 1}}\n"
        "limit_state: {expression: R}\nmethod: form"
    )
    before = len(run_folders(team.rareflow.home))
    _, run_id = python(team, source)
    folders = {folder.run_id: folder for folder in run_folders(team.rareflow.home)}
    result, calls = folders[run_id].read("result"), team.calls()
    assert len(folders) == before + 2
    assert (result["status"], result["failed_calls"]) == ("converged", 1)
    assert len(set(calls)) == len(calls) == result["calls"] - 1
    assert folders[run_id].read("study")["max_calls"] == 77
    assert sorted(run["state_type"] for run in team.flow_runs(run_id)) == ["COMPLETED", "FAILED"]


def test_a_retry_after_the_model_was_changed_is_a_new_run(team):
    team.write_study(fail=2)
    source = """
@prefect.flow(retries=1)
def parent():
    if prefect.runtime.flow_run.run_count == 2:
        with open("model.py", "a") as model:
            model.write("# mended")
    return flows.analysis_flow("study.yaml").to_dict()
print(json.dumps(parent()))
"""
    result = python(team, source)
    assert (result["failed_calls"], len(team.calls())) == (0, result["calls"] + 1)


def test_run_study_in_a_flow_is_a_subflow_on_the_server_of_a_profile(team):
    team.write_study()
    home = team.folder / "profile-home"
    home.mkdir()
    names = "PREFECT_API_URL", "PREFECT_API_AUTH_STRING"
    lines = [f'{name} = "{team.variables[name]}"' for name in names]
    (home / "profiles.toml").write_text("\n".join(['active = "team"', "[profiles.team]", *lines]))
    source = """
@prefect.flow
def design():
    return prefect.runtime.flow_run.id, flows.run_study("study.yaml", method="form").run_id
print(json.dumps(design()))
"""
    parent, run_id = python(team, source, PREFECT_HOME=str(home), **dict.fromkeys(names))
    [subflow] = team.post("/flow_runs/filter", flow_runs={"parent_flow_run_id": {"any_": [parent]}})
    assert (subflow["name"], subflow["state_type"]) == (run_id, "COMPLETED")
    assert not (team.rareflow.home / "prefect").exists()


@pytest.mark.parametrize("state", ["CANCELLING", "CANCELLED"])
def test_cancel_stops_a_run_in_order_and_resumably(team, state):
    with team.start("run", team.write_study(hold=4)) as process:
        team.wait_for_hold(process)
        folder = team.latest_folder()
        [flow_run] = team.flow_runs(folder.run_id)

        def progress():
            return [one["description"] for one in team.of_flow_run("artifacts", flow_run["id"])]

        team.wait_until(lambda: any(words.startswith("3 of at most") for words in progress()))
        team.set_state(flow_run["id"], state)
        assert "cancelled" in next(line for line in process.stderr if "ancel" in line)
        team.release()
        errors = process.stderr.read()
        assert process.wait(120) == 1
    assert errors.endswith(
        f"cancelled in Prefect. Continue with: rareflow resume {folder.run_id}\n"
    )
    assert (len(team.calls()), team.flow_run(flow_run["id"])["state_type"]) == (4, "CANCELLED")
    client = MlflowClient(tracking_uri(team.rareflow.home))
    record = client.get_run(folder.read("mlflow")["mlflow_run_id"])
    assert record.info.status == "KILLED"
    assert record.data.tags["mlflow.source.name"] == str(team.folder / "study.yaml")

    assert team.run("resume", folder.run_id, "--plain").returncode == 0
    assert len(team.calls()) == folder.read("result")["calls"]
    assert stored(folder) == expected(team)


def test_cancel_ends_the_solvers_and_counts_no_failure(team):
    with team.start("run", write_solver_study(team, hold=1, on_error="fail")) as process:
        team.wait_for_hold(process)
        folder = team.latest_folder()
        [flow_run] = team.flow_runs(folder.run_id)
        team.set_state(flow_run["id"], "CANCELLING")
        assert "cancelled in Prefect" in process.communicate(timeout=120)[1]
    assert team.flow_run(flow_run["id"])["state_type"] == "CANCELLED"
    assert json.loads(team.run("runs", "--json").stdout)[-1]["calls"] == 0
    team.wait_until(lambda: not team.rareflow.processes())


def test_cancel_stops_a_comparison(team):
    (team.folder / "all.yaml").write_text("{studies: [study.yaml], methods: [form], seeds: 3}")
    team.write_study(hold=2)
    with team.start("compare", "all.yaml", "--jobs", 1) as process:
        team.wait_for_hold(process)
        [flow_run] = team.post(
            "/flow_runs/filter", flow_runs={"tags": {"all_": ["comparison:all"]}}
        )
        team.set_state(flow_run["id"], "CANCELLING")
        assert "cancelled in Prefect" in process.communicate(timeout=120)[1]
    assert (len(team.calls()), team.flow_run(flow_run["id"])["state_type"]) == (1, "CANCELLED")


def test_a_deleted_flow_run_costs_only_its_record(team):
    with team.start("run", team.write_study(hold=2), "--json") as process:
        team.wait_for_hold(process)
        [flow_run] = team.flow_runs(team.latest_folder().run_id)
        team.web.delete(f"/flow_runs/{flow_run['id']}").raise_for_status()
        team.release()
        output, errors = process.communicate(timeout=120)
    assert process.returncode == 0, errors
    result = json.loads(output)
    assert "deleted in Prefect" in result["warnings"].pop()
    assert result | {"run_id": None} == expected(team)


def test_a_server_that_answers_503_at_first_loses_nothing_of_a_run(team, busy_proxy):
    with busy_proxy(team.web.base_url) as proxy:
        url = str(proxy.url).rstrip("/")
        done = team.run("run", team.write_study(), "--json", PREFECT_API_URL=url)
    assert done.returncode == 0, done.stderr
    assert {"/api/flow_runs/", "/api/events/in"} <= {path for _, path, _ in proxy.refused}
    result = json.loads(done.stdout)
    assert result | {"run_id": None} == expected(team)
    [flow_run] = team.flow_runs(result["run_id"])
    assert flow_run["state_type"] == "COMPLETED"
    assert team.of_flow_run("artifacts", flow_run["id"])

    def states():
        return [task["state_type"] for task in team.of_flow_run("task_runs", flow_run["id"])]

    count = result["calls"] + 4 * result["iterations"] - 1
    team.wait_until(lambda: states() == ["COMPLETED"] * count, states)


def test_a_missing_password_is_named_before_a_run_is_made(team):
    before = run_folders(team.rareflow.home)
    done = team.run("run", team.write_study(), PREFECT_API_AUTH_STRING=None)
    assert done.returncode == 1 and "PREFECT_API_AUTH_STRING" in done.stderr
    assert run_folders(team.rareflow.home) == before


def test_resume_without_prefect_keeps_the_result(team):
    team.run("run", team.write_study(), "--plain", "--method", "form")
    folder = team.latest_folder()
    result = folder.read("result")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{deaf.getsockname()[1]}/api"
        done = team.run("resume", folder.run_id, PREFECT_API_URL=url)
    assert "does not answer" in done.stderr
    assert result and folder.read("result") == result


def test_one_limit_caps_the_calls_of_a_run_and_a_comparison(team):
    study = write_solver_study(team, concurrency_limit="solver seats")
    refused = team.run("run", study)
    assert refused.returncode == 2
    assert "prefect gcl create 'solver seats'" in refused.stderr and not team.calls()

    team.post("/v2/concurrency_limits/", name="solver seats", limit=0)
    (team.folder / "both.yaml").write_text(f"{{studies: [{study}], methods: [form], seeds: 1}}")
    with team.start("run", study) as run, team.start("compare", "both.yaml") as comparison:
        assert any("Waiting for a slot" in line for line in run.stderr)
        logs = team.rareflow.home / "comparisons" / "both"
        team.wait_until(
            lambda: (
                comparison.poll() is not None
                or any("Waiting" in log.read_text() for log in logs.rglob("*.log"))
            )
        )
        assert not team.calls()
        team.web.patch("/v2/concurrency_limits/solver seats", json={"limit": 1}).raise_for_status()
        assert run.wait(300) in (0, 3) and comparison.wait(300) in (0, 3)
    spans = sorted(tuple(map(float, line.split())) for line in team.calls())
    assert len(spans) > 7 and all(one[1] <= two[0] for one, two in pairwise(spans))
    assert team.web.get("/v2/concurrency_limits/solver seats").json()["active_slots"] == 0


def test_a_plain_run_says_that_it_holds_no_limit(team):
    done = team.run("run", write_solver_study(team, concurrency_limit="seats"), "--plain")
    assert done.stderr.count("'seats' is not held") == 1 and team.calls()


@contextmanager
def serving(team, *arguments, program):
    """A worker or a runner, with its output in a file, which cannot fill up as a pipe does."""
    command = [str(Path(sys.executable).with_name(program)), *arguments]
    shell = ["/bin/sh", "-c", 'exec "$@" > serving.log 2>&1', "sh", *command]
    seconds = {"PREFECT_WORKER_QUERY_SECONDS": "1", "PREFECT_RUNNER_POLL_FREQUENCY": "1"}
    with team.rareflow.start(command=shell, **team.variables | seconds) as process:
        try:
            yield process
        finally:
            process.send_signal(signal.SIGINT)
            process.wait(120)


def start_deployment(team, name, **parameters):
    team.wait_until(lambda: team.web.get(f"/deployments/name/{name}").is_success)
    deployment = team.web.get(f"/deployments/name/{name}").json()
    started = team.post(f"/deployments/{deployment['id']}/create_flow_run", parameters=parameters)
    return started["id"]


def test_the_flow_can_be_served(team):
    team.write_study()
    source = "import flows; flows.analysis_flow.serve('rod', parameters={'study': 'study.yaml'})"
    with serving(team, "-c", source, program="python"):
        flow_run = start_deployment(team, "reliability-analysis/rod", method="form")
        team.wait_for_state(flow_run, "COMPLETED")
    assert stored(team.latest_folder()) == expected(team, method="form")


def test_a_worker_runs_the_deployed_flows_through_a_kill_and_a_cancel(team):
    shutil.copy(CONFIGS / "prefect" / "prefect.yaml", team.folder / "deploy.yaml")
    team.post("/work_pools/", name="rareflow", type="process")
    deploy = "--no-prompt", "deploy", "--prefect-file", "deploy.yaml", "--all"
    assert (done := team.run(*deploy, program="prefect")).returncode == 0, done
    team.write_study(hold=3)
    (team.folder / "pair.yaml").write_text("{studies: [study.yaml], methods: [form], seeds: 1}")
    before = len(run_folders(team.rareflow.home))

    with serving(team, "worker", "start", "--pool", "rareflow", program="prefect") as worker:
        flow_run = start_deployment(
            team, "reliability-analysis/analysis", study="study.yaml", seed=7
        )
        os.kill(team.wait_for_hold(worker), signal.SIGKILL)
        team.wait_for_state(flow_run, "CRASHED")

    # A worker reports a crash twice, and its late report would end the next attempt.
    with serving(team, "worker", "start", "--pool", "rareflow", program="prefect") as worker:
        (team.folder / "reached").unlink()
        (team.folder / "hold").write_text("5")
        team.set_state(flow_run, "SCHEDULED", force=True)
        team.wait_for_hold(worker)
        team.set_state(flow_run, "CANCELLING")
        team.wait_for_state(flow_run, "CANCELLED")
        folder = team.latest_folder()
        team.wait_until(lambda: not folder.is_locked)

        team.release()
        team.set_state(flow_run, "SCHEDULED", force=True)
        team.wait_for_state(flow_run, "COMPLETED")
        assert len(run_folders(team.rareflow.home)) == before + 1
        assert len(team.calls()) == folder.read("result")["calls"]
        assert stored(folder) == expected(team, seed=7)

        compared = start_deployment(team, "reliability-comparison/comparison", file="pair.yaml")
        team.wait_for_state(compared, "COMPLETED")
    [table] = [one for one in team.of_flow_run("artifacts", compared) if one["type"] == "table"]
    assert [row["method"] for row in json.loads(table["data"])] == ["form"]
    team.wait_until(lambda: not team.rareflow.processes())
