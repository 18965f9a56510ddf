import json
import subprocess

import pytest

from reliability.drivers.opening import prepare, store
from reliability.study import Study
from tracking.record.limits import as_parameters, in_requests
from tracking.record.origin import origin_tags
from tracking.record.parameters import parameters, problem_digest, run_name
from tracking.record.recorder import Recorder

NORMAL = {"distribution": "normal", "mean": 0, "std": 1}


def test_the_design_is_spelt_out(new_state):
    variables = {"R": {"distribution": "lognormal", "mean": 300, "cov": 0.1}, "S": NORMAL, "K": 1.5}
    state = new_state(
        variables=variables,
        correlation=[["R", "S", 0.3]],
        limit_state={"expression": {"yield": "K * R - S"}, "on_error": "skip"},
        low_fidelity={"expression": "R - S", "cost": 0.1},
    )
    assert {
        "variable.R": "lognormal(mean=300, cov=0.1)",
        "constant.K": "1.5",
        "correlation": "[[R, S, 0.3]]",
        "limit_state.expression.yield": "K * R - S",
        "on_error": "skip",
        "low_fidelity.expression": "R - S",
        "low_fidelity.on_error": "stop",
    }.items() <= parameters(state).items()
    assert run_name(state).startswith("trial, seed 3, K=1.5 (rod ")


def test_a_new_kind_of_variable_and_a_new_key_show_by_themselves(new_state, monkeypatch):
    state = new_state()
    before, mapping = problem_digest(state), state.study.to_mapping()
    mapping["variables"] |= {"v": {"distribution": "gumbel", "quantiles": {0.5: 22.0}}, "t": [1, 2]}
    mapping["copulas"] = [{"family": "frank", "tau": 0.4}]
    monkeypatch.setattr(Study, "to_mapping", lambda _: mapping)
    assert {
        "variable.v": "gumbel(quantiles=(0.5=22))",
        "constant.t": "[1, 2]",
        "copulas": "[(family=frank, tau=0.4)]",
    }.items() <= parameters(state).items()
    assert problem_digest(state) != before


def test_the_digest_follows_the_design_and_not_the_settings_or_the_folder(tmp_path):
    def digest(folder, margin="3 - x", mean=0, on_error="stop", **settings):
        (folder := tmp_path / folder).mkdir()
        (folder / "model.py").write_text(f"def g(x):\n    return {margin}\n")
        limit_state = {"python": "model.py:g", "on_error": on_error}
        study = {"variables": {"x": NORMAL | {"mean": mean}}, "limit_state": limit_state}
        state = prepare(Study.load(study | {"folder": str(folder)} | settings))
        assert parameters(state)["limit_state.python"] == "model.py:g"
        return problem_digest(store(state, tmp_path / "runs"))

    first = digest("mine")
    assert digest("yours", on_error="skip", seed=5, method="form", target_beta=3) == first
    assert len({first, digest("edited", margin="4 - x"), digest("shifted", mean=1)}) == 3


def test_mlflow_takes_a_thousand_variables_in_any_script(home, client, new_state, caplog):
    awkward = ["भार", "भीर", "น้ำหนัก", "l·l", "v" * 300 + "1", "v" * 300 + "2", "e"]
    names = ["E", "强度", "λ_y", *awkward]
    names += [f"load_{number}" for number in range(1000 - len(names))]
    formulas = {"../a//b: c?": "E", "sum": " + ".join(f"1.000000001 * {n}" for n in names[10:90])}
    state = new_state(
        name="n" * 600,
        variables={name: NORMAL | {"mean": at} for at, name in enumerate(names)},
        correlation=[[a, b, 0.1] for a, b in zip(names[10::2], names[11::2], strict=True)],
        limit_state={"expression": formulas},
        method="mcs",
    )
    for _ in range(2):
        with Recorder(home, state) as recorder:
            record = client.get_run(recorder.mlflow_run_id).data
    assert not caplog.records
    assert not [key for key in record.tags if key.startswith("latest.")]
    for at, name in enumerate(names):
        distribution = f"normal(mean={at}, std=1)"
        if name in awkward:
            (value,) = (text for text in record.params.values() if text.endswith(distribution))
            assert value.startswith(f"variable.{name[:200]}")
        else:
            assert record.params[f"variable.{name}"] == distribution
    assert len({key.casefold() for key in record.params}) == len(record.params)
    assert "limit_state.expression.../a//b: c? = E" in record.params.values()
    assert len(record.params["correlation"]) == 6000


def test_long_values_stay_apart_and_each_request_stays_under_a_megabyte():
    values = as_parameters({f"p{number}": "𠮷" * 7000 + str(number) for number in range(100)})
    assert len(set(values.values())) == 100
    parts = list(in_requests(values))
    assert dict(item for part in parts for item in part) == values
    assert max(len(json.dumps(part)) for part in parts) < 1e6


@pytest.mark.parametrize("is_repository", [True, False])
def test_the_commit_is_that_of_the_study(is_repository, tmp_path, require, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_USERNAME", "ada")
    monkeypatch.setenv("GIT_CEILING_DIRECTORIES", str(tmp_path.parent))
    git, commit = [require("git", package="git"), "-C", str(tmp_path)], None
    if is_repository:
        subprocess.run([*git, "init", "-q"], check=True)
        author = ["-c", "user.name=Ada", "-c", "user.email=ada@localhost"]
        subprocess.run([*git, *author, "commit", "-q", "--allow-empty", "-m", "Start"], check=True)
        commit = subprocess.check_output([*git, "rev-parse", "HEAD"], text=True).strip()
    tags = origin_tags(tmp_path)
    assert (tags["mlflow.user"], tags.get("mlflow.source.git.commit")) == ("ada", commit)
