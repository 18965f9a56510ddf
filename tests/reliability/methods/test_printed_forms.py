"""What the benchmarks label as printed has the papers' settings, and is what the manual shows."""

import re
from pathlib import Path

import numpy as np
import pytest
import yaml

from reliability import Study
from reliability.comparison.file import load_comparison
from reliability.drivers.opening import prepare
from reliability.methods.method import build_method
from reliability.run.planning import initial_design

ROOT = Path(__file__).parents[3]
BENCHMARKS = ROOT / "configs" / "benchmarks"
IN_THE_PAPERS = {
    "palx": {
        "design": {"space": "physical", "size": 12, "tail": 1e-8},
        "surrogate": {"space": "physical", "trend": "none", "trees": 30, "learning_rate": 0.05},
        "estimator": {"space": "physical", "amplification": 2},
        "learning": {"space": "physical"},
    },
    "acelm-pmc": {
        "design": {"size": 20, "reach": None},
        "surrogate": {"pool_factor": 100, "strictness": -0.5, "calibrate": False},
        "estimator": {"proposals": 50, "samples_each": 200, "fresh_samples": False},
        "stop": {"name": "min-u", "threshold": 2, "in_a_row": 1},
    },
    "asvr-mcs": {
        "surrogate": {"variance": "jackknife", "retune": False, "compress": False},
        "learning": {"name": "p", "explore": False, "distance_weight": 0.5},
        "stop": {"await_interval": False, "pf_change": 0.001, "sign_changes": 0.01},
    },
}


def settings_of(method):
    return build_method(Study.load("sine_2d", method=method)).settings


def comparison(name):
    return yaml.safe_load((BENCHMARKS / f"{name}.yaml").read_bytes())


@pytest.mark.parametrize("name", IN_THE_PAPERS)
def test_a_printed_form_has_the_settings_of_its_paper(name):
    (method,) = [
        one for one in comparison(f"{name}-variants")["methods"] if "printed" in one["label"]
    ]
    method.pop("max_calls")
    settings = settings_of(method)
    for role, options in IN_THE_PAPERS[name].items():
        assert options.items() <= settings[role].items()

    manual = (ROOT / "docs/reference/methods.md").read_text(encoding="utf-8")
    (shown,) = re.findall(rf"```yaml\n(method:\n  name: {name}\n.*?)```", manual, re.DOTALL)
    assert settings_of(yaml.safe_load(shown)["method"]) == settings


def test_pbalc_on_the_first_example_has_the_printed_functions_and_thresholds():
    cells = load_comparison(BENCHMARKS / "pbalc-four-branch.yaml").cells
    methods = [build_method(cell.study) for cell in cells if cell.study.seed == 0]
    found = [(method.learning.resolution, method.stop.threshold) for method in methods]
    assert found == [(0, 0.025), (0, 0.025), (0, 0.05)]


def test_the_rows_of_gp_carry_the_figures_of_the_papers_gp():
    """Table 6 of the multi-fidelity paper. Its Kriging needs 64, 101, 99 and 67 calls."""
    published = comparison("mf-paper")["published"]["mf_quadratic_6d"]
    assert [published[f"gp-{name}"]["cost"] for name in ("eif", "eff", "u", "h")] == [
        39,
        49,
        62,
        43,
    ]


def test_the_design_of_acelm_spans_five_standard_deviations():
    points = initial_design(prepare(Study.load("sine_2d", method="acelm-pmc"))).points
    assert np.histogram(points[:, 0], 20, (-5, 5))[0].tolist() == [1] * 20
