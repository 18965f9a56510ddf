"""Studies that have tripped up other tools, from the file to Pf with the default method."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from scipy.stats import norm

from reliability import StudyError, analyze
from reliability.drivers.batches import run_loop
from reliability.drivers.opening import reopen
from reliability.run.steps import Steps
from reliability.storage.journal import Journal
from reliability.storage.records import Evaluation
from reliability.storage.run_folder import RunFolder

STANDARD = "{distribution: normal, mean: 0, std: 1}"
TIE = (
    "E: {distribution: Lognormal, mean: 2.1e11, cov: 10%}, "
    "A: {distribution: LN, mean: 2e-4, cov: 0.1}, "
    "P: {distribution: log-normal, mean: 1.9e7, cov: 0.2}"
)
ODD_NAMES = ["N", "no", "on", "E", "\u03c3", "pi", "lambda", "min"]


def write_study(folder, variables, limit_state, more=""):
    path = folder / "study.yaml"
    text = f"audit: false\nvariables: {{{variables}}}\nlimit_state: {limit_state}\n{more}"
    path.write_text(text, "utf-8")
    return path


def assert_right(result, exact):
    assert result.status == "converged"
    assert result.pf == pytest.approx(exact, rel=0.1)


@pytest.mark.parametrize(
    ("variables", "expression", "exact"),
    [
        ("R: {distribution: lognormal, mean: 300, std: 30}", "R - 220", 1.1089e-3),
        ("S: {distribution: gumbel, loc: 20, scale: 4}", "50 - S", 5.529e-4),
        ("S: {distribution: gumbel, mean: -20, cov: 0.2}", "-5 - S", 4.566e-3),
        (TIE, "E * A - P", 4.799e-4),
        (TIE, "1e-9 * (E * A - P)", 4.799e-4),
        (f"x: {STANDARD}", "-x^2 + 9", 2 * norm.sf(3)),
        (
            ", ".join(f"{name}: {STANDARD}" for name in ODD_NAMES),
            f"3 - ({' + '.join(ODD_NAMES)}) / sqrt(8)",
            norm.sf(3),
        ),
    ],
    ids=["lognormal", "gumbel", "negative mean", "units", "tiny g", "power", "names"],
)
def test_failure_probability(tmp_path, variables, expression, exact):
    assert_right(analyze(write_study(tmp_path, variables, f"\n  expression: {expression}")), exact)


def test_nearly_equal_variables(tmp_path):
    twins = ", ".join(f"{name}: {{distribution: lognormal, mean: 1, cov: 0.3}}" for name in "ab")
    study = write_study(
        tmp_path, twins, "{expression: 1.1 * a - b}", "correlation: [[a, b, 0.995]]"
    )
    # log(a / b) is normal, with variance 2 log(1 + 0.3^2) (1 - 0.995208).
    assert_right(analyze(study), norm.sf(0.09531 / (2 * 0.086178 * (1 - 0.995208)) ** 0.5))


@pytest.mark.parametrize(("constant", "pf"), [(1, 0), (0, 1), (-1, 1)])
def test_a_constant_margin(normal_study, constant, pf):
    result = analyze(normal_study(str(constant)))
    assert result.pf == pytest.approx(pf, abs=0.02)
    assert result.warnings


SOLVER = """\
#!/bin/sh
case $PWD in */{call}) {mishap};; esac
awk '{{ print "y", 3 - $1 }}' deck > out
"""


def solver_study(folder, call="never", mishap=":"):
    """g = 3 - u1, by a script that has a mishap at the first attempt at one call."""
    folder.mkdir(parents=True)
    (folder / "solve").write_text(SOLVER.format(call=call, mishap=mishap))
    (folder / "solve").chmod(0o755)
    (folder / "deck").write_text("{{ u1 }}\n")
    form = {
        "command": ["./solve"],
        "templates": ["deck"],
        "outputs": {"y": {"file": "out", "regex": r"y (\S+)"}},
        "expression": "y",
    }
    return write_study(folder, f"u1: {STANDARD}, u2: {STANDARD}", json.dumps(form))


def resume(path):
    folder = RunFolder(path)
    with folder.lock():
        return run_loop(reopen(folder), Steps())


def test_a_path_with_spaces_seen_from_another_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = analyze(solver_study(Path("Bridge A", "load case 1")), runs_folder="my runs")
    assert_right(result, norm.sf(3))
    assert result.pf == analyze(solver_study(Path("plain"))).pf
    Path("plain", "solve").unlink()
    with pytest.raises(StudyError, match=f"no program {tmp_path}/plain/solve"):
        analyze("plain/study.yaml")


def test_a_solver_that_exits_on_its_fourth_call(tmp_path):
    study = solver_study(tmp_path / "model", "000004", "echo no licence >&2; exit 3")
    stopped = analyze(study, runs_folder=tmp_path / "runs")
    run = tmp_path / "runs" / stopped.run_id
    assert (stopped.status, stopped.calls, stopped.failed_calls) == ("model_failed", 4, 1)
    assert "no licence" in stopped.warnings[0]
    assert str(run / "calls" / "000004") in stopped.warnings[0]
    assert (run / "calls" / "000004" / "stderr.txt").read_text() == "no licence\n"
    result = resume(run)
    assert_right(result, norm.sf(3))
    assert result.evaluations[:4] == stopped.evaluations


def test_kill_resume_and_more_batches(tmp_path):
    pid = tmp_path / "pid"
    study = solver_study(
        tmp_path / "model", "000004", f"echo y -99 > out; kill -9 $(cat '{pid}'); exit"
    )
    script = (
        "import os, pathlib, sys, reliability; pathlib.Path('pid').write_text(str(os.getpid())); "
        "reliability.analyze(sys.argv[1], runs_folder='runs')"
    )
    assert subprocess.run([sys.executable, "-c", script, study], cwd=tmp_path).returncode == -9
    (run,) = (tmp_path / "runs").iterdir()
    assert len(Journal.open(run / "journal.jsonl").of(Evaluation)) == 3
    result = resume(run)
    assert_right(result, norm.sf(3))
    assert result.iterations > 1
    assert (run / "calls" / "000004" / "out").read_text() == "y -99\n"
    assert len(list((run / "calls").iterdir())) == result.calls + 1
    for done in result.evaluations:
        assert done.values["g"] == pytest.approx(3 - done.request.inputs["u1"], abs=1e-4)
