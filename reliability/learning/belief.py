"""Test the belief that an estimate rests on, before it may stand.

Probes look for failure regions that were overlooked: each is a call placed to clear as many
suspects as it can. After them, further calls on the predicted boundary must bear the estimate
out. The record of both lives in the context's memory.
"""

import math
from typing import Any

import numpy as np

from reliability.design_point import design_point
from reliability.learning.search import is_new
from reliability.learning.suspects import Suspects, find_suspects
from reliability.protocols import Array, Context, Estimate, JointPredictor

CONFIRMATIONS = 2
# Suspects that are asked about one failure.
TRIES = 3
FEWEST_PROBES, MOST_PROBES = 2, 4
# Beyond the fewest, a probe must clear this share of the suspicion to be worth a call.
WORTHWHILE = 0.1
WARY = 4
# A probe startles if g falls this many standard deviations short, and by this share of its median.
STARTLING_SPREADS, STARTLING_SHARE = 3.0, 0.3


def awaits_tests(context: Context) -> bool:
    """Whether the run has a record of tests, and must pass more before it may end."""
    confirmations = context.memory.get("confirmations")
    return confirmations is not None and (confirmations < CONFIRMATIONS or probes_owed(context) > 0)


def note_confirmations(count: int, context: Context) -> None:
    context.memory["confirmations"] = context.memory.get("confirmations", 0) + count


def probes_owed(context: Context) -> int:
    """How many more probes the run must pass. After one that startles, the count starts again."""
    owed = FEWEST_PROBES
    for probe in context.memory.get("probes", []):
        startled = _value(probe, context) < probe["floor"]
        owed = FEWEST_PROBES if startled else max(owed - 1, int(probe["more"]))
    return owed


def place_probes(count: int, joint: JointPredictor, estimate: Estimate, context: Context) -> Array:
    """Choose ``count`` probes, and note how low g may be at each before it startles."""
    record, data = context.memory.setdefault("probes", []), context.data
    suspects, suspicion = _open_suspects(joint, estimate, context)
    total = suspects.suspicion.sum() or 1.0
    candidates = suspects.candidates
    median, spread = joint.predict(candidates)
    scale = np.maximum(np.abs(median), np.median(np.abs(data.values - np.median(data.values))))
    floors = median - np.maximum(STARTLING_SPREADS * spread, STARTLING_SHARE * scale)
    # A failure where safety was likely startles, however vague the prediction was.
    floors = np.where(median > np.maximum(spread, scale / 2), np.maximum(floors, 0), floors)
    # Where failure is expected anyway, a further cause of it would not show.
    usable = np.where(median > 0, 1.0, 1e-3) * is_new(candidates, context, candidates[:0])
    # Components name the ways to fail, where a single g may hide several. A cheap model has
    # been asked in many more places than g.
    most = MOST_PROBES if len(joint.names) == 1 and not joint.has_low else FEWEST_PROBES
    # Where g has shown that it hides modes, one more is likelier, and worth a longer search.
    effort = WARY if context.memory.get("cliff") else 1
    holds, rows = suspects.holds(candidates), []
    for _ in range(count):
        row = int((usable * (holds @ suspicion + 1e-9 * total)).argmax())
        rows.append(row)
        usable[row], suspicion[holds[row]] = 0, 0
        worthwhile = bool((usable * (holds @ suspicion)).max() > WORTHWHILE * total / effort)
        more = worthwhile and len(record) + 1 < most * max(1 + len(_clues(context)), effort)
        record.append({"point": candidates[row].tolist(), "floor": floors[row], "more": more})
    return candidates[rows]


def follow_leads(count: int, joint: JointPredictor, estimate: Estimate, context: Context) -> Array:
    """Trace each failure that a probe has found to a place where it is likely enough to matter.

    A probe lies far out, where the surrogate can explain a failure away. So the suspects that hold
    it are asked one by one at their hearts. Where one fails, the next call goes to the most likely
    point of that new region, and on from there for as long as the answers startle.
    """
    record, leads = context.memory.get("probes", []), np.empty((0, context.inputs.dimension))
    found = [index for index, probe in enumerate(record) if _has_found_failure(probe, context)]
    solved = {record[index].get("follows") for index in found}
    for index in found:
        probe, point = record[index], np.array([record[index]["point"]])
        is_lead = "follows" in probe
        if (
            len(leads) == count
            or index in solved
            or probe.get("tries", 0) >= (1 if is_lead else TRIES)
        ):
            continue
        probe["tries"], context.memory["confirmations"] = probe.get("tries", 0) + 1, 0
        if is_lead:
            lead = design_point(joint, point[0])[None]
        else:
            suspects, suspicion = _open_suspects(joint, estimate, context)
            suspicion *= suspects.holds(point)[0]
            lead = suspects.hearts[[suspicion.argmax()]] if suspicion.any() else point
        if is_new(lead, context, leads)[0]:
            floor = -STARTLING_SPREADS * joint.predict(lead)[1][0] if is_lead else 0.0
            record.append(
                {"point": lead[0].tolist(), "floor": floor, "more": True, "follows": index}
            )
            leads = np.vstack([leads, lead])
    return leads


def _open_suspects(
    joint: JointPredictor, estimate: Estimate, context: Context
) -> tuple[Suspects, Array]:
    """The suspects, and their suspicion with zero for those that hold a call that did not fail."""
    suspects, data = find_suspects(joint, estimate, _clues(context), context), context.data
    cleared = suspects.holds(data.points[data.values > 0]).any(0)
    return suspects, np.where(cleared, 0, suspects.suspicion)


def _clues(context: Context) -> Array:
    record = context.memory.get("probes", [])
    points = [probe["point"] for probe in record if _value(probe, context) < probe["floor"]]
    return np.reshape(points, (-1, context.inputs.dimension))


def _has_found_failure(probe: dict[str, Any], context: Context) -> bool:
    return _value(probe, context) < min(probe["floor"], 0)


def _value(probe: dict[str, Any], context: Context) -> float:
    """g at a probe; infinite if the call gave none."""
    distances = np.abs(context.data.points - probe["point"]).max(1)
    return float(context.data.values[distances.argmin()]) if distances.min() < 1e-9 else math.inf
