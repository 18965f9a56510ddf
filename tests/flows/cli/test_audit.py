"""``rareflow audit``, with real processes, Prefect and MLflow."""

import csv
import json
import math
from pathlib import Path

import pytest
from mlflow import MlflowClient
from scipy.special import ndtr

PF = ndtr(-5 / math.sqrt(2))
# It logs each call that it ends, and hangs once the log is as long as HANG_AT.
MODEL = """
import os, pathlib, time

def margin(R, S):
    log = pathlib.Path("calls.log")
    log.touch()
    if len(log.read_text().splitlines()) == int(os.environ.get("HANG_AT", -1)):
        pathlib.Path("hanging").touch()
        time.sleep(300)
    with log.open("a") as file:
        file.write(f"{R},{S}\\n")
    return R - S - float(os.environ.get("SHIFT", 0))
"""


def calls(rareflow):
    return (rareflow.folder / "calls.log").read_text().splitlines()


def test_a_tracked_audit_is_in_prefect_mlflow_the_summary_and_the_report(
    rareflow, query, copy_mlflow_store
):
    copy_mlflow_store(rareflow.home)
    study = rareflow.write_study(MODEL, settings="target_pf: 3e-4\nworkers: 2\n")
    run = json.loads(rareflow("run", study, "--plain", "--json").stdout)
    assert (run["verdict"], run["audit"]) == ("meets", None)

    done = rareflow("audit", run["run_id"], "--calls", 40, SHIFT="0.7")
    assert done.returncode == 3
    assert "CONTRADICTS" in done.stdout and "Target met" not in done.stdout
    folder = rareflow.home / "runs" / run["run_id"]
    audit = json.loads((folder / "result.json").read_text())["result"]["audit"]
    assert audit["interval"][0] < ndtr(-4.3 / math.sqrt(2)) < audit["interval"][1]

    tasks = query(rareflow.home, "select name from task_run where state_type = 'COMPLETED'")
    assert sorted(name.rpartition("-")[0] for (name,) in tasks) == [
        *["evaluate"] * 40,
        "plan-audit",
    ]

    place = json.loads((folder / "mlflow.json").read_text())["mlflow"]
    client = MlflowClient(place["tracking_uri"])
    record = client.get_run(place["mlflow_run_id"])
    metrics, tags = record.data.metrics, record.data.tags
    assert (metrics["audit.pf"], metrics["audit.calls"]) == (audit["pf"], 40)
    assert (metrics["calls"], tags["audit"]) == (run["calls"], "contradicts")
    assert tags["verdict"] != "meets"
    files = Path(client.download_artifacts(record.info.run_id, "", str(rareflow.folder)))
    assert len((files / "audit.csv").read_text().splitlines()) == 41
    page = (files / "report.html").read_text(encoding="utf-8")
    assert "contradicts this result" in page and f"{audit['pf']:.2e}" in page


def test_a_killed_audit_pays_for_no_call_twice(rareflow):
    run = json.loads(rareflow("run", rareflow.write_study(MODEL), "--plain", "--json").stdout)
    command = "audit", run["run_id"], "--calls", 60, "--plain", "--json"
    with rareflow.start(*command, HANG_AT=str(run["calls"] + 25)):
        rareflow.wait_until((rareflow.folder / "hanging").exists)
    done = rareflow(*command)
    result = json.loads(done.stdout)
    assert len(calls(rareflow)) == len(set(calls(rareflow))) == run["calls"] + 60
    assert (done.returncode, result | {"audit": None}) == (0, run)
    assert result["audit"]["interval"][0] < PF < result["audit"]["interval"][1]


def test_an_audit_by_hand_is_asked_and_told(rareflow):
    def answer(run_id):
        rows = list(csv.DictReader(rareflow("ask", run_id).stdout.splitlines()))
        lines = [f"{row['call']},{float(row['R']) - float(row['S'])}\n" for row in rows]
        (rareflow.folder / "results.csv").write_text("call,g\n" + "".join(lines))
        return len(rows), json.loads(rareflow("tell", run_id, "results.csv", "--json").stdout)

    rareflow("ask", rareflow.write_study(MODEL), "--method", "ak-mcs", "--max-calls", 12)
    (run_id,) = (path.name for path in (rareflow.home / "runs").iterdir())
    assert f"rareflow ask {run_id}" in rareflow("audit", run_id, "--calls", 30).stderr
    assert answer(run_id)[1]["calls"] == 12
    waiting = json.loads(rareflow("audit", run_id, "--calls", 30, "--json").stdout)
    assert waiting["pending"] == list(range(13, 43))
    asked, result = answer(run_id)
    assert (asked, result["calls"], result["audit"]["calls"]) == (30, 12, 30)
    assert not (rareflow.folder / "calls.log").exists()


@pytest.mark.parametrize(
    ("options", "reason"), [([], "Say how many calls"), (["--calls", 1], "at least 2")]
)
def test_a_refusal_leaves_the_run_as_it_was(options, reason, rareflow):
    study = rareflow.write_study(MODEL)
    run = json.loads(rareflow("run", study, "--plain", "--json", "--max-calls", 7).stdout)
    done = rareflow("audit", run["run_id"], *options)
    assert done.returncode == 2 and reason in done.stderr
    assert json.loads(rareflow("runs", "--json").stdout)[0]["pf"] == run["pf"]


def test_a_formula_that_was_not_audited_can_be_searched_later(rareflow):
    command = "run", "oscillator", "--plain", "--json", "--max-calls", 12, "--audit", "false"
    run = json.loads(rareflow(*command).stdout)
    assert (run["status"], run["audit"]) == ("budget_exhausted", None)
    searched = json.loads(rareflow("audit", run["run_id"], "--plain", "--json").stdout)
    assert searched["status"] == "converged"
    assert searched["pf"] == pytest.approx(4.0177e-8, rel=0.04, abs=0)
    later = json.loads(rareflow("audit", run["run_id"], "--calls", 20, "--plain", "--json").stdout)
    assert (later["pf"], later["audit"]["calls"]) == (searched["pf"], 20)
    assert later["audit"]["surrogate_pf"] == run["pf"]
