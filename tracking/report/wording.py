"""A result in words, the same in the terminal, in MLflow and in the report."""

from collections.abc import Mapping
from typing import Any

from reliability.core.status import Status
from reliability.run.result import reliability_index

_REASONS: dict[str, str] = {
    Status.BUDGET_EXHAUSTED: "max_calls was reached",
    Status.NO_FAILURE_FOUND: "no failure came in sight",
    Status.NEGLIGIBLE: "Pf is too small to resolve",
    Status.UNVERIFIED: "the verification calls gave no value",
    Status.NOT_REPEATABLE: "one point gave two values",
    Status.STALLED: "no new point was found",
    Status.POOL_TOO_LARGE: "Pf is too small for a Monte Carlo pool",
    Status.IMPRECISE: "the sampling error is too large",
    Status.NO_DESIGN_POINT: "no design point was found",
    Status.MODEL_FAILED: "a call of the model failed",
    Status.UNFINISHED: "the run has not ended",
}
_VERDICTS = {"meets": "Target met", "fails": "Target MISSED", "undecided": "Target undecided"}


def explain_status(status: str, audit: Mapping[str, Any] | None = None) -> str:
    if audit and audit["adopted"]:
        return "the audit of the formula reached the accuracy"
    if status == Status.CONVERGED:
        return "the stopping rule was met"
    return f"NOT converged, {_REASONS[status]}" if status in _REASONS else "NOT converged"


def audit_outcome(audit: Mapping[str, Any]) -> str:
    """One word: ``adopted``, ``agrees`` or ``contradicts``."""
    if audit["adopted"]:
        return "adopted"
    return "agrees" if audit["agrees"] else "contradicts"


def explain_audit(audit: Mapping[str, Any]) -> str:
    lower, upper = audit["interval"]
    outcome = {
        "adopted": "adopted" if audit["kind"] == "formula" else "the formula's search stands",
        "agrees": "agrees",
        "contradicts": "CONTRADICTS the surrogate",
    }[audit_outcome(audit)]
    source = "calls" if audit["kind"] == "calls" else "points of the formula"
    figures = f"Pf {audit['pf']:.2e} ({lower:.2e} to {upper:.2e})"
    return f"{outcome}: {figures} from {audit['calls']:,} {source}"


def explain_verdict(verdict: str, target_pf: float) -> str:
    beta = reliability_index(target_pf)
    return f"{_VERDICTS[verdict]} (required: Pf ≤ {target_pf:.2e}, beta ≥ {beta:.2f})"


def answer_line(result: Mapping[str, Any], target_pf: float | None) -> str:
    """``result`` is as ``Result.to_dict`` gives it."""
    lower, upper = result["interval"]
    interval = f"95% interval {lower:.2e} to {upper:.2e}"
    if (lower, upper) == (0, 1):
        interval = "no error estimate"
    answer = "No estimate" if result["pf"] is None else f"Pf = {result['pf']:.2e} ({interval})"
    status = (
        "Converged" if result["status"] == Status.CONVERGED else explain_status(result["status"])
    )
    sentences = [f"{answer} after {result['calls']} calls", status]
    if audit := result.get("audit"):
        sentences.append(f"Audit: {explain_audit(audit)}")
    if target_pf and result.get("verdict"):
        sentences.append(explain_verdict(result["verdict"], target_pf))
    return ". ".join(sentences) + "."
