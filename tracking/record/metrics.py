"""The metrics of a run's record, as plain values."""

import math
from collections.abc import Sequence

from reliability.core.progress import Progress
from reliability.run.result import AuditSummary, reliability_index
from reliability.run.state import State
from reliability.storage.records import Evaluation


def metrics(progress: Progress, batch: Sequence[Evaluation]) -> dict[str, float]:
    """The numbers of an iteration; ``batch`` holds the calls that were new to it.

    Numbers that are not finite are left out: MLflow would store infinity as 1.8e308.
    """
    seconds = dict(progress.seconds)
    if batch:
        seconds["evaluate"] = sum(done.seconds for done in batch)
    values = {
        **answer_metrics(progress.pf, progress.interval),
        "stopping_measure": progress.measure,
        "stopping_met": float(progress.met),
        "calls": float(progress.calls),
        **{f"estimator.{name}": value for name, value in progress.metrics.items()},
        **{f"seconds.{step}": value for step, value in seconds.items()},
    }
    return {name: value for name, value in values.items() if math.isfinite(value)}


def answer_metrics(pf: float, interval: Sequence[float]) -> dict[str, float]:
    probabilities = {"pf": pf, "pf_lower": interval[0], "pf_upper": interval[1]}
    return {
        **probabilities,
        # MLflow's charts label 3e-9 as "0.00".
        **{f"log10_{name}": math.log10(p) for name, p in probabilities.items() if p > 0},
        **({"beta": reliability_index(pf)} if 0 < pf < 1 else {}),
    }


def audit_metrics(audit: AuditSummary) -> dict[str, float]:
    """The audit's metrics. They are few, since MLflow puts their charts before all others."""
    values = {"pf": audit["pf"], "calls": audit["calls"], "surrogate_pf": audit["surrogate_pf"]}
    values["pf_lower"], values["pf_upper"] = audit["interval"]
    return {f"audit.{name}": value for name, value in values.items() if math.isfinite(value)}


def spending(state: State, progress: Progress) -> dict[str, float]:
    """The cost, and the low-fidelity calls, spent by the time of the iteration's estimate."""
    study = state.study
    cost = progress.calls * study.limit_state.cost
    if study.low_fidelity is None:
        return {"cost": cost}
    calls = sum(
        done.request.iteration < progress.iteration for done in state.ledger.evaluations("low")
    )
    return {"cost": cost + calls * study.low_fidelity.cost, "low_fidelity_calls": float(calls)}
