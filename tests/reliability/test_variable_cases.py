"""Inputs as engineers have them, each against a Pf from quadrature or a very large sample."""

import numpy as np
import pytest
from scipy import stats

from reliability import Study, analyze


def lognormal(mean, cov, **keys):
    return {"distribution": "lognormal", "mean": mean, "cov": cov, **keys}


def gumbel(mean, std, **keys):
    return {"distribution": "gumbel", "mean": mean, "std": std, **keys}


def study(variables, margin, **keys):
    return {"variables": variables, "limit_state": {"python": margin}, **keys}


STEEL = {"distribution": "lognormal", "quantiles": {0.05: 355}, "cov": "7%"}
PERIOD = {
    "distribution": "lognormal",
    "log_mean": "1.2 + 0.5*H^0.4",
    "log_std": "0.06 + 0.15*exp(-0.3*H)",
}
FIELD = lognormal(30, 0.2, size=30, autocorrelation={"model": "gaussian", "length": 6})
R = lognormal(300, 0.1)
CASES = {
    "max_of": (study({"R": R, "W": gumbel(110, 15, max_of=50)}, lambda R, W: R - W), 3.504e-5),
    "quantile": (study({"fy": STEEL, "S": gumbel(220, 25)}, lambda fy, S: fy - S), 1.453e-4),
    "gev": (
        study(
            {"R": R, "X": {"distribution": "gev", "loc": 140, "scale": 15, "shape": 0.1}},
            lambda R, X: R - X,
        ),
        1.171e-3,
    ),
    "genextreme": (
        study({"R": R, "X": stats.genextreme(0.1, 140, 15)}, lambda x: x[0] - x[1]),
        2.99e-6,
    ),
    "spearman": (
        study(
            dict.fromkeys("AB", lognormal(10, 0.8)),
            lambda A, B: 5000 - A * B,
            correlation={"type": "spearman", "pairs": [["A", "B", 0.5]]},
        ),
        1.614e-4,
    ),
    "copula": (
        study(
            dict.fromkeys("AB", gumbel(100, 20)),
            lambda A, B: 420 - A - B,
            copulas=[{"family": "gumbel", "variables": ["A", "B"], "tau": 0.4}],
        ),
        3.686e-4,
    ),
    "conditional": (
        study(
            {"H": {"distribution": "weibull", "shape": 1.5, "scale": 2.8}, "T": PERIOD},
            lambda H, T: 17 - H / np.sqrt((1 - (T / 9) ** 2) ** 2 + 0.36),
        ),
        7.94e-7,
    ),
    "field": (study({"E": FIELD}, lambda E: 1.5 - np.sum(1 / E)), 4.59e-4),
    "2-out-of-3": (
        {
            "variables": {"R1": R, "R2": R, "R3": R, "S": gumbel(150, 20)},
            "limit_state": {
                "python": lambda R1, R2, R3, S: {"a": R1 - S, "b": R2 - S, "c": R3 - S},
                "system": "2-out-of-3",
            },
        },
        8.423e-5,
    ),
}


@pytest.mark.parametrize("name", CASES)
@pytest.mark.statistical
def test_case(name):
    mapping, reference = CASES[name]
    result = analyze(mapping)
    assert result.status == "converged"
    assert result.pf == pytest.approx(reference, rel=0.1)
    assert sum(result.importance.values()) == pytest.approx(1)
    if name == "copula":
        assert result.importance["A"] == pytest.approx(0.5, abs=0.1)


@pytest.mark.statistical
def test_a_count_of_bolts():
    seen = []

    def margin(n, r, S):
        seen.append((n, r, S))
        return n * r - S

    bolts = {"values": [8, 7, 6, 5], "probabilities": [0.9, 0.08, 0.017, 0.003]}
    variables = {
        "n": {"distribution": "discrete", **bolts},
        "r": lognormal(50, 0.1),
        "S": gumbel(170, 25),
    }
    result = analyze(study(variables, margin))
    assert result.status == "converged" and len(set(seen)) == result.calls <= 60
    assert result.pf == pytest.approx(1.293e-4, rel=0.1)
    assert {(type(n), n) for n, _, _ in seen} == {(int, n) for n in bolts["values"]}
    assert result.importance["n"] > 0.1


def test_the_mean_of_a_characteristic_value():
    assert Study.load(CASES["quantile"][0]).inputs.means[0] == pytest.approx(399.24, abs=0.005)


def test_a_field_given_as_pairs_is_repaired_and_says_so():
    names = [f"E{at}" for at in range(30)]
    pairs = [
        [names[i], names[j], np.exp(-(((i - j) / 6) ** 2))] for i in range(30) for j in range(i)
    ]
    mapping = {
        "variables": dict.fromkeys(names, lognormal(30, 0.2)),
        "correlation": pairs,
        "limit_state": {"python": lambda x: 1.5 - np.sum(1 / x, axis=1), "vectorized": True},
    }
    result = analyze(mapping, method={"name": "subset", "samples": 50_000})
    assert result.pf == pytest.approx(4.59e-4, rel=0.1)
    for warnings in (result.warnings, Study.load(CASES["field"][0]).inputs.caveats):
        assert "eigenvalue of -0.00018" in warnings[0] and "repaired" in warnings[0]
