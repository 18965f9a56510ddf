import csv
import math
from statistics import NormalDist

import numpy as np
import pytest

from reliability import analyze
from reliability.comparison.file import load_comparison
from reliability.comparison.outcomes import OutcomeStore, run_cell
from reliability.comparison.statistics import tabulate
from tracking.comparison.plots import study_figure
from tracking.comparison.report import write_files


@pytest.fixture(scope="module")
def compared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("comparison")
    (folder / "file.yaml").write_text(
        "studies: [oscillator]\nmethods: [subset, {name: form, label: '_$x^$ <i>'}]\nseeds: 2"
    )
    comparison, store = load_comparison(folder / "file.yaml"), OutcomeStore(folder / "cells")
    results = [analyze(cell.study) for cell in comparison.cells]
    for cell, result in zip(comparison.cells, results, strict=True):
        store.add(run_cell(cell, lambda _, result=result: result))
    return comparison, tabulate(comparison, store), results


def test_the_page_has_beta_and_each_interval(compared, tmp_path):
    _, rows, results = compared
    page, table, _ = (
        file.read_text(encoding="utf-8") for file in write_files("trial", rows, {}, tmp_path)
    )
    beta = -NormalDist().inv_cdf((results[0].pf + results[1].pf) / 2)
    assert f"<td>{beta:.2f}</td>" in page
    assert float(next(csv.DictReader(table.splitlines()))["beta"]) == pytest.approx(beta)
    for result in results[:2]:
        assert "{:.2e} to {:.2e}".format(*result.interval) in page
    assert page.count("<td>none</td>") == 2
    assert "<i>" not in page and "not drawn" not in page


def test_the_figure_draws_each_interval_and_overlays_the_methods(compared):
    _, rows, results = compared
    _, errors, convergence, beta = study_figure(rows).axes
    drawn = [lines.get_segments()[0][:, 0] for lines in errors.collections]
    intervals = np.array([result.interval for result in results[:2]])
    np.testing.assert_allclose(drawn, 100 * (intervals / rows[0].reference_pf - 1))

    curves = convergence.lines[:8:2]
    for curve, result in zip(curves, results, strict=True):
        steps = [(past.calls, past.pf or math.nan) for past in result.history]
        np.testing.assert_array_equal(curve.get_xydata(), steps)
    first, second, third, _ = (curve.get_color() for curve in curves)
    assert first == second != third
    assert beta.get_ylim() == convergence.get_ylim()
    labels = [float(label.get_text()) for label in beta.get_yticklabels()]
    assert labels == pytest.approx([-NormalDist().inv_cdf(pf) for pf in beta.get_yticks()])


@pytest.mark.parametrize("pf", [0.0, 1.0, math.nan])
def test_runs_without_a_usable_estimate_are_reported(pf, compared, tmp_path):
    comparison, rows, _ = compared
    store = OutcomeStore(tmp_path)
    changes = {"pf": pf, "interval": (0, 1), "convergence": ((10, pf),), "status": "stalled"}
    store.add(rows[0].outcomes[0].model_copy(update=changes))
    page = write_files("trial", tabulate(comparison, store), {}, tmp_path)[0].read_text("utf-8")
    assert "<td>stalled</td>" in page
    assert "<th>Beta</th>" not in page
