"""Runs of each release are listed, reported and resumed, and no call is lost or repeated.

A method may choose other points than it did then, so no continuation is held to stored digits.
"""

import csv
import io
from pathlib import Path

import numpy as np
import pytest
import yaml

from reliability import Session, analyze

# The method of each run of the first release that spent its budget, and the calls that it made.
SPENT = {
    "gp": ("sbalq", 12),
    "xgboost": ("palx", 14),
    "elm": ("acelm-pmc", 22),
    "svr": ("asvr-mcs", 17),
    "co-kriging": ("mf-kriging", 13),
    "nargp": ("mf-gp", 13),
    "layered-gp": ("auto", 10),
    "layered-gp-components": ("auto", 10),
    "layered-gp-low-fidelity": ("auto", 7),
    "layered-gp-sign-only": ("auto", 12),
    "layered-gp-facets": ("auto", 3),
    "layered-gp-bends": ("auto", 3),
    "layered-gp-distributions": ("auto", 11),
    "layered-gp-near-zero": ("auto", 9),
    "catalogue": ("auto", 14),
}
ENDED = {home: ("budget_exhausted", *figures) for home, figures in SPENT.items()} | {
    "command": ("converged", "auto", 13),
    "mcs": ("budget_exhausted", "mcs", 2500),
}
UNFINISHED = {
    "interrupted": ("interrupted", "auto", 13),
    "command-interrupted": ("interrupted", "auto", 13),
    "ask-tell": ("waiting", "auto", 9),
}
# Of each home's latest run. test_second_release.py resumes those that have not spent their budget.
SECOND_RELEASE = {
    "responses": ("converged", "auto", 15),
    "large-responses": ("converged", "auto", 15),
    "pieces": ("converged", "auto", 43),
    "sweep-moment": ("converged", "auto", 27),
    "sweep-constant": ("converged", "auto", 31),
    "solution": ("converged", "auto", 27),
    "fitted": ("converged", "auto", 19),
    "field": ("converged", "auto", 16),
    "what-if": ("converged", "auto", 0),
    "what-if-calls": ("converged", "auto", 8),
    "audit": ("converged", "auto", 23),
    "audit-retried": ("converged", "auto", 23),
    "audit-formula": ("converged", "auto", 23),
    "audit-adopted": ("converged", "auto", 8),
    "contradicted": ("converged", "sbalq", 16),
    "contradicted-formula": ("converged", "sbalq", 16),
    "contradicted-learnt": ("converged", "sbalq", 16),
    "command": ("budget_exhausted", "auto", 7),
    "low-fidelity": ("budget_exhausted", "auto", 6),
    "no-value": ("budget_exhausted", "auto", 20),
    "kinds-of-input": ("budget_exhausted", "auto", 13),
    "tracked": ("budget_exhausted", "auto", 8),
    "mcs-failed": ("model_failed", "mcs", 200),
    "misfit": ("interrupted", "auto", 1),
    "responses-interrupted": ("interrupted", "auto", 12),
    "large-responses-interrupted": ("interrupted", "auto", 12),
    "pieces-interrupted": ("interrupted", "auto", 40),
    "sweep-moment-interrupted": ("interrupted", "auto", 24),
    "sweep-constant-interrupted": ("interrupted", "auto", 28),
    "solution-interrupted": ("interrupted", "auto", 24),
    "fitted-interrupted": ("interrupted", "auto", 16),
    "field-interrupted": ("interrupted", "auto", 13),
    "what-if-interrupted": ("interrupted", "auto", 1),
    # An audit of an ended run leaves its result in place until it has a new one.
    "audit-interrupted": ("converged", "auto", 23),
    "audit-retried-interrupted": ("converged", "auto", 23),
    "audit-of-study-interrupted": ("interrupted", "auto", 23),
    "audit-formula-interrupted": ("interrupted", "auto", 23),
    "contradicted-interrupted": ("interrupted", "sbalq", 16),
    "ask-tell": ("waiting", "auto", 9),
}
EVERY_RUN = {
    (release, home): figures
    for release, homes in {1: ENDED | UNFINISHED, 2: SECOND_RELEASE}.items()
    for home, figures in homes.items()
}
WITH_SPENT_BUDGET = [
    key
    for key, (status, method, _) in EVERY_RUN.items()
    if status == "budget_exhausted" and method != "mcs"
]
# Turning figures into pixels takes most of a report's time. The other homes only build theirs.
RENDERED = {(1, "layered-gp-components"), (2, "large-responses"), (2, "solution"), (2, "fitted")}
# Twice the accuracy at which these runs stop.
TOLERANCE = 0.2


def test_no_home_is_left_out():
    homes = (Path(__file__).parents[1] / "fixtures").glob("release-*/homes/*")
    found = {(int(home.parents[1].name.removeprefix("release-")), home.name) for home in homes}
    assert found == {*EVERY_RUN, (1, "comparison"), (2, "comparison")}


@pytest.mark.parametrize(("release", "home"), EVERY_RUN)
def test_a_run_is_listed(release, home, restore, rareflow):
    *parents, run = restore(home)
    *earlier, listed = rareflow("runs", "--json")
    assert [one["run_id"] for one in earlier] == [parent.run_id for parent in parents]
    assert (listed["run_id"], listed["study"]) == (run.run_id, run.read("study")["name"])
    assert (listed["status"], listed["method"], listed["calls"]) == EVERY_RUN[release, home]
    has_ended = listed["status"] not in ("interrupted", "waiting")
    assert listed["pf"] == (run.read("result")["pf"] if has_ended else None)


@pytest.mark.parametrize(("release", "home"), EVERY_RUN)
def test_a_run_is_reported_and_left_unchanged(
    release, home, restore, rareflow, model_calls, tmp_path, monkeypatch
):
    if (release, home) not in RENDERED:
        monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)
    *_, run = restore(home)
    files, page = run.files(), tmp_path / "report.html"
    rareflow("report", run.run_id, "-o", page)
    text = page.read_text(encoding="utf-8")
    assert run.run_id in text
    if history := run.records("progress"):
        result = run.read("result") if (run.path / "result.json").exists() else history[-1]
        assert f"{result['pf']:.2e}" in text
        assert "data:image/" in text
    else:
        assert "no estimate" in text
    assert run.files() == files
    assert model_calls() == []


@pytest.mark.parametrize(("release", "home"), WITH_SPENT_BUDGET)
def test_a_larger_budget_adds_to_the_stored_calls(home, restore, rareflow):
    (run,) = restore(home)
    stored, given, before = run.calls(), run.records("given"), run.read("result")
    budget = before["calls"] + 1
    result = rareflow(
        "resume", run.run_id, "--plain", "--json", "--max-calls", budget, exits=(0, 3)
    )
    added = [values for _, fidelity, _, values in run.calls_since(stored) if fidelity == "high"]
    assert (result["status"], len(added)) in [
        ("budget_exhausted", 1),
        ("converged", 1),
        ("converged", 0),
    ]
    assert result["calls"] == before["calls"] + len(added)
    failed = added.count(None) if home == "no-value" else 0
    assert result["failed_calls"] == before["failed_calls"] + failed
    assert result["run_id"] == run.run_id
    assert run.records("given") == given
    assert result["given_evaluations"] == before["given_evaluations"]
    assert 0 <= result["interval"][0] < result["pf"] <= result["interval"][1] < 1


@pytest.mark.parametrize("home", ["interrupted", "command-interrupted"])
def test_a_run_killed_within_a_batch_goes_on_from_there(
    home, restore, rareflow, model_calls, rod_margin, rod_failure_probability
):
    (run,) = restore(home)
    stored, pending = run.calls(), run.pending()
    assert list(pending) == [14, 15]
    result = rareflow("resume", run.run_id, "--plain", "--json")
    new = run.calls_since(stored)
    assert {number: inputs for number, _, inputs, _ in new[:2]} == pending
    assert model_calls() == [inputs for _, _, inputs, _ in new]
    for _, _, inputs, values in new:
        assert values == {"g": pytest.approx(rod_margin(**inputs), rel=1e-9)}
    assert result["status"] == "converged"
    assert result["pf"] == pytest.approx(rod_failure_probability, rel=TOLERANCE, abs=0)


def test_the_folders_of_a_solver_outlast_a_resume(restore, rareflow):
    (run,) = restore("command-interrupted")
    folders = run.path / "calls"
    files = {path: content for path, content in run.files().items() if folders in path.parents}
    assert folders / "000014" / "inputs.json" in files
    rareflow("resume", run.run_id, "--plain", "--max-calls", 15, exits=(0, 3))
    assert files.items() <= run.files().items()
    assert (folders / "000014-2" / "out.json").exists()


def test_a_converged_run_calls_nothing(restore, rareflow, model_calls, rod_failure_probability):
    (run,) = restore("command")
    stored = run.calls()
    result = rareflow("resume", run.run_id, "--plain", "--json")
    assert model_calls() == []
    assert run.calls() == stored
    assert (result["status"], result["calls"]) == ("converged", len(stored))
    assert result["pf"] == pytest.approx(rod_failure_probability, rel=TOLERANCE, abs=0)


@pytest.mark.parametrize(
    ("release", "home"), [(1, "interrupted"), (1, "command-interrupted"), (2, "audit-interrupted")]
)
def test_a_run_whose_model_has_changed_is_refused(home, restore, rareflow, studies, model_calls):
    (run,) = restore(home)
    stored, model = run.calls(), studies / "rod.py"
    model.write_text(model.read_text().replace("R * t**2", "R * t**3"))
    rareflow("resume", run.run_id, "--plain", exits=(2,))
    assert model_calls() == []
    assert run.calls() == stored


def test_monte_carlo_goes_on_within_its_last_block(restore, rareflow, model_calls, rod_margin):
    (run,) = restore("mcs")
    stored = []
    for path in sorted(run.path.glob("blocks/*.npz")):
        with np.load(path) as block:
            stored += block["values"].tolist()
    result = rareflow("resume", run.run_id, "--plain", "--json", "--max-calls", 4000, exits=(3,))
    new = [rod_margin(**inputs) for inputs in model_calls()]
    assert (len(stored), len(new), result["calls"]) == (2500, 1500, 4000)
    assert set(stored).isdisjoint(new)
    failures = sum(value <= 0 for value in stored + new)
    assert result["pf"] == pytest.approx(failures / 4000, rel=1e-12, abs=0)


def test_a_waiting_run_asks_for_its_open_calls_and_is_told(restore, rareflow, rod_margin, tmp_path):
    (run,) = restore("ask-tell")
    stored, pending = run.calls(), run.pending()
    rows = csv.DictReader(io.StringIO(rareflow("ask", run.run_id)))
    asked = {int(row["call"]): {name: float(row[name]) for name in "RSt"} for row in rows}
    assert list(asked) == [10, 11]
    assert asked == pending

    told = {number: rod_margin(**inputs) for number, inputs in asked.items()}
    table = tmp_path / "told.csv"
    table.write_text("call,g\n" + "".join(f"{number},{g!r}\n" for number, g in told.items()))
    answer = rareflow("tell", run.run_id, table, "--json")
    assert {number: values["g"] for number, *_, values in run.calls_since(stored)} == told
    assert (answer["status"], min(answer["pending"])) == ("waiting", 12)


def test_a_waiting_run_is_finished_in_python(restore, rod_margin, rod_failure_probability):
    (run,) = restore("ask-tell")
    stored, pending = run.calls(), run.pending()
    session = Session.open(run.path)
    assert {point.call: point.inputs for point in session.ask()} == pending
    told = []
    while points := session.ask():
        session.tell({point.call: rod_margin(**point.inputs) for point in points})
        told += [point.call for point in points]
    assert [number for number, *_ in run.calls_since(stored)] == told
    assert session.result.status == "converged"
    assert session.result.pf == pytest.approx(rod_failure_probability, rel=TOLERANCE, abs=0)


@pytest.mark.parametrize(
    ("release", "home"),
    [
        (1, "layered-gp-components"),
        (1, "layered-gp-low-fidelity"),
        (1, "interrupted"),
        (1, "command"),
        (2, "responses"),
        (2, "sweep-constant"),
    ],
)
def test_a_new_run_reuses_the_stored_calls(home, restore, studies):
    (old,) = restore(home)
    stored = [call[1:] for call in old.calls()]
    study = yaml.safe_load((studies / f"{home}.yaml").read_text())
    study |= {"reuse": True, "folder": str(studies)}
    result = analyze(study, max_calls=10, runs_folder=old.path.parent)

    (given,) = type(old)(old.path.with_name(result.run_id)).records("given")
    taken = [
        (done["request"]["fidelity"], done["request"]["inputs"], done["values"])
        for done in given["evaluations"]
    ]
    assert taken == stored
    assert result.given_evaluations == len(stored)
    paid = [(fidelity, inputs) for fidelity, inputs, _ in stored]
    for done in result.evaluations:
        assert (done.request.fidelity, done.request.inputs) not in paid
