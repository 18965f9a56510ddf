"""PALX's estimate of Pf beside one that sends the same samples through all 30 boosters.

Each ensemble is the last of a run, and each timing includes reading the range of the trees.
"""

import time
from dataclasses import replace
from types import SimpleNamespace

from reliability import Study
from reliability.run.loop import run_loop
from reliability.run.state import State
from reliability.run.steps import Steps, fit


def last_fit(problem):
    fits = []

    def keep(state, context):
        fits[:] = fit(state, context), context
        return fits[0]

    state = State.prepare(Study.load(problem, method="palx", seed=0, audit=False))
    result = run_loop(state, Steps(fit=keep))
    print(f"{problem}: {result.status} after {result.calls} calls")
    return state.method.estimator, *fits


def timed(label, estimator, predictor, context):
    start = time.process_time()
    estimate = estimator.estimate(predictor, context)
    seconds = time.process_time() - start
    print(
        f"  {label}: Pf {estimate.pf:.9e} in {seconds:.2f} CPU s; trees saw "
        f"{estimate.metrics['predicted_samples']:,} of {estimate.metrics['samples']:,} samples"
    )
    return estimate.pf, seconds


for problem in ("four_branch_rare", "hydrogen_tank"):
    estimator, ensemble, context = last_fit(problem)
    pf, seconds = timed("screened", estimator, replace(ensemble), context)
    unscreened = SimpleNamespace(predict=ensemble.predict)
    full_pf, full_seconds = timed("all samples", estimator, unscreened, context)
    print(f"  ratio {full_seconds / seconds:.1f}, relative difference {abs(pf / full_pf - 1):.1e}")
