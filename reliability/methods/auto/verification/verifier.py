"""Verification calls, which an estimate must pass before it may stand.

Probes look for failure regions that were overlooked: each is a call placed to rule out as many
candidate regions as it can. After them a call inside the predicted failure region must really
fail, and a confirmation on the predicted boundary must bear the estimate out.
"""

import math
from itertools import takewhile

import numpy as np
from scipy.spatial.distance import cdist

from reliability.core.geometry import is_new
from reliability.core.protocols import Array, Context, Estimate, JointPredictor, Verification
from reliability.methods.auto.constants import (
    CONFIRMATIONS,
    FAILURE_CHECKS,
    FEWEST_PROBES,
    HIDDEN_MODE_EFFORT,
    MOST_PROBES,
    PLAUSIBLE,
    PROBE_RESIDUAL,
    PROBE_SHARE,
    REGION_SHARE,
    WORTHWHILE,
)
from reliability.methods.auto.memory import has_pieces, is_black_box, memory_of
from reliability.methods.auto.verification.candidate_regions import (
    CandidateRegions,
    candidate_regions,
)
from reliability.methods.auto.verification.rare_levels import untried_levels


def awaits_verification(pf: float, context: Context) -> bool:
    """Whether the run has begun its calls, and must verify more before it may end."""
    confirmations = memory_of(context).get("confirmations")
    if confirmations is None or not context.goal.verification:
        return False
    if confirmations < CONFIRMATIONS or probes_owed(context) > 0:
        return True
    return owes_failure(pf, context) or bool(untried_levels(pf, context))


def _effort(context: Context) -> int:
    """Where g has shown that it hides modes, one more is likelier, and worth a longer search.

    A probe may fail just because it lies far out. It has found a mode only if Pf has risen.
    """
    if context.goal.verification < Verification.FULL:
        return 1
    earlier, recent = before_failure(context), context.history[-1:]
    has_risen = earlier is not None and any(
        past.pf > (1 + REGION_SHARE) * earlier for past in recent
    )
    return HIDDEN_MODE_EFFORT if has_pieces(context) or has_risen else 1


def owes_failure(pf: float, context: Context) -> bool:
    """Whether the predicted failure region has yet to be borne out by a call that fails.

    One that did not fail takes two that do. A call vouches only for a Pf like that of its time.
    """
    checks = memory_of(context).get("failure_checks")
    # A journal of version 1 has none. What had converged then must not cost a call now.
    if checks is None or not context.goal.verification:
        return False
    owed = FAILURE_CHECKS * _effort(context)
    for check in checks:
        if (value := 0.0 if check.get("known") else _value(check["point"], context)) > 0:
            owed = max(owed, 2 * FAILURE_CHECKS)
        elif value <= 0 and pf < 2 * check["pf"]:
            owed -= 1
    return owed > 0


def check_failure(estimate: Estimate, context: Context) -> Array:
    """Of many draws from the predicted failures, the one that real ones support least: (1, d)."""
    sample, data = estimate.sample, context.data
    margins, new = sample.mean / sample.std, is_new(sample.points, context, data.points[:0])
    # A model of few points may have been called at all that fail, and those calls then answer.
    is_known = context.inputs.has_jumps and not (new & (margins <= 0)).any()
    if not is_known:
        margins = np.where(new, margins, np.inf)
    weights = sample.weights * (margins <= min(max(-PLAUSIBLE, margins.min()), 0))
    if not weights.any():
        return data.points[:0]
    draws = context.random("failure check").choice(sample.points, 200, p=weights / weights.sum())
    gaps = cdist(draws, data.points[data.values <= 0]).min(1, initial=np.inf)
    point = draws[gaps.argmax()]
    record = memory_of(context).setdefault("failure_checks", [])
    record.append({"point": point.tolist(), "pf": estimate.pf})
    if is_known:
        record[-1]["known"] = True
    return point[None]


def unanswered(context: Context) -> int:
    """How many of the last probes, or of the last failure checks, in a row gave no value."""
    memory = memory_of(context)
    records = memory.get("probes", []), memory.get("failure_checks", [])
    return max(
        len(list(takewhile(math.isnan, (_value(call["point"], context) for call in record[::-1]))))
        for record in records
    )


def note_confirmations(count: int, context: Context) -> None:
    memory = memory_of(context)
    memory["confirmations"] = memory.get("confirmations", 0) + count
    memory.setdefault("failure_checks", [])


def probes_owed(context: Context) -> int:
    """How many more probes the run must pass. After an outlier, the count starts again."""
    if not context.goal.verification:
        return 0
    owed = FEWEST_PROBES
    for probe in memory_of(context).get("probes", []):
        if (value := _value(probe["point"], context)) < probe["floor"]:
            owed = FEWEST_PROBES
        elif not math.isnan(value):
            owed = max(owed - 1, int(probe["more"]))
    return owed


def place_probes(count: int, joint: JointPredictor, estimate: Estimate, context: Context) -> Array:
    """Choose ``count`` probes, and note how low g may be at each before it is an outlier."""
    record, data = memory_of(context).setdefault("probes", []), context.data
    regions, weights = _open_regions(joint, estimate, context)
    total = regions.weights.sum() or 1.0
    # Where the model cannot take extremes, the next probe asks for less.
    candidates = regions.candidates * 0.8 ** unanswered(context)
    median, std = joint.predict(candidates)
    scale = np.maximum(np.abs(median), np.median(np.abs(data.values - np.median(data.values))))
    floors = median - np.maximum(PROBE_RESIDUAL * std, PROBE_SHARE * scale)
    # A failure where safety was likely is an outlier, however vague the prediction was.
    floors = np.where(median > np.maximum(std, scale / 2), np.maximum(floors, 0), floors)
    # Where failure is expected anyway, a further cause of it would not show.
    usable = np.where(median > 0, 1.0, 1e-3) * is_new(candidates, context, candidates[:0])
    # A cheap model has been asked in many more places than g.
    is_full = context.goal.verification == Verification.FULL and not joint.has_low
    most = MOST_PROBES if is_black_box(context) and is_full else FEWEST_PROBES
    effort = max(_effort(context), 1 + regions.has_idle_inputs)
    holds, rows = regions.holds(candidates), []
    for _ in range(count):
        if context.inputs.has_jumps and not usable.any():
            # Every candidate has had its call, and the surrogate has learnt what that showed.
            floors[:] = data.values.min()
        row = int((usable * (holds @ weights + 1e-9 * total)).argmax())
        rows.append(row)
        usable[row], weights[holds[row]] = 0, 0
        if context.inputs.has_jumps:
            usable *= is_new(candidates, context, candidates[[row]])
        worthwhile = bool((usable * (holds @ weights)).max() > WORTHWHILE * total / effort)
        more = worthwhile and len(record) + 1 < most * effort
        point = candidates[row].tolist()
        record.append({"point": point, "floor": floors[row], "more": more, "pf": estimate.pf})
    return candidates[rows]


def _open_regions(
    joint: JointPredictor, estimate: Estimate, context: Context
) -> tuple[CandidateRegions, Array]:
    """The regions, and their weights, with zero for those that hold a call that did not fail."""
    regions, data = candidate_regions(joint, estimate, context), context.data
    cleared = regions.holds(data.points[data.values > 0]).any(0)
    return regions, np.where(cleared, 0, regions.weights)


def before_failure(context: Context) -> float | None:
    """Pf when a probe first failed where the surrogate had ruled that out, if one has."""
    for probe in memory_of(context).get("probes", []):
        if _value(probe["point"], context) < min(probe["floor"], 0):
            return probe.get("pf", 0.0)
    return None


def _value(point: list[float], context: Context) -> float:
    """g at a call. Without a value it is zero if that counts as failure, and NaN if as nothing."""
    points = np.vstack([context.data.points, point])
    if context.inputs.has_jumps:
        points = context.inputs.smooth.at(points, context.model_inputs)
    distances = np.abs(points[:-1] - points[-1]).max(1)
    if distances.min() < 1e-9:
        return float(context.data.values[distances.argmin()])
    return {"fail": 0.0, "safe": math.inf}.get(context.on_error, math.nan)
