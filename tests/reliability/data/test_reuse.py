import pytest
from scipy.stats import norm

from reliability import analyze


@pytest.fixture
def run(tmp_path):
    (tmp_path / "section.py").write_text("AREA = 1.0\n")
    (tmp_path / "model.py").write_text(
        "from section import AREA\n\ndef margin(R, S, K):\n    return K * AREA * R - S\n"
    )

    def analyse(load=None, constant=1, **settings):
        study = {
            "variables": {
                "R": {"distribution": "normal", "mean": 10, "std": 1},
                "S": load or {"distribution": "normal", "mean": 5, "std": 1},
                "K": constant,
            },
            "limit_state": {"python": f"{tmp_path}/model.py:margin"},
            "reuse": True,
        }
        return analyze(study | settings, runs_folder=tmp_path / "runs")

    return analyse


def test_new_load_statistics_start_from_the_old_values(run):
    first = run()
    second = run({"distribution": "normal", "mean": 5.25, "std": 1})
    assert (first.given_evaluations, second.given_evaluations) == (0, first.calls)
    assert second.calls <= first.calls / 2
    assert second.pf == pytest.approx(norm.sf(4.75 / 2**0.5), rel=0.1)
    assert run(seed=1).given_evaluations == first.calls + second.calls


def test_points_that_the_new_distribution_rules_out_are_left(run):
    first = run()
    inside = sum(4 <= done.request.inputs["S"] <= 8 for done in first.evaluations)
    second = run({"distribution": "uniform", "lower": 4, "upper": 8})
    assert 0 < second.given_evaluations == inside < first.calls


@pytest.mark.parametrize("name", ["model.py", "section.py"])
def test_nothing_is_reused_once_a_file_has_changed(run, tmp_path, name):
    run()
    (tmp_path / name).write_text((tmp_path / name).read_text() + "AREA = 1.1\n")
    assert run().given_evaluations == 0


def test_nothing_is_reused_with_another_constant_or_unasked(run):
    run()
    assert run(constant=1.1).given_evaluations == 0
    assert run(reuse=False).given_evaluations == 0


def test_a_damaged_run_is_passed_over_with_a_warning(run, tmp_path, caplog):
    damaged = run().run_id
    (tmp_path / "runs" / damaged / "journal.jsonl").write_text("?\n")
    assert run().status == "converged"
    assert damaged in caplog.text
