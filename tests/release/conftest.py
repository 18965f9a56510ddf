"""Copies of the homes that the first release wrote, and the command line in this process.

These tests use the public interface alone, so that they outlast any change of the modules.
"""

import hashlib
import json
import math
import os
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats

from flows.cli import main

RELEASE = Path(__file__).parents[1] / "fixtures" / "release-1"
ORIGIN = "/tmp/rareflow-fixtures"
# The keys of a limit state that version 1 leaves out of a model's signature.
UNSIGNED = {"cost", "keep_folders", "on_error", "retries", "system", "timeout", "vectorized"}


@dataclass(frozen=True)
class StoredRun:
    """A run folder, read as the documented files and not through rareflow."""

    path: Path

    @property
    def run_id(self):
        return self.path.name

    def read(self, name):
        return json.loads((self.path / f"{name}.json").read_bytes())[name]

    def records(self, kind):
        lines = (self.path / "journal.jsonl").read_bytes().splitlines()
        return [record for record in map(json.loads, lines) if record["kind"] == kind]

    def calls(self):
        """(number, fidelity, inputs, values) of each finished call, in the journal's order."""
        return [
            (*(done["request"][key] for key in ("call", "fidelity", "inputs")), done["values"])
            for done in self.records("evaluation")
        ]

    def pending(self):
        """The inputs of each call that is planned and not finished, by its number."""
        finished = {number for number, *_ in self.calls()}
        planned = (request for plan in self.records("plan") for request in plan["requests"])
        return {one["call"]: one["inputs"] for one in planned if one["call"] not in finished}

    def files(self):
        return {path: path.read_bytes() for path in self.path.rglob("*") if path.is_file()}


def signature(study, digests):
    """Version 1's signature of the high-fidelity model."""
    form = {key: value for key, value in study["limit_state"].items() if key not in UNSIGNED}
    variables = study["variables"]
    constants = {name: value for name, value in variables.items() if not isinstance(value, dict)}
    identity = [form, digests, sorted(variables.keys() - constants.keys()), constants]
    return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()


def relocate(run, root):
    """Make the run what the release would have written, had its studies been under ``root``."""
    study, digests = run.read("study"), run.read("model")["files"]
    for name in ("study", "model"):
        path = run.path / f"{name}.json"
        path.write_text(path.read_text().replace(ORIGIN, json.dumps(str(root))[1:-1]))
    if digests:
        # A signature covers the paths of the model's files.
        before = signature(study, digests)
        after = signature(run.read("study"), run.read("model")["files"])
        path = run.path / "model.json"
        assert before in path.read_text()
        path.write_text(path.read_text().replace(before, after))


@pytest.fixture
def studies(tmp_path, monkeypatch):
    """The folder of the study files, with the environment that their model needs."""
    monkeypatch.setenv("ROD_LOG", str(tmp_path / "rod.log"))
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    return shutil.copytree(RELEASE / "studies", tmp_path / "studies")


@pytest.fixture
def model_calls(studies):
    """The inputs with which rod.py has been called in this test, by its own account."""
    log = Path(os.environ["ROD_LOG"])
    log.touch()
    return lambda: [json.loads(line) for line in log.read_text().splitlines()]


@pytest.fixture
def restore(isolated_home, studies):
    """Copy the named home to the test's own, and return its runs, oldest first."""

    def copy(name):
        shutil.copytree(RELEASE / "homes" / name, isolated_home)
        runs = [StoredRun(path) for path in sorted((isolated_home / "runs").iterdir())]
        for run in runs:
            relocate(run, studies.parent)
        return runs

    return copy


@pytest.fixture
def rareflow(capfd):
    """Run a command, check its exit status, and return what it printed: parsed, with --json."""

    def call(*arguments, exits=(0,)):
        capfd.readouterr()
        # Some commands send standard output to standard error for the life of the process.
        stream, descriptor = sys.stdout, os.dup(1)
        try:
            status = main([str(argument) for argument in arguments])
        finally:
            os.dup2(descriptor, 1)
            os.close(descriptor)
            sys.stdout = stream
        printed = capfd.readouterr()
        assert status in exits, printed.err
        return json.loads(printed.out) if "--json" in arguments else printed.out

    return call


@pytest.fixture(scope="session")
def rod_margin():
    return lambda R, S, t: R * t**2 - S - (S / 40) ** 2


@pytest.fixture(scope="session")
def rod_failure_probability():
    """By quadrature over S and t. Given the normal score of S, the strength R is lognormal."""
    scores, weights = np.polynomial.hermite_e.hermegauss(20)
    weights /= weights.sum()
    scale = 25 * math.sqrt(6) / math.pi
    load = stats.gumbel_r(150 - np.euler_gamma * scale, scale).isf(stats.norm.sf(scores))
    log_std = math.sqrt(math.log(1 + 0.1**2))
    log_mean = math.log(300) - log_std**2 / 2

    def pearson(rho):
        strength = 300 * np.exp(rho * log_std * scores - (rho * log_std) ** 2 / 2)
        return weights @ ((strength - 300) * (load - 150)) / (30 * 25)

    rho = optimize.brentq(lambda rho: pearson(rho) - 0.3, 0, 1)
    nodes, shares = np.polynomial.legendre.leggauss(20)
    needed = (load + (load / 40) ** 2) / (1 + 0.1 * nodes[:, None]) ** 2
    strength = stats.norm(log_mean + rho * log_std * scores, log_std * math.sqrt(1 - rho**2))
    return float(shares / 2 @ strength.cdf(np.log(needed)) @ weights)
