"""One schedule, served once on a real local Prefect server, and seen from several sides."""

import signal
import socket
from itertools import pairwise
from types import SimpleNamespace

import httpx
import pytest
from mlflow import MlflowClient
from scipy.stats import norm

from flows.home import run_folders, writable_home
from flows.server import import_prefect
from reliability import StudyError
from tracking.record.store import tracking_uri

MODEL = "def margin(R, S):\n    return R - S\n"
SCHEDULE = """\
entries:
  often: {study: study.yaml, interval: 4s, seed: 3}
  nightly: {study: study.yaml, cron: 0 3 1 * *, timezone: Asia/Tokyo}
"""


def read_overview(process):
    lines = []
    for line in process.stdout:
        if line.startswith("Ctrl-C"):
            return dict(line.strip().split(maxsplit=1) for line in lines)
        lines.append(line)
    raise AssertionError(process.stderr.read())


def read_until(process, text):
    assert any(text in line for line in process.stdout), process.stderr.read()


def pause(web, deployment):
    found = web.get(f"/api/deployments/name/{deployment}").json()
    web.post(f"/api/deployments/{found['id']}/pause_deployment").raise_for_status()


def start_by_hand(web, deployment):
    found = web.get(f"/api/deployments/name/{deployment}").json()
    web.post(f"/api/deployments/{found['id']}/create_flow_run", json={}).raise_for_status()


@pytest.fixture(scope="module")
def served(shared_rareflow, free_ports, copy_mlflow_store, prefect_client, busy_proxy):
    """Beta is 3.54 for the first run and 2.83 for the second; the third finds a broken study."""
    rareflow, seen = shared_rareflow, SimpleNamespace()
    study = rareflow.folder / rareflow.write_study(MODEL, settings="reuse: true\ntarget_beta: 3.2")
    (rareflow.folder / "flows.py").write_text("raise SystemExit('the flows.py of the user')")
    (rareflow.folder / "plan.yaml").write_text(SCHEDULE)
    copy_mlflow_store(rareflow.home)
    [health] = free_ports(1)
    variables = {"PREFECT_RUNNER_SERVER_ENABLE": "true", "PREFECT_RUNNER_SERVER_PORT": str(health)}

    def edit_during_run(number, old, new):
        rareflow.wait_until(lambda: len(list(rareflow.home.glob("runs/*/study.json"))) == number)
        study.write_text(study.read_text().replace(old, new))

    with rareflow.start("serve", "plan.yaml", "--port", 0, **variables) as process:
        seen.overview = read_overview(process)
        with prefect_client(seen.overview["Prefect"]) as web:
            edit_during_run(1, "mean: 5", "mean: 6")
            edit_during_run(2, "mean: 6", "mean: six")
            read_until(process, "often: TargetMissed")
            read_until(process, "often: started")
            pause(web, "schedule-plan/often")
            read_until(process, "often: Failed")
            query = {"flows": {"name": {"any_": ["schedule-plan"]}}}
            query |= {"flow_runs": {"state": {"type": {"not_any_": ["SCHEDULED"]}}}}
            query |= {"sort": "EXPECTED_START_TIME_ASC"}
            seen.flow_runs = web.post("/api/flow_runs/filter", json=query).json()
            seen.page = web.get("/", headers={"Accept": "text/html"}, follow_redirects=True)
            seen.health = httpx.get(
                f"http://localhost:{health}/health", trust_env=False, timeout=60
            )
            with busy_proxy(web.base_url) as proxy, prefect_client(proxy.url) as busy:
                seen.compared, seen.redeployed = serve_comparison(rareflow, busy)
            seen.refused = proxy.refused
            start_by_hand(web, "schedule-plan/nightly")
            read_until(process, "nightly: started")
        process.send_signal(signal.SIGTERM)
        seen.errors = process.communicate(timeout=120)[1]
    seen.status, seen.left = process.returncode, rareflow.processes()
    seen.started = [run for run in seen.flow_runs if run["run_count"]]
    seen.results = [folder.read("result") for folder in run_folders(rareflow.home)[:2]]
    return seen


def serve_comparison(rareflow, web):
    """Serve a second schedule on the same server, as a configured one, less an earlier entry."""
    flow = web.post("/api/flows/", json={"name": "schedule-other"}).json()
    earlier = {"flow_id": flow["id"], "name": "removed", "paused": True}
    web.post("/api/deployments/", json=earlier).raise_for_status()
    (rareflow.folder / "rod.yaml").write_text(
        "variables: {R: {distribution: normal, mean: 3, std: 1}}\nlimit_state: {expression: R}"
    )
    (rareflow.folder / "all.yaml").write_text("{studies: [rod.yaml], methods: [form]}")
    (rareflow.folder / "other.yaml").write_text(
        "entries: {kept: {comparison: all.yaml, interval: 4s}}"
    )
    variables = {
        "PREFECT_API_URL": str(web.base_url.join("/api")),
        "PREFECT_HOME": str(rareflow.folder / "prefect-home"),
    }
    with rareflow.start("serve", "other.yaml", **variables) as process:
        read_until(process, "kept: started")
        ending = process.stdout.readline()
        process.send_signal(signal.SIGTERM)
        process.communicate(timeout=120)
    query = {"flows": {"id": {"any_": [flow["id"]]}}}
    return ending, web.post("/api/deployments/filter", json=query).json()


def test_it_prints_its_address_and_the_next_times_and_serves_the_ui(served):
    assert served.overview["Prefect"].startswith("http://127.0.0.1:")
    assert served.overview["nightly"].endswith("-01 03:00:00 (Asia/Tokyo)")
    assert served.page.status_code == 200
    assert "<html" in served.page.text
    assert served.health.status_code == 200


def test_the_second_run_reads_the_study_afresh_and_reuses_the_first(served):
    first, second = served.results
    assert first["pf"] == pytest.approx(norm.cdf(-5 / 2**0.5), rel=0.15)
    assert second["pf"] == pytest.approx(norm.cdf(-4 / 2**0.5), rel=0.15)
    assert (first["given_evaluations"], second["given_evaluations"]) == (0, first["calls"])
    assert second["calls"] < first["calls"]
    assert first["seed"] == second["seed"] == 3


def test_a_missed_target_shows_in_prefect_and_mlflow(served, shared_rareflow):
    first, second = served.started[:2]
    assert (first["state_type"], second["state_type"]) == ("COMPLETED", "FAILED")
    assert second["state_name"] == "TargetMissed"
    assert "verdict:meets" in first["tags"]
    assert {"verdict:fails", f"run_id:{served.results[1]['run_id']}"} <= set(second["tags"])
    client = MlflowClient(tracking_uri(shared_rareflow.home))
    folders = run_folders(shared_rareflow.home)[:2]
    runs = [client.get_run(folder.read("mlflow")["mlflow_run_id"]) for folder in folders]
    assert [run.data.tags["verdict"] for run in runs] == ["meets", "fails"]


def test_a_broken_study_fails_its_run_with_its_message(served):
    state = served.started[2]["state"]
    assert state["type"] == "FAILED"
    assert "study.yaml, line 4: variables.S.mean" in state["message"]


def test_runs_neither_overlap_nor_pile_up(served):
    assert all(one["end_time"] < two["start_time"] for one, two in pairwise(served.started[:3]))
    assert "Skipped" in {run["state_name"] for run in served.flow_runs}


def test_a_comparison_fires_on_a_configured_server_that_is_busy(served):
    assert "kept: Completed. The report is " in served.compared
    assert "/api/deployments/get_scheduled_flow_runs" in {path for _, path, _ in served.refused}


def test_a_removed_entry_is_deleted_and_the_others_are_paused_at_the_end(served):
    assert [(item["name"], item["paused"]) for item in served.redeployed] == [("kept", True)]


def test_a_deployment_has_its_entrypoint_and_parameters(served, shared_rareflow):
    [deployment] = served.redeployed
    assert deployment["entrypoint"] == "flows.schedule.run.scheduled_run"
    assert deployment["parameters"] == {"comparison": str(shared_rareflow.folder / "all.yaml")}


def test_sigterm_during_a_run_leaves_no_process(served, shared_rareflow):
    assert (served.status, served.errors, served.left) == (0, "", [])
    assert not (shared_rareflow.folder / ".prefect").exists()


def test_a_taken_port_is_refused(rareflow):
    rareflow.write_study(MODEL, settings="method: form")
    (rareflow.folder / "plan.yaml").write_text(SCHEDULE)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = rareflow("serve", "plan.yaml", "--port", taken.getsockname()[1])
    assert done.returncode == 2
    assert "Choose another with --port" in done.stderr


def test_a_taken_port_of_the_health_check_is_refused():
    import_prefect(writable_home())
    from prefect.settings import temporary_settings

    from flows.schedule.health import health_endpoint

    with socket.create_server(("127.0.0.1", 0)) as taken:
        settings = {"enable": True, "host": "127.0.0.1", "port": taken.getsockname()[1]}
        with (
            temporary_settings({f"runner.server.{key}": settings[key] for key in settings}),
            pytest.raises(StudyError, match="PREFECT_RUNNER_SERVER_PORT"),
            health_endpoint(),
        ):
            pass
