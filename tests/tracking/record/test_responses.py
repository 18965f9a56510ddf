"""The record and the report of a run that has learnt an array."""

import mlflow
import numpy as np
import pandas as pd
import pytest

from reliability import Study
from reliability.drivers.batches import run_loop
from reliability.drivers.opening import prepare, store
from reliability.report.response_plots import response_figure
from reliability.report.run_page import report_page
from reliability.run.steps import Steps
from tracking.record.recorder import Recorder


def solver(P, Q):
    return {"stress": [P, -P - Q, Q / 2], "sway": 3 * Q}


@pytest.fixture(scope="module")
def run(tmp_path_factory, copy_mlflow_store):
    home = copy_mlflow_store(tmp_path_factory.mktemp("home"))
    variables = {name: {"distribution": "normal", "mean": 3, "std": 1} for name in "PQ"}
    study = {
        "variables": variables,
        "limit_state": {"python": solver, "expression": "10 - max(abs(stress))"},
    }
    state = store(prepare(Study.load(study)), home / "runs")
    with Recorder(home, state) as recorder:
        return home, state, run_loop(state, Steps(), [recorder])


def test_the_logged_model_predicts_the_responses_and_g(run):
    (path,) = run[0].glob("artifacts/**/MLmodel")
    predicted = mlflow.pyfunc.load_model(path.parent).predict(pd.DataFrame({"P": [4, 6], "Q": 5}))
    np.testing.assert_allclose(predicted["mean"], [1, -1], atol=0.01)
    np.testing.assert_allclose(predicted["response.sway"], 15, atol=0.01)
    np.testing.assert_allclose(predicted["response.stress"][1], [6, -11, 2.5], atol=0.01)


def test_the_report_shows_the_array_against_its_limit(run):
    home, state, result = run
    page = report_page(state.folder)
    assert "stress[1]" in page and "The predicted response at the design point" in page
    assert list(home.glob("artifacts/**/plots/responses.png"))
    predicted, lower, upper, governing = (
        response_figure(state.last_fit.load(), result).axes[0].lines
    )
    np.testing.assert_allclose(predicted.get_ydata(), [5, -10, 2.5], atol=0.1)
    np.testing.assert_allclose(
        [lower.get_ydata(), upper.get_ydata()], [[-10] * 3, [10] * 3], atol=0.1
    )
    assert governing.get_xdata().tolist() == [1]
