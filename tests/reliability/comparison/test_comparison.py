import csv
import json
import math
from dataclasses import replace
from pathlib import Path

import pytest

from reliability import StudyError, analyze
from reliability.comparison.file import load_comparison
from reliability.comparison.outcomes import Outcome, OutcomeStore, run_cell
from reliability.comparison.statistics import tabulate, total_by_method
from reliability.comparison.table import to_csv, to_markdown, to_records

CONFIGS = Path(__file__).parents[3] / "configs"


@pytest.fixture
def load(tmp_path):
    def build(text):
        (tmp_path / "variants.yaml").write_text(text)
        return load_comparison(tmp_path / "variants.yaml")

    return build


def test_runs_a_study_beside_the_file(load, tmp_path):
    (tmp_path / "rod.yaml").write_text(
        "variables: {R: {distribution: normal, mean: 3, std: 1}}\nlimit_state: {expression: R}"
    )
    comparison = load(
        "studies: [rod.yaml]\nseeds: [3, 5]\n"
        "methods: [sbalq, {name: sbalq, label: wide, batch_size: 4}]"
    )
    assert [cell.study.batch_size for cell in comparison.cells] == [1, 1, 4, 4]
    assert len({cell.key for cell in comparison.cells}) == 4
    store = OutcomeStore(tmp_path / "store")
    for cell in comparison.cells:
        store.add(run_cell(cell, analyze))
    rows = tabulate(comparison, store)
    assert [(row.method, row.runs) for row in rows] == [("sbalq", 2), ("wide", 2)]
    assert rows[1].mean_pf == pytest.approx(1.35e-3, rel=0.1)
    assert rows[1].coverage is None


def test_statistics_count_the_bad_runs(load, tmp_path):
    comparison = load(
        "studies: [oscillator]\nmethods: [sbalq]\nseeds: 3\n"
        "published: {oscillator: {sbalq: {calls: 31.4}}}"
    )
    store = OutcomeStore(tmp_path / "store")
    for cell, factor in zip(comparison.cells, [0.5, 1.0, 1.05], strict=True):
        pf = factor * cell.problem.reference_pf
        figures = {"calls": 30, "cost": 30, "iterations": 21, "seconds": 1, "status": "converged"}
        names = {"key": cell.key, "study": "oscillator", "method": "sbalq", "seed": 0}
        store.add(Outcome(pf=pf, interval=(0.9 * pf, 1.1 * pf), **figures, **names))
    (row,) = tabulate(comparison, store)
    assert (row.bias, row.median_error, row.worst_error) == pytest.approx((-0.15, 0.05, 0.5))
    assert (row.coverage, row.within_10_percent, row.confidently_wrong) == (2 / 3, 2, 1)
    assert "| 30.0 (31.4) |" in to_markdown([row])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("studies: [oscilator]\nmethods: [sbalq]", "line 1.*oscillator"),
        ("studies: [oscillator]\nmethods: [sblaq]", "line 2.*sbalq"),
        ("studies: [oscillator]\nmethods: [sbalq, sbalq]", "twice"),
    ],
)
def test_refuses_before_any_run(load, text, message):
    with pytest.raises(StudyError, match=message):
        load(text)


def invent(comparison, store, runs):
    """Each run is (Pf over the reference, calls, status), or None if it failed."""
    for cell, run in zip(comparison.cells, runs, strict=True):
        if run:
            pf = run[0] * cell.problem.reference_pf
            names = {"key": cell.key, "study": cell.study.name, "method": cell.label, "seed": 0}
            figures = {"calls": run[1], "cost": run[1], "iterations": 1, "seconds": 1}
            interval = (0.9 * pf, 1.1 * pf)
            store.add(Outcome(pf=pf, interval=interval, status=run[2], **names, **figures))
    return tabulate(comparison, store)


def test_totals_pool_the_runs_and_compare_no_stand_in_with_a_paper(load, tmp_path):
    comparison = load(
        "studies: [oscillator, sine_2d, torsion_bar]\nmethods: [form]\nseeds: 2\npublished:\n"
        "  {oscillator: {form: {calls: 10}}, sine_2d: {form: {calls: 10}},"
        " torsion_bar: {form: {calls: 1}}}"
    )
    runs = [(1.0, 10, "converged"), (1.3, 30, "converged"), (1.08, 80, "converged"), None]
    runs += [(3.0, 5, "budget_exhausted"), (0.85, 5, "converged")]
    (total,) = total_by_method(invent(comparison, OutcomeStore(tmp_path), runs))
    assert (total.runs, total.failed) == (5, 1)
    assert (total.median_error, total.worst_error) == pytest.approx((0.15, 2.0))
    assert (total.coverage, total.within_10_percent, total.confidently_wrong) == (0.4, 2, 1)
    assert total.calls_over_published == pytest.approx(math.sqrt(2 * 8))


def test_a_run_without_an_estimate_is_counted_as_wrong(load, tmp_path):
    comparison = load("studies: [oscillator]\nmethods: [form]\nseeds: 3")
    runs = [(1.0, 9, "converged"), (1.2, 9, "converged"), (math.nan, 9, "no_design_point")]
    rows = invent(comparison, OutcomeStore(tmp_path), runs)
    assert (rows[0].median_error, rows[0].worst_error) == pytest.approx((0.2, math.inf))
    assert json.loads(json.dumps(to_records(rows), allow_nan=False))[0]["mean_pf"] is None


def test_names_stay_text_in_csv(load, tmp_path):
    comparison = load(
        "studies: [oscillator]\nmethods: [{name: form, label: '=1+1'}, {name: form, label: '1e5'}]"
    )
    rows = invent(comparison, OutcomeStore(tmp_path), [(0.5, 9, "converged")] * 2)
    header, *lines = csv.reader(to_csv(rows).splitlines(), quoting=csv.QUOTE_NONNUMERIC)
    assert [line[header.index("method")] for line in lines] == ["'=1+1", "1e5"]
    assert lines[0][header.index("bias")] == -0.5


@pytest.mark.parametrize("path", sorted(CONFIGS.glob("benchmarks/*.yaml")), ids=lambda p: p.stem)
def test_every_benchmark_file_loads(path):
    cells = load_comparison(path).cells
    assert len({cell.key for cell in cells}) == len(cells) > 0


@pytest.mark.parametrize("path", sorted(CONFIGS.glob("comparisons/*.yaml")), ids=lambda p: p.stem)
def test_every_example_runs_with_one_seed_and_a_small_budget(path):
    for cell in load_comparison(path).cells:
        if cell.study.seed == 0:
            outcome = run_cell(replace(cell, study=replace(cell.study, max_calls=11)), analyze)
            assert 0 < outcome.calls <= 11
            assert 0 <= outcome.pf < 1


def test_no_cell_is_audited(tmp_path):
    study = "variables: {u: {distribution: normal, mean: 0, std: 1}}\n"
    study += "limit_state: {expression: 3 - u}\n"
    (tmp_path / "file.yaml").write_text("studies: [plane.yaml]\nmethods: [auto, form]")
    keys = []
    for setting in ("", "audit: 50"):
        (tmp_path / "plane.yaml").write_text(study + setting)
        cells = load_comparison(tmp_path / "file.yaml").cells
        assert [cell.study.audit for cell in cells] == [False, False]
        keys.append([cell.key for cell in cells])
    assert keys[0] == keys[1]
