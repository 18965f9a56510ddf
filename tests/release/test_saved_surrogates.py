"""A surrogate that the first release saved predicts what it predicted then."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from reliability import load_surrogate

RELEASE = Path(__file__).parents[1] / "fixtures" / "release-1"
HOMES = RELEASE / "homes"
WITH_PREDICTIONS = sorted(path.parent.name for path in HOMES.glob("*/predictions.json"))


def surrogate_file(home):
    (path,) = (HOMES / home).glob("runs/*/surrogates/*.npz")
    return path


def arrays_of(home):
    with np.load(surrogate_file(home)) as archive:
        return dict(archive)


def assert_as_released(mean, std, released):
    np.testing.assert_allclose(mean, released["mean"], rtol=1e-6, atol=0, equal_nan=False)
    np.testing.assert_allclose(std, released["std"], rtol=1e-6, atol=0, equal_nan=False)


@pytest.mark.parametrize("home", WITH_PREDICTIONS)
def test_a_saved_surrogate_predicts_as_it_did(home):
    released = json.loads((HOMES / home / "predictions.json").read_bytes())
    mean, std = load_surrogate(surrogate_file(home)).predict(released["points"])
    assert_as_released(mean, std, released)


def test_a_logged_model_predicts_as_it_did(tmp_path):
    import mlflow.pyfunc

    released = json.loads((RELEASE / "mlflow" / "predictions.json").read_bytes())
    folder = shutil.copytree(RELEASE / "mlflow" / "model", tmp_path / "model")
    table = mlflow.pyfunc.load_model(str(folder)).predict(pd.DataFrame(released["points"]))
    assert_as_released(table["mean"], table["std"], released)


@pytest.mark.parametrize(
    "kind", ["gp", "xgboost", "elm", "svr", "layered-gp", "co-kriging", "nargp"]
)
def test_there_is_a_version_1_file_of_each_kind(kind):
    description = json.loads(str(arrays_of(kind)["description"]))
    assert (description["version"], description["surrogate"]["name"]) == (1, kind)
    assert kind in WITH_PREDICTIONS


@pytest.mark.parametrize(
    ("home", "components", "has_low_fidelity"),
    [
        ("layered-gp", ["plain"], False),
        ("layered-gp-components", ["plain", "plain", "plain"], False),
        ("layered-gp-low-fidelity", ["plain"], True),
        ("layered-gp-facets", ["facets"], False),
        ("layered-gp-bends", ["bends"], False),
        ("layered-gp-sign-only", ["signs", "plain"], False),
    ],
)
def test_there_is_a_layered_gp_for_each_way_of_decoding_one(home, components, has_low_fidelity):
    arrays = arrays_of(home)
    found = [
        "signs" if set(values) == {-1, 1} else form["kind"] if form else "plain"
        for values, form in zip(arrays["values"], map(json.loads, arrays["forms"]), strict=True)
    ]
    assert found == components
    assert ("low_points" in arrays) == has_low_fidelity
    assert home in WITH_PREDICTIONS
