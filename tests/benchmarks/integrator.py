"""The estimator of `auto` by itself: on the exact g of the engineering problems, over 5 seeds."""

import time
from dataclasses import replace

import numpy as np

from reliability import Study
from reliability.benchmarks import engineering
from reliability.core.protocols import Context, Data, ErrorSource
from reliability.core.scales import Z_95
from reliability.execution.models import build_model
from reliability.methods.auto.estimator import Posterior


class Exact:
    has_low = False

    def __init__(self, study):
        self._inputs, self._model = study.inputs, build_model(study.limit_state, study)

    def level(self, points, shift):
        return np.nan_to_num(self._model.call_block(self._inputs.to_physical(points))["g"], nan=1)

    def predict(self, points):
        return self.level(points, 0), np.full(len(points), 1e-30)

    def error_sources(self, points, with_low=False):
        return [ErrorSource(np.ones((len(points), 1)), np.eye(len(points)))]

    def to_arrays(self):
        return {}


print("| Problem | Least and greatest Pf over the answer | Mean sampling error | Samples | CPU s |")
print("|---" * 5 + "|")
errors, covered, by_sampling = [], [], []
for problem in engineering.PROBLEMS:
    study = Study.load(problem.study)
    exact, median = Exact(study), np.zeros((1, study.inputs.dimension))
    g, start = exact.level(median, 0), time.process_time()
    data = Data(median, g, g[:, None], ("g",), median[:0])
    context = Context(study.inputs, study.limit_state.system, data, calls_left=0)
    estimates = [Posterior().estimate(exact, replace(context, seed=seed)) for seed in range(5)]
    ratios = np.array([estimate.pf for estimate in estimates]) / problem.reference_pf
    covs = np.array([estimate.sampling_cov for estimate in estimates])
    errors += np.abs(ratios - 1).tolist()
    covered += [each.interval[0] <= problem.reference_pf <= each.interval[1] for each in estimates]
    by_sampling += (np.abs(ratios - 1) <= Z_95 * covs).tolist()
    samples = np.mean([estimate.metrics["samples"] for estimate in estimates])
    print(
        f"| {problem.name} | {ratios.min():.3f} to {ratios.max():.3f} | {covs.mean():.1%} "
        f"| {samples:,.0f} | {(time.process_time() - start) / 5:.2f} |"
    )
print(
    f"\n{len(errors)} runs: median error {np.median(errors):.1%}, worst {max(errors):.1%}. "
    f"Covered by the interval: {np.mean(covered):.1%}; by sampling error alone: "
    f"{np.mean(by_sampling):.1%}."
)
