"""Copies of the homes that the releases wrote, and the command line in this process.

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

FIXTURES = Path(__file__).parents[1] / "fixtures"
ORIGIN = "/tmp/rareflow-fixtures"
# The keys of a limit state that both releases leave out of a model's signature.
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

    def records(self, *kinds):
        lines = (self.path / "journal.jsonl").read_bytes().splitlines()
        return [record for record in map(json.loads, lines) if record["kind"] in kinds]

    def calls(self):
        """(number, fidelity, inputs, values) of each finished call, in the journal's order."""
        return [
            (*(done["request"][key] for key in ("call", "fidelity", "inputs")), done["values"])
            for done in self.records("evaluation")
        ]

    def calls_since(self, stored):
        """The new calls, once it is clear that the stored ones are kept and no value paid twice."""
        calls = self.calls()
        assert calls[: len(stored)] == stored
        assert len({number for number, *_ in calls}) == len(calls)
        paid = [(fidelity, inputs) for _, fidelity, inputs, values in stored if values]
        new = calls[len(stored) :]
        assert [number for number, fidelity, inputs, _ in new if (fidelity, inputs) in paid] == []
        return new

    def pending(self):
        """The inputs of each call that is planned and not finished, by its number."""
        finished = {number for number, *_ in self.calls()}
        plans = self.records("plan", "audit_plan", "audit_repeats")
        planned = (request for plan in plans for request in plan["requests"])
        return {one["call"]: one["inputs"] for one in planned if one["call"] not in finished}

    def files(self):
        return {path: path.read_bytes() for path in self.path.rglob("*") if path.is_file()}


def signatures(run):
    """Of each model that has files, as the releases compute them."""
    study, model = run.read("study"), run.read("model")
    constants, random = {}, []
    for name, entry in model.get("variables", study["variables"]).items():
        if not isinstance(entry, dict):
            constants[name] = entry
        else:
            random.append(f"{name}[{entry['size']}]" if "size" in entry else name)
    for block in (study["limit_state"], study["low_fidelity"] or {}):
        if model["files"] and block.keys() & {"python", "command"}:
            form = {key: value for key, value in block.items() if key not in UNSIGNED}
            for output in form.get("outputs", {}).values():
                output.pop("unit", None)
            identity = [form, model["files"], sorted(random), constants]
            yield hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()


def relocate(run, root):
    """Make the run what the release would have written, had its studies been under ``root``."""
    released = list(signatures(run))
    for name in ("study", "model"):
        path = run.path / f"{name}.json"
        path.write_text(path.read_text().replace(ORIGIN, json.dumps(str(root))[1:-1]))
    # A signature covers the paths of the model's files.
    path = run.path / "model.json"
    for before, after in zip(released, list(signatures(run)), strict=True):
        assert before in path.read_text()
        path.write_text(path.read_text().replace(before, after))


@pytest.fixture
def release():
    """Whose files a test gets. A parameter or a module's fixture of this name chooses another."""
    return 1


@pytest.fixture
def studies(release, tmp_path, monkeypatch):
    """The folder of the study files, with the environment that their model needs."""
    monkeypatch.setenv("ROD_LOG", str(tmp_path / "rod.log"))
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    return shutil.copytree(FIXTURES / f"release-{release}" / "studies", tmp_path / "studies")


@pytest.fixture
def model_calls(studies):
    """The inputs with which rod.py has been called in this test, by its own account."""
    log = Path(os.environ["ROD_LOG"])
    log.touch()
    return lambda: [json.loads(line) for line in log.read_text().splitlines()]


@pytest.fixture
def restore(release, isolated_home, studies):
    """Copy the named home into the test's own, and return its runs, oldest first."""

    def copy(name, release=release):
        home = FIXTURES / f"release-{release}" / "homes" / name
        shutil.copytree(home, isolated_home, dirs_exist_ok=True)
        names = sorted(path.name for path in (home / "runs").iterdir())
        runs = [StoredRun(isolated_home / "runs" / name) for name in names]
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
    return lambda R, S, t, K=40: R * t**2 - S - (S / K) ** 2


def rod_quadrature(mean_strength=300, mean_load=150, load_std=25, K=40, correlation=0.3):
    """Pf by quadrature over S and t. Given the normal score of S, the strength R is lognormal."""
    scores, weights = np.polynomial.hermite_e.hermegauss(20)
    weights /= weights.sum()
    scale = load_std * math.sqrt(6) / math.pi
    load = stats.gumbel_r(mean_load - np.euler_gamma * scale, scale).isf(stats.norm.sf(scores))
    log_std = math.sqrt(math.log(1 + 0.1**2))
    log_mean = math.log(mean_strength) - log_std**2 / 2

    def pearson(rho):
        relative_strength = np.exp(rho * log_std * scores - (rho * log_std) ** 2 / 2)
        return weights @ ((relative_strength - 1) * (load - mean_load)) / (0.1 * load_std)

    rho = optimize.brentq(lambda rho: pearson(rho) - correlation, -1, 1)
    nodes, shares = np.polynomial.legendre.leggauss(20)
    needed = (load + (load / K) ** 2) / (1 + 0.1 * nodes[:, None]) ** 2
    strength = stats.norm(log_mean + rho * log_std * scores, log_std * math.sqrt(1 - rho**2))
    return float(shares / 2 @ strength.cdf(np.log(needed)) @ weights)


def fitted_quadrature(strength_quantile=255):
    """The rod with an independent load, which scipy fits to the sample."""
    sample = np.loadtxt(FIXTURES / "release-2" / "studies" / "loads.csv", skiprows=1)
    load, log_std = stats.gumbel_r(*stats.gumbel_r.fit(sample)), math.sqrt(math.log(1 + 0.1**2))
    mean_strength = strength_quantile * math.exp(stats.norm.isf(0.05) * log_std + log_std**2 / 2)
    return rod_quadrature(mean_strength, load.mean(), load.std(), correlation=0)


def pieces_quadrature(mean_z=0):
    """The two margins share no variable, and so fail independently."""
    first = stats.norm.expect(lambda y: stats.norm.sf(3 + 0.05 * y**2 + 0.02 * math.sin(3 * y)))
    return 1 - (1 - first) * stats.norm.cdf(2.9 - mean_z)


def field_quadrature(limit=3):
    """The extension is the load over the field's average, which is normal."""
    positions = np.arange(8)
    correlation = np.exp(-((np.subtract.outer(positions, positions) / 6) ** 2))
    average, load = stats.norm(30, 3 * math.sqrt(correlation.mean())), stats.norm(4, 0.15)
    return load.expect(lambda log_load: average.cdf(math.exp(log_load) / limit), lb=2, ub=6)


@pytest.fixture(scope="session")
def reference():
    """Pf of a home's study, with any changes, computed without rareflow."""
    others = {"fitted": fitted_quadrature, "pieces": pieces_quadrature, "field": field_quadrature}
    return lambda home, **changes: others.get(home.split("-")[0], rod_quadrature)(**changes)


@pytest.fixture(scope="session")
def rod_failure_probability():
    return rod_quadrature()
