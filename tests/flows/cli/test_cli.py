"""The commands that need no server."""

import json
import sys
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

import pytest
from scipy.stats import norm

from flows.cli import main
from reliability.benchmarks import CATALOGUE

CONFIGS = Path(__file__).parents[3] / "configs"
NOISY_MODEL = """
import atexit, ctypes, os
print("on import")
atexit.register(print, "at exit")

def margin(R, S):
    print("from Python")
    os.write(1, b"from the descriptor")
    ctypes.CDLL(None).printf(b"from C")
    return R - S
"""


def test_help_loads_no_heavy_package(rareflow):
    done = rareflow("--help", command=(sys.executable, "-X", "importtime", "-m", "flows"))
    loaded = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert done.returncode == 0 and "usage: rareflow" in done.stdout
    assert "argparse" in loaded
    assert not loaded & {"numpy", "scipy", "torch", "pandas", "pydantic", "mlflow", "prefect"}


def test_version(rareflow):
    assert rareflow("--version").stdout == f"rareflow {version('rareflow')}\n"


def test_json_is_alone_on_standard_output_however_the_model_prints(rareflow):
    study = rareflow.write_study(NOISY_MODEL)
    done = rareflow("run", study, "--plain", "--json", "--seed", 3, "--batch-size", 2)
    result = json.loads(done.stdout)
    assert (done.returncode, result["status"], result["seed"]) == (0, "converged", 3)
    assert result["pf"] == pytest.approx(norm.cdf(-5 / 2**0.5), rel=0.1)
    for text in ("on import", "at exit", "from Python", "from the descriptor", "from C"):
        assert text in done.stderr
    assert [path.name for path in rareflow.home.iterdir()] == ["runs"]
    [run] = json.loads(rareflow("runs", "--json").stdout)
    assert all(run[key] == result[key] for key in ("run_id", "status", "calls", "pf"))


def test_a_spent_budget_gives_status_3_and_says_so(rareflow):
    done = rareflow("run", "oscillator", "--plain", "--max-calls", 11, "--audit", "false")
    assert done.returncode == 3
    assert "NOT converged" in done.stdout and "a larger max_calls" in done.stdout
    assert "rareflow ui" not in done.stdout


def test_user_text_is_not_markup_on_a_terminal(rareflow):
    model = "def margin(R, S):\n    raise ValueError('[/mesh] :smile:')"
    study = rareflow.write_study(model, name="[/bold] rod")
    done = rareflow("run", study, "--plain", TTY_COMPATIBLE="1", FORCE_COLOR="1", TERM="xterm")
    assert done.returncode == 3
    assert "[/bold] rod" in done.stderr and "calls made" in done.stderr
    assert "[/mesh] :smile:" in done.stdout and "model_failed" in done.stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "oscilator"], "Did you mean 'oscillator'"),
        (["run", "oscillator", "--batch-size", "0"], "batch_size"),
        (["run", "oscillator", "--method", "sbalk", "--json"], "Did you mean 'sbalq'"),
        (["run", "oscillator", "--seed", "x"], "--seed"),
        (["init", "absent/study.yaml"], "Cannot write"),
        (["run", "model.py"], "python: model.py:FUNCTION"),
        (["report"], "No run in"),
        (["ui"], "No tracked run"),
        (["ui", "yesterday"], "No run yesterday"),
        ([], "Write a commented starter study"),
    ],
)
def test_bad_input_gives_status_2_and_writes_nothing(rareflow, arguments, message):
    done = rareflow(*arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
    assert not rareflow.home.exists()


def test_an_unwritable_home_is_bad_input(rareflow):
    rareflow.home.write_text("a file in the way")
    done = rareflow("run", "oscillator")
    assert done.returncode == 2 and "Set RAREFLOW_HOME" in done.stderr


def test_init_writes_a_valid_study_and_never_overwrites(rareflow):
    assert rareflow("init").returncode == 0
    checked = rareflow("check", "study.yaml")
    assert checked.returncode == 0 and "gumbel" in checked.stdout
    (rareflow.folder / "study.yaml").write_text("mine")
    assert rareflow("init").returncode == 2
    assert (rareflow.folder / "study.yaml").read_text() == "mine"


def test_check_neither_calls_the_model_nor_writes(rareflow):
    study = rareflow.write_study("def margin(R, S):\n    open('called', 'w')")
    resolved = json.loads(rareflow("check", study, "--json", "--seed", 7).stdout)
    assert resolved["seed"] == 7 and list(resolved["variables"]) == ["R", "S"]
    assert not (rareflow.folder / "called").exists() and not rareflow.home.exists()


def test_check_warns_of_a_percentage_without_its_sign(rareflow):
    path = rareflow.folder / rareflow.write_study("def margin(R, S):\n    return R - S")
    path.write_text(path.read_text().replace("10, std: 1", "10, cov: 5"))
    printed = rareflow("check", path).stdout
    assert "R has a cov of 500%" in printed and printed.count("Warning") == 1


def test_a_stand_in_is_labelled_when_listed_and_when_run(rareflow, monkeypatch, capsys):
    monkeypatch.setitem(CATALOGUE, "oscillator", replace(CATALOGUE["oscillator"], stand_in=True))
    assert main(["list"]) == 0
    rows = {line.split()[0]: line for line in capsys.readouterr().out.splitlines() if line}
    assert "[stand-in]" in rows["oscillator"] and "[stand-in]" not in rows["rc_section"]

    script = (
        "from dataclasses import replace; from flows.cli import main;"
        "from reliability.benchmarks import CATALOGUE as C;"
        "C['oscillator'] = replace(C['oscillator'], stand_in=True); main()"
    )
    arguments = "run", "oscillator", "--plain", "--json", "--max-calls", 10
    done = rareflow(*arguments, command=(sys.executable, "-c", script))
    assert "stand-in" in json.loads(done.stdout)["warnings"][0]


def test_a_damaged_run_is_listed_as_unreadable(isolated_home, capsys):
    (isolated_home / "runs" / "damaged").mkdir(parents=True)
    (isolated_home / "runs" / "damaged" / "study.json").write_text("{")
    assert main(["runs", "--json"]) == 0
    [run] = json.loads(capsys.readouterr().out)
    assert (run["run_id"], run["status"]) == ("damaged", "unreadable")


@pytest.mark.parametrize("study", sorted(CONFIGS.glob("*.yaml")), ids=lambda path: path.stem)
def test_every_example_converges(rareflow, study):
    done = rareflow("run", study, "--plain")
    assert done.returncode == 0, done.stdout + done.stderr
    assert all(label in done.stdout for label in ("Pf", "95% interval", "Beta", "Calls"))
