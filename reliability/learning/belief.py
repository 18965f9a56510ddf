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
from reliability.learning.suspects import find_suspects
from reliability.protocols import Array, Context, Estimate, JointPredictor

CONFIRMATIONS = 2
FEWEST_PROBES, MOST_PROBES = 2, 4
# Beyond the fewest, a probe must clear this share of the suspicion to be worth a call.
WORTHWHILE = 0.1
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
    clues = [probe["point"] for probe in record if _value(probe, context) < probe["floor"]]
    suspects = find_suspects(
        joint, estimate, np.reshape(clues, (-1, context.inputs.dimension)), context
    )
    cleared = suspects.holds(data.points[data.values > 0]).any(0)
    suspicion, total = np.where(cleared, 0, suspects.suspicion), suspects.suspicion.sum() or 1.0

    candidates = suspects.candidates
    median, spread = joint.predict(candidates)
    floors = median - np.maximum(STARTLING_SPREADS * spread, STARTLING_SHARE * np.abs(median))
    # A failure where none was predicted startles, however vague the prediction was.
    floors = np.where(median > 0, np.maximum(floors, 0), floors)
    # Where failure is expected anyway, a further cause of it would not show.
    usable = np.where(median > 0, 1.0, 1e-3) * is_new(candidates, context, candidates[:0])
    holds, rows = suspects.holds(candidates), []
    for _ in range(count):
        row = int((usable * (holds @ suspicion + 1e-9 * total)).argmax())
        rows.append(row)
        usable[row], suspicion[holds[row]] = 0, 0
        worthwhile = bool((usable * (holds @ suspicion)).max() > WORTHWHILE * total)
        more = worthwhile and len(record) + 1 < MOST_PROBES * (1 + len(clues))
        record.append({"point": candidates[row].tolist(), "floor": floors[row], "more": more})
    return candidates[rows]


def follow_leads(count: int, joint: JointPredictor, context: Context) -> Array:
    """Where a probe has found a failure, ask at the most likely point of that new region.

    The surrogate knows the region from its far side only, and is surer of the near side than it
    has reason to be. An answer that startles again is a lead in its turn.
    """
    record, leads = context.memory.get("probes", []), np.empty((0, context.inputs.dimension))
    for probe in list(record):
        unexpected = _value(probe, context) < min(probe["floor"], 0)
        if len(leads) < count and unexpected and not probe.get("followed"):
            probe["followed"], context.memory["confirmations"] = True, 0
            lead = design_point(joint, np.array(probe["point"]))[None]
            if is_new(lead, context, leads)[0]:
                floor = -STARTLING_SPREADS * joint.predict(lead)[1][0]
                record.append({"point": lead[0].tolist(), "floor": floor, "more": True})
                leads = np.vstack([leads, lead])
    return leads


def _value(probe: dict[str, Any], context: Context) -> float:
    """g at a probe; infinite if the call gave none."""
    distances = np.abs(context.data.points - probe["point"]).max(1)
    return float(context.data.values[distances.argmin()]) if distances.min() < 1e-9 else math.inf
