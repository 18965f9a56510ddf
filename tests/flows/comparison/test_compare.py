import json
from functools import partial

import pytest
from mlflow import MlflowClient

from flows.comparison import run_comparison
from reliability import StudyError, analyze

# While the file `hold` exists, a process stops for good before its sixth call.
MODEL = """
import os, pathlib, time
here, count = pathlib.Path(__file__).parent, 0

def margin(R, S):
    global count
    count += 1
    while count > 5 and (here / "hold").exists():
        (here / f"held-{os.getpid()}").touch()
        time.sleep(0.1)
    print("solver noise")
    with (here / "calls").open("a") as calls:
        print(R, S, file=calls)
    return R - S + 0.1 * (S - 5) ** 2
"""


@pytest.fixture
def run_plain(rareflow, monkeypatch):
    """In this process, which has imported what a command would have to."""
    monkeypatch.setenv("RAREFLOW_HOME", str(rareflow.home))
    return partial(run_comparison, rareflow.folder / "compare.yaml", plain=True)


def write_comparison(rareflow, methods, studies="study.yaml", seeds=2):
    text = f"name: trial\nstudies: [{studies}]\nmethods: [{methods}]\nseeds: {seeds}\n"
    (rareflow.folder / "compare.yaml").write_text(text)
    return "compare", "compare.yaml"


def write_broken_study(rareflow, name, statement):
    (rareflow.folder / f"{name}.py").write_text(f"import os\ndef margin(R):\n    {statement}\n")
    (rareflow.folder / f"{name}.yaml").write_text(
        "variables: {R: {distribution: normal, mean: 3, std: 1}}\n"
        f"limit_state: {{python: '{name}.py:margin'}}"
    )


def calls(rareflow):
    return len((rareflow.folder / "calls").read_text().splitlines())


def test_parallel_cells_survive_a_kill_and_equal_analyze(rareflow):
    study = rareflow.folder / rareflow.write_study(MODEL, settings="max_calls: 12")
    command = *write_comparison(rareflow, "sbalq"), "--plain", "--json", "--jobs", 2
    (rareflow.folder / "hold").touch()
    with rareflow.start(*command):  # Leaving the block kills it.
        rareflow.wait_until(lambda: len(list(rareflow.folder.glob("held-*"))) == 2)
    rareflow.wait_until(lambda: not rareflow.processes())
    assert calls(rareflow) == 10
    (rareflow.folder / "hold").unlink()

    (row,) = json.loads(rareflow(*command).stdout)
    paid = calls(rareflow)
    first, second = (analyze(study, method="sbalq", seed=seed) for seed in (0, 1))
    assert paid == first.calls + second.calls == 2 * row["mean_calls"]
    assert (row["study"], row["method"], row["runs"]) == ("rod", "sbalq", 2)
    assert row["mean_pf"] == (first.pf + second.pf) / 2
    assert len(list(rareflow.home.glob("runs/*"))) == 2


def test_only_fresh_repeats_a_finished_cell(rareflow, run_plain):
    rareflow.write_study(MODEL)
    command = *write_comparison(rareflow, "form", seeds=1), "--plain", "--markdown"
    first, once = rareflow(*command), calls(rareflow)
    assert first.returncode == 0
    assert "| rod | form | 1/1 |" in first.stdout
    assert (run_plain().rows[0].runs, calls(rareflow)) == (1, once)
    run_plain(fresh=True)
    assert calls(rareflow) == 2 * once


def test_cells_are_children_of_one_run_and_failures_stop_no_other(
    rareflow, run_plain, query, copy_mlflow_store
):
    copy_mlflow_store(rareflow.home)
    rareflow.write_study(MODEL, name="<b>rod")
    write_comparison(rareflow, "form", seeds=1)
    run_plain()
    paid = calls(rareflow)
    write_broken_study(rareflow, "crash", "os._exit(7)")
    write_broken_study(rareflow, "mesh", "raise ValueError('no mesh')")
    studies = "crash.yaml, mesh.yaml, study.yaml, torsion_bar"
    done = rareflow(*write_comparison(rareflow, "form", studies, 1), "--jobs", 1, "-o", "out")

    assert (done.returncode, calls(rareflow)) == (1, paid)
    assert "2 of 4 cells failed" in done.stderr
    assert "crash: form, seed 0: Its process ended with status 7" in done.stderr
    assert "no mesh" in done.stderr.partition("mesh: form, seed 0: ")[2]
    assert max(map(len, done.stdout.splitlines())) <= 100
    page = (rareflow.folder / "out" / "report.html").read_text()
    assert "torsion_bar (stand-in)" in page
    assert "<b>" not in page
    assert page.count('src="data:image/png') == 2

    client = MlflowClient(f"sqlite:///{rareflow.home}/mlflow.db")
    runs = client.search_runs([found.experiment_id for found in client.search_experiments()])
    (parent,) = (run for run in runs if "mlflow.parentRunId" not in run.data.tags)
    children = {run.data.tags["study"]: run for run in runs if run is not parent}
    assert {run.data.tags["mlflow.parentRunId"] for run in children.values()} == {
        parent.info.run_id
    }
    experiment = client.get_experiment_by_name("trial").experiment_id
    assert {run.info.experiment_id for run in runs} == {experiment}
    assert "| &#60;b&#62;rod | form |" in parent.data.tags["mlflow.note.content"]
    assert {study: run.info.status for study, run in children.items()} == {
        "crash": "KILLED",
        "mesh": "FAILED",
        "<b>rod": "FINISHED",
        "torsion_bar": "FINISHED",
    }
    assert (parent.info.status, parent.data.metrics["failed_cells"]) == ("FAILED", 2)
    logged = {file.path for file in client.list_artifacts(parent.info.run_id)}
    assert logged == {"report.html", "table.csv", "totals.csv"}

    flow_runs = query(rareflow.home, "SELECT id, state_type FROM flow_run")
    tasks = dict(query(rareflow.home, "SELECT name, state_type FROM task_run"))
    assert flow_runs == [(parent.data.tags["prefect_flow_run_id"], "FAILED")]
    assert sorted(tasks.values()) == ["COMPLETED", "COMPLETED", "FAILED", "FAILED"]
    assert tasks["cell-mesh: form, seed 0"] == "FAILED"


def test_bad_options_are_refused_before_any_run(rareflow, run_plain):
    study = rareflow.folder / rareflow.write_study(MODEL)
    write_comparison(rareflow, "form")
    with pytest.raises(StudyError, match="at least 1"):
        run_plain(jobs=0)
    with pytest.raises(StudyError, match="Cannot write"):
        run_plain(output=study)
    assert not rareflow.home.exists()
