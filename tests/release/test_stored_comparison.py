"""A comparison that a release ran is continued, and pays for no finished cell."""

import json
import re
import shutil

import pytest


@pytest.fixture
def compare(rareflow, studies):
    """Some of the cells have too small a budget to converge, hence the exit status."""
    command = "compare", studies / "comparison.yaml", "--plain", "--json", "--jobs", 1
    return lambda *further: rareflow(*command, *further, exits=(3,))


@pytest.mark.parametrize("release", [1, 2])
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


def test_an_outcome_takes_its_convergence_from_its_run(restore, compare, isolated_home, tmp_path):
    def plots():
        compare("-o", tmp_path / "results")
        page = (tmp_path / "results" / "report.html").read_text(encoding="utf-8")
        assert page.count("convergence is not drawn: 1.") == 1
        return re.findall(r'src="(data:image/[^"]+)"', page)

    deleted, *kept = restore("comparison")
    shutil.rmtree(deleted.path)
    from_runs = plots()

    # The second release stores the convergence in the outcome, and that must draw the same.
    cells = {path.read_text(): path for path in isolated_home.glob("comparisons/*/*/cells/*.run")}
    for run in kept:
        path = cells[run.run_id].with_suffix(".json")
        curve = [(past["calls"], past["pf"]) for past in run.records("progress")]
        outcome = json.loads(path.read_bytes()) | {"version": 2, "convergence": curve}
        path.write_text(json.dumps(outcome))
        shutil.rmtree(run.path)
    assert from_runs
    assert plots() == from_runs
