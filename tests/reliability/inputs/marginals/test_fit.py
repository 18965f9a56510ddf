import numpy as np
import pandas as pd
import pytest
from scipy import stats

from reliability import Session, Study, StudyError, analyze
from reliability.inputs import InputModel

LOADS = stats.gumbel_r(100, 10).rvs(40, random_state=1).round(2)


def fitted(family, fit, **keys):
    return InputModel.from_mapping(
        {"variables": {"Q": {"distribution": family, "fit": fit, **keys}}}
    )


@pytest.mark.parametrize(
    ("family", "truth"),
    [
        ("normal", stats.norm(5, 2)),
        ("lognormal", stats.lognorm(0.3, scale=2e11)),
        ("gumbel", stats.gumbel_r(1e-4, 1e-5)),
        ("weibull", stats.weibull_min(8, scale=3e8)),
        ("frechet", stats.invweibull(7, scale=3)),
        ("gev", stats.genextreme(-0.1, 3e5, 2e4)),
        ("gamma", stats.gamma(3, scale=2)),
        ("exponential", stats.expon(scale=2)),
        ("rayleigh", stats.rayleigh(scale=2)),
        ("beta", stats.beta(2, 5)),
        ("logistic", stats.logistic(3, 2)),
        ("poisson", stats.poisson(30)),
    ],
)
def test_a_large_sample_gives_its_distribution_back(family, truth):
    inputs = fitted(family, pd.Series(truth.rvs(4000, random_state=0)))
    found = inputs.to_physical([[-1.0], [2.0]])[:, 0]
    assert found == pytest.approx(truth.ppf(stats.norm.cdf([-1, 2])), abs=0.15 * truth.std())


@pytest.mark.parametrize("name", ["loads.csv", "loads.xlsx", "alone.csv"])
def test_a_column_of_a_table(tmp_path, name):
    frame, path = pd.DataFrame({"year": range(41), "Peak [kN]": [np.nan, *LOADS]}), tmp_path / name
    if name == "alone.csv":
        path.write_text("Wind\npeak\nkN\n" + "\n".join(map(str, LOADS)).replace(".", ","))
    else:
        (frame.to_csv if path.suffix == ".csv" else frame.to_excel)(path, index=False)
    inputs = fitted("gumbel", {"file": path, "column": "peak"}, unit="kN")
    estimates = inputs.to_mapping()["variables"]["Q"]["fit"]["estimates"]
    assert list(estimates.values()) == pytest.approx(stats.gumbel_r.fit(LOADS))
    with pytest.raises(StudyError, match="is in 'kN' here, but in 'MN'"):
        fitted("gumbel", {"file": path, "column": "peak"}, unit="MN")


@pytest.mark.parametrize(
    ("first", "last", "message"),
    [
        ("1,7", "Mean,4", "line 8: this row seems to sum up"),
        ("1,7", ",27", "line 8: this row seems to sum up"),
        ("1,~7", "7,8", "line 2: peak: '~7' is not a number"),
        ("1,7", "7,#N/A", "line 8: peak: '#N/A' is not a number"),
    ],
)
def test_no_row_is_misread_or_dropped(tmp_path, first, last, message):
    rows = ["year,peak", first, *(f"{year},{year}" for year in range(2, 7)), last]
    (tmp_path / "loads.csv").write_text("\n".join(rows))
    with pytest.raises(StudyError, match=message):
        fitted("gumbel", {"file": tmp_path / "loads.csv", "column": "peak"})


def test_a_stored_run_keeps_its_sample_and_a_new_one_reads_afresh(tmp_path):
    np.savetxt(tmp_path / "loads.csv", LOADS, header="peak", comments="")
    study = tmp_path / "study.yaml"
    study.write_text("variables: {Q: {distribution: gumbel, fit: {file: loads.csv, column: peak}}}")
    session, before = Session(study, runs_folder=tmp_path), Study.load(study).inputs.means
    unbroken = Session(study)
    np.savetxt(tmp_path / "loads.csv", 2 * LOADS, header="peak", comments="")
    assert Study.load(study).inputs.means == pytest.approx(2 * before)
    resumed = Session.open(session.folder)
    for one in (unbroken, resumed):
        one.tell({point.call: 180 - point.inputs["Q"] for point in one.ask()})
    assert resumed.ask() == unbroken.ask() != []


@pytest.mark.parametrize(("limit", "is_far"), [(125, False), (200, True)])
def test_a_design_point_far_beyond_the_data_is_told(limit, is_far):
    variables = {"Q": {"distribution": "gumbel", "fit": LOADS}}
    result = analyze({"variables": variables, "limit_state": {"python": lambda Q: limit - Q}})
    assert any("far beyond the data" in warning for warning in result.warnings) == is_far


def test_a_fit_that_ends_the_tail_is_told():
    assert "rules out all values beyond" in fitted("uniform", LOADS).caveats[0]
    assert fitted("weibull", LOADS).caveats == fitted("frechet", LOADS).caveats == []


@pytest.mark.parametrize(
    ("family", "fit", "keys", "message"),
    [
        ("gumbel", [1, 2, 3], {}, "takes 5 to"),
        ("gumbel", [1] * 9, {}, "all the values are equal"),
        ("lognormal", [1, 2, 3, 4, -5], {}, "cannot take the value -5"),
        ("gumbel", LOADS, {"mean": 3}, "Remove 'mean'"),
        ("gumbel", LOADS, {"lower": 100}, "the truncation cuts off"),
        ("gumbel", [0, *LOADS], {"occurs": 0.5}, "Remove its zeros"),
        ("gumbel", {"file": "none.csv", "column": "peak"}, {}, r"Q\.fit: .*cannot be read"),
        ("gumbel", {"file": "none.csv", "column": 2}, {}, "name in the header"),
        ("gumbel", {"file": "none.csv"}, {}, "its 'column'"),
    ],
)
def test_refusals(family, fit, keys, message):
    with pytest.raises(StudyError, match=message):
        fitted(family, fit, **keys)
