import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

import reliability

STUDY = Path(__file__).parents[2] / "configs" / "calculix" / "beam.yaml"
LENGTH, WIDTH, LIMIT = 2000, 50, 12


@pytest.fixture(autouse=True)
def calculix(require):
    require("ccx", package="calculix-ccx")


def trial(study, *options):
    command = [sys.executable, "-m", "flows", "check", "--trial", str(study), *options]
    return subprocess.run(command, capture_output=True, text=True)


def test_the_trial_call_agrees_with_beam_theory():
    call = json.loads(trial(STUDY, "--json").stdout)["trial"]["high"]
    P, E, h = (call["inputs"][name] for name in "PEh")
    assert pytest.approx(2000 / np.sqrt(1 + 0.2**2)) == P
    assert call["outputs"]["tip"] == pytest.approx(4 * P * LENGTH**3 / (E * WIDTH * h**3), rel=0.01)
    assert call["values"] == {"g": LIMIT - call["outputs"]["tip"]}


def test_a_failed_trial_names_its_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    shutil.copy(STUDY.with_suffix(".inp"), tmp_path)
    (tmp_path / "beam.yaml").write_text(STUDY.read_text().replace("+41", "+42"))
    done = trial(tmp_path / "beam.yaml")
    [folder] = tmp_path.glob("rareflow-trial-*")
    assert done.returncode == 1
    assert "nothing matches" in done.stderr
    assert str(folder) in done.stderr
    assert "failed after" in done.stdout


def test_the_study_agrees_with_the_closed_form():
    variances = np.log1p(np.array([0.2, 0.05, 0.02]) ** 2)
    log_medians = np.log([2000, 210000, 100]) - variances / 2
    powers = np.array([1, -1, -3])
    log_margin = np.log(LIMIT * WIDTH / (4 * LENGTH**3)) - powers @ log_medians
    exact = norm.sf(log_margin / np.sqrt(powers**2 @ variances))
    result = reliability.analyze(STUDY)
    assert (result.status, result.failed_calls) == ("converged", 0)
    assert result.pf == pytest.approx(exact, rel=0.15)
