"""A surrogate that a release saved predicts what it predicted then."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from reliability import load_surrogate

FIXTURES = Path(__file__).parents[1] / "fixtures"
HOMES = {release: FIXTURES / f"release-{release}" / "homes" for release in (1, 2)}
WITH_PREDICTIONS = [
    (release, path.parent.name)
    for release, homes in HOMES.items()
    for path in sorted(homes.glob("*/predictions.json"))
]


def surrogate_file(release, home):
    """Of the home's latest run."""
    return max((HOMES[release] / home).glob("runs/*/surrogates/*.npz"))


def arrays_of(release, home):
    with np.load(surrogate_file(release, home)) as archive:
        return dict(archive)


def assert_as_released(predicted, released, release, home=None):
    """To 1e-6 of the size of g, and to 1e-6 of each value where BLAS kernels agree that well.

    The second release learns its smooth models so closely that a variance is a difference of
    nearly equal numbers. Between processors, std then moves by up to 8e-6 of itself, and the mean
    of two fidelities by 4e-7.
    """
    looser = {"std": 1e-4} if release == 2 else {}
    looser |= {"mean": 1e-5} if home == "low-fidelity" else {}
    assert predicted.keys() == released.keys()
    for name, values in released.items():
        tolerance = looser.get(name, 1e-6)
        np.testing.assert_allclose(
            predicted[name], values, rtol=tolerance, atol=0, equal_nan=False, err_msg=name
        )
        if name in looser:
            size = np.abs(released["mean"]).max()
            np.testing.assert_allclose(predicted[name], values, rtol=0, atol=1e-6 * size)


@pytest.mark.parametrize(("release", "home"), WITH_PREDICTIONS)
def test_a_saved_surrogate_predicts_as_it_did(release, home):
    released = json.loads((HOMES[release] / home / "predictions.json").read_bytes())
    points, responses = released.pop("points"), released.pop("responses", {})
    surrogate = load_surrogate(surrogate_file(release, home))
    mean, std = surrogate.predict(points)
    assert_as_released({"mean": mean, "std": std}, released, release, home)
    assert_as_released(surrogate.predict_responses(points), responses, release)


@pytest.mark.parametrize(
    ("release", "responses"), [(1, []), (2, ["response.stress", "response.stretch"])]
)
def test_a_logged_model_predicts_as_it_did(release, responses, tmp_path):
    import mlflow.pyfunc

    logged = HOMES[release].with_name("mlflow")
    released = json.loads((logged / "predictions.json").read_bytes())
    folder = shutil.copytree(logged / "model", tmp_path / "model")
    table = mlflow.pyfunc.load_model(str(folder)).predict(pd.DataFrame(released.pop("points")))
    assert list(table) == ["mean", "std", *responses]
    assert_as_released(table.to_dict("list"), released, release)


@pytest.mark.parametrize(
    "kind", ["gp", "xgboost", "elm", "svr", "layered-gp", "co-kriging", "nargp"]
)
def test_there_is_a_version_1_file_of_each_kind(kind):
    description = json.loads(str(arrays_of(1, kind)["description"]))
    assert (description["version"], description["surrogate"]["name"]) == (1, kind)
    assert (1, kind) in WITH_PREDICTIONS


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
    arrays = arrays_of(1, home)
    found = [
        "signs" if set(values) == {-1, 1} else form["kind"] if form else "plain"
        for values, form in zip(arrays["values"], map(json.loads, arrays["forms"]), strict=True)
    ]
    assert found == components
    assert ("low_points" in arrays) == has_low_fidelity
    assert (1, home) in WITH_PREDICTIONS


@pytest.mark.parametrize(
    "home", ["responses", "large-responses", "low-fidelity", "field", "pieces"]
)
def test_the_second_release_has_a_layered_gp_of_responses_and_one_of_pieces(home):
    released = json.loads((HOMES[2] / home / "predictions.json").read_bytes())
    assert ("pieces" if home == "pieces" else "responses") in arrays_of(2, home)
    assert bool(released["responses"]) == (home != "pieces")
