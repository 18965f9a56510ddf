"""PALX's estimate of Pf beside one that sends the same samples through all 30 boosters.

The ensemble is the last of a run that grew trees, which takes a g with a jump. Each timing includes
reading the range of the trees.
"""

import time
from dataclasses import replace
from types import SimpleNamespace

from reliability import Study
from reliability.drivers.batches import run_loop
from reliability.drivers.opening import prepare
from reliability.run.steps import Steps, fit


def last_fit(problem):
    fits = []

    def keep(state, context):
        ensemble = fit(state, context)
        if ensemble.boosters:
            fits[:] = ensemble, context
        return ensemble

    state = prepare(Study.load(problem, method="palx", seed=0, audit=False))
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


estimator, ensemble, context = last_fit("step")
pf, seconds = timed("screened", estimator, replace(ensemble), context)
unscreened = SimpleNamespace(predict=ensemble.predict)
full_pf, full_seconds = timed("all samples", estimator, unscreened, context)
print(f"  ratio {full_seconds / seconds:.1f}, relative difference {abs(pf / full_pf - 1):.1e}")
