import pytest

from reliability import StudyError, analyze
from reliability.comparison.file import load_comparison
from reliability.comparison.ledger import Ledger, Outcome, run_cell
from reliability.comparison.table import tabulate, to_markdown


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
    ledger = Ledger(tmp_path / "ledger")
    for cell in comparison.cells:
        ledger.add(run_cell(cell, analyze))
    rows = tabulate(comparison, ledger)
    assert [(row.method, row.runs) for row in rows] == [("sbalq", 2), ("wide", 2)]
    assert rows[1].mean_pf == pytest.approx(1.35e-3, rel=0.1)
    assert rows[1].coverage is None


def test_statistics_count_the_bad_runs(load, tmp_path):
    comparison = load(
        "studies: [oscillator]\nmethods: [sbalq]\nseeds: 3\n"
        "published: {oscillator: {sbalq: {calls: 31.4}}}"
    )
    ledger = Ledger(tmp_path / "ledger")
    for cell, factor in zip(comparison.cells, [0.5, 1.0, 1.05], strict=True):
        pf = factor * cell.problem.reference_pf
        figures = {"calls": 30, "cost": 30, "iterations": 21, "seconds": 1, "status": "converged"}
        names = {"key": cell.key, "study": "oscillator", "method": "sbalq", "seed": 0}
        ledger.add(Outcome(pf=pf, interval=(0.9 * pf, 1.1 * pf), **figures, **names))
    (row,) = tabulate(comparison, ledger)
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
