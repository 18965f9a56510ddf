"""A comparison that the first release ran is continued, and pays for no finished cell."""

import json
import shutil

import pytest

from reliability.comparison.file import load_comparison
from reliability.comparison.outcomes import OutcomeStore
from reliability.comparison.statistics import tabulate
from tracking.comparison.report import write_files


@pytest.fixture
def compare(rareflow, studies):
    """Two of the cells have too small a budget to converge, hence the exit status."""
    file = studies / "comparison.yaml"
    return lambda: rareflow("compare", file, "--plain", "--json", "--jobs", 1, exits=(3,))


def test_finished_cells_are_kept(restore, rareflow, compare, isolated_home):
    runs = restore("comparison")
    files = [run.files() for run in runs]
    released = json.loads((isolated_home / "table.json").read_bytes())
    assert len(released) == len(runs) == 4

    for row, then in zip(compare(), released, strict=True):
        assert list(row)[: len(then)] == list(then)
        for key, value in then.items():
            is_figure = isinstance(value, float)
            assert row[key] == (pytest.approx(value, rel=1e-12, abs=0) if is_figure else value), key
    assert [run["run_id"] for run in rareflow("runs", "--json")] == [run.run_id for run in runs]
    assert [run.files() for run in runs] == files


def test_a_further_seed_runs_only_its_own_cells(restore, rareflow, compare, studies):
    runs = restore("comparison")
    files = [run.files() for run in runs]
    file = studies / "comparison.yaml"
    file.write_text(file.read_text().replace("seeds:\n- 0", "seeds: [0, 1]"))

    assert [(row["runs"], row["failed"]) for row in compare()] == [(2, 0)] * 4
    assert sorted(run["seed"] for run in rareflow("runs", "--json")) == [0] * 4 + [1] * 4
    assert [run.files() for run in runs] == files


def test_an_outcome_takes_its_convergence_from_its_run(restore, studies, isolated_home, tmp_path):
    deleted, *kept = restore("comparison")
    shutil.rmtree(deleted.path)
    (cells,) = isolated_home.glob("comparisons/*/*/cells")
    store = OutcomeStore(cells, isolated_home / "runs")
    rows = tabulate(load_comparison(studies / "comparison.yaml"), store)
    curves = [tuple((p["calls"], p["pf"]) for p in run.records("progress")) for run in kept]
    assert sorted(row.outcomes[0].convergence for row in rows) == sorted([(), *curves])
    page = write_files("stored", rows, {}, tmp_path)[0].read_text(encoding="utf-8")
    assert page.count("convergence is not drawn: 1.") == 1
