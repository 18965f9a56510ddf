"""`set`, and the keys `sweep` and `solve_for` as a study reads them."""

import numpy as np
import pytest
from scipy import stats

from reliability import Study, StudyError

VARIABLES = {
    "R": {"distribution": "lognormal", "mean": 300, "cov": 0.1, "unit": "kN"},
    "S": {"distribution": "normal", "mean": "100 * K", "std": 20},
    "t": {"distribution": "uniform", "lower": 0.9, "upper": 1.1},
    "fy": {"distribution": "lognormal", "quantiles": {0.05: 355}, "cov": 0.07},
    "W": {"distribution": "gumbel", "fit": [9, 12, 10, 15, 11, 13]},
    "K": {"value": 1.5, "unit": "m"},
}
STUDY = {"variables": VARIABLES, "limit_state": {"expression": "t * R - S - W + 0 * fy"}}


def described(changes, name):
    inputs = Study.load(STUDY, set=changes).inputs
    return next(one for one in inputs.describe() if one["name"] == name)


@pytest.mark.parametrize(
    ("changes", "name", "mean", "std"),
    [
        ({"R.mean": 330}, "R", 330, 33),
        ({"R.std": 15}, "R", 300, 15),
        ({"R.CoV": "5%"}, "R", 300, 15),
        ({"S.cov": 0.2}, "S", 150, 30),
        ({"K": 2}, "S", 200, 20),
        ({"K.value": np.float32(2)}, "K", 2, 0),
        ({"t.upper": 1.5}, "t", 1.2, 0.6 / 12**0.5),
        ({"t": 1}, "t", 1, 0),
        ({"t": stats.norm(1, 0.25)}, "t", 1, 0.25),
        ({"R": {"distribution": "normal", "mean": 5, "std": 2}}, "R", 5, 2),
        ({"W.loc": 20, "W.scale": 6**0.5 / np.pi}, "W", 20.45005, 1),
    ],
)
def test_a_change_gives_the_distribution_that_was_meant(changes, name, mean, std):
    found = described(changes, name)
    assert (found["mean"], found["std"]) == pytest.approx((mean, std), rel=1e-5)
    assert found["unit"] == VARIABLES[name].get("unit")


def test_a_quantile_is_named_by_its_probability_and_the_study_given_stays_as_it_was():
    study = Study.load(STUDY)
    before = study.to_mapping()
    changed = Study.load(study, set={"fy.quantiles.5%": 400})
    at = changed.inputs.values(np.full((1, 5), stats.norm.ppf(0.05)), ["fy"])["fy"]
    assert at == pytest.approx(400)
    assert study.to_mapping() == before


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"r.mean": 1}, "set: r.mean: 'r' is not among .* Did you mean 'R'"),
        ({"R.maen": 1}, "unknown key 'maen'. Did you mean 'mean'"),
        ({"K.mean": 1}, "K is a constant"),
        ({"t.mean": 1}, "It has t.lower, t.upper"),
        ({"W.mean": 1}, "It has W.loc, W.scale"),
        ({"fy.quantiles.0.5": 1}, r"It has fy.cov, fy.quantiles.0.05"),
        ({"R.cov": -1}, "must be positive"),
        ({"K": "1,5"}, "expected a number"),
        ({"R.std": 1, "R.cov": 0.1}, "R.std is set too"),
        ({"target_beta": 3, "target_pf": 0.1}, "not both"),
        (["K=2"], "expected changes such as"),
    ],
)
def test_a_change_that_is_not_clear_is_refused(changes, message):
    with pytest.raises(StudyError, match=message):
        Study.load(STUDY, set=changes)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"sweep": [1, 2]}, "one name with its numbers"),
        ({"sweep": {"K": [1, 2], "R.mean": [1, 2]}}, "one name with its numbers"),
        ({"sweep": {"k": [1, 2]}}, "Did you mean 'K'"),
        ({"sweep": {"R": [1, 2]}}, "It has R.mean, R.cov"),
        ({"sweep": {"K": [1]}}, "two values or more"),
        ({"sweep": {"K": [1, 2, 1]}}, "given twice"),
        ({"sweep": {"R.mean": [300, -1]}}, "sweep.R.mean: at -1, R.mean: must be above 0"),
        ({"solve_for": {"K": [1, 2]}}, "needs a target"),
        ({"solve_for": {"K": [2, 1]}, "target_beta": 3}, r"\[lower, upper\]"),
        ({"solve_for": {"K": [1, 2]}, "sweep": {"K": [1, 2]}, "target_beta": 3}, "not both"),
    ],
)
def test_a_sweep_that_is_not_clear_is_refused(keys, message):
    with pytest.raises(StudyError, match=message):
        Study.load(STUDY | keys)


def test_to_set_what_is_solved_for_asks_for_pf_there_and_a_target_can_be_set():
    study = STUDY | {"solve_for": {"R.cov": ["5%", "20%"]}, "target_beta": 3}
    assert Study.load(study, set={"K": 2}).sweep.span == (0.05, 0.2)
    changed = Study.load(study, set={"R.cov": 0.12, "target_pf": 1e-5})
    assert (changed.sweep, changed.target_pf) == (None, 1e-5)


DEPENDENT = {
    "variables": {
        "H": {"distribution": "weibull", "mean": "2 * c", "std": 0.5},
        "T": {"distribution": "lognormal", "log_mean": "1 + 0.5 * H", "log_std": 0.1},
        "n": {"distribution": "poisson", "mean": 3},
        "t": {"distribution": "uniform", "lower": 0.9, "upper": 1.1},
        "R": {"distribution": "lognormal", "mean": 300, "cov": 0.1},
        "E": {
            "distribution": "lognormal",
            "mean": "30 * c",
            "cov": 0.2,
            "size": 40,
            "autocorrelation": {"model": "gaussian", "length": 12},
        },
        "c": 1,
    },
    "correlation": [["R", "n", 0.3], ["R", "t", 0.4]],
    "limit_state": {"expression": "R * t - T - H - n - mean(E)"},
}


@pytest.mark.parametrize(
    "swept", [{"c": [0.5, 2]}, {"R.mean": [100, 900]}, {"t.upper": [1, 2]}, {"n.mean": [1, 9]}]
)
def test_a_point_of_any_case_has_the_same_physical_values_in_the_common_space(swept):
    study = Study.load(DEPENDENT | {"sweep": swept})
    assert Study.load(study.to_mapping()) == study
    ((path, values),) = swept.items()
    for value in values:
        alone, case = Study.load(DEPENDENT, set={path: value}).inputs, study.sweep.at(value)
        points = 1.5 * np.random.default_rng(0).standard_normal((50, alone.dimension))
        places, inputs = case.locate(points)
        for name, x in alone.values(points, alone.names).items():
            assert study.inputs.values(places, [name])[name] == pytest.approx(x, abs=1e-4)
            assert np.transpose([one[name] for one in inputs]) == pytest.approx(x)
        back = case.from_space(places, inputs)
        assert alone.to_physical(back) == pytest.approx(alone.to_physical(points))


def test_a_fields_own_parameter_is_swept_through_a_constant():
    variables = DEPENDENT["variables"] | {"E": DEPENDENT["variables"]["E"] | {"mean": 30}}
    with pytest.raises(StudyError, match="'mean: E0', and sweep that"):
        Study.load(DEPENDENT | {"variables": variables, "sweep": {"E.mean": [20, 40]}})
