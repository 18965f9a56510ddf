"""The record and the report of a run with a field, a count, a fit, units and descriptions."""

import mlflow
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from reliability import Study
from reliability.drivers.batches import run_loop
from reliability.drivers.opening import prepare, store
from reliability.report.run_page import report_page
from reliability.run.steps import Steps
from tracking.record.parameters import parameters
from tracking.record.recorder import Recorder

FIELD = {"size": 10, "autocorrelation": {"model": "gaussian", "length": 20}}
STUDY = {
    "description": "A <b>pier</b>",
    "author": "A. N. Other",
    "variables": {
        "E": {"distribution": "normal", "mean": 30, "std": 2, "unit": "<i>$\\x$", **FIELD},
        "n": {"distribution": "discrete", "values": [8, 7], "description": "<script>Bolts"},
        "Q": {"distribution": "gumbel", "fit": stats.gumbel_r(100, 10).rvs(30, 0), "unit": "$\\k$"},
        "K": {"value": 1.5, "unit": "m"},
    },
    "limit_state": {
        "python": lambda E, n: {"R": n * E},
        "outputs": {"R": {"unit": "$\\k$", "description": "Capacity along the pier"}},
        "expression": "R - Q - K",
    },
}


@pytest.fixture(scope="module")
def run(tmp_path_factory, copy_mlflow_store):
    home = copy_mlflow_store(tmp_path_factory.mktemp("home"))
    state = store(prepare(Study.load(STUDY)), home / "runs")
    with Recorder(home, state) as recorder:
        run_loop(state, Steps(), [recorder])
    return home, state


def test_the_logged_model_takes_an_array_in_any_form(run):
    (path,) = run[0].glob("artifacts/**/MLmodel")
    model, row = mlflow.pyfunc.load_model(path.parent), {"n": 7, "Q": 150.0}
    for given in (
        pd.DataFrame([row | {f"E[{at}]": 28 for at in range(10)}]),
        pd.DataFrame([row | {"E": np.full(10, 28.0)}]),
        row | {"E": [28] * 10},
    ):
        assert model.predict(given)["mean"].item() == pytest.approx(44.5, abs=2)


def test_parameters_keep_labels_apart_from_values(run):
    values = parameters(run[1])
    assert (values["constant.K"], values["unit.K"], values["author"]) == ("1.5", "m", "A. N. Other")
    assert "estimates=" in values["variable.Q"] and "values=" not in values["variable.Q"]


def test_the_report_shows_the_inputs_as_text(run):
    page = report_page(run[1].folder, seconds=0)
    for shown in (
        "A &lt;b&gt;pier",
        "&lt;script&gt;Bolts",
        "Capacity along the pier",
        "to 30 values from",
        "fit = {loc: ",
        "Probability plot of the sample of Q",
        "far beyond the data",
        "terms for 10 elements keep 99.9",
    ):
        assert shown in page
    assert "<i>" not in page and "variables are independent" not in page
