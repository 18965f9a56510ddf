"""Three of the papers' problems, each with five cheap models that are wrong in different ways."""

import re
from collections.abc import Iterator
from dataclasses import replace

from reliability.benchmarks import acelm, sbalq
from reliability.benchmarks.problem import LOW_COST, Problem

FLAWS = {
    "bias": "adds a constant worth about one unit of beta",
    "scale": "has a demand 25% too small",
    "shift": "has its inputs shifted by 0.3 standard deviations",
    "unrelated": "has nothing to do with it",
    "misleading": "is right around the median, and fails on the wrong side",
}
_BASES = {problem.name: problem for problem in (*sbalq.PROBLEMS, *acelm.PROBLEMS)}


def _shifted(base: Problem) -> str:
    """The expression with its inputs moved up and down in turn."""
    expression = base.limit_state["expression"]
    for index, (name, variable) in enumerate(base.variables.items()):
        assert isinstance(variable, dict)
        std = variable.get("std") or variable["mean"] * variable["cov"]
        expression = re.sub(rf"\b{name}\b", f"({name} {0.3 * std * (-1) ** index:+g})", expression)
    return str(expression)


def _pairs(
    name: str, *, offset: float, demand: str, unrelated: str, cubic: str
) -> Iterator[Problem]:
    """A problem per flaw. ``demand`` begins g's subtracted term; ``cubic`` is 0 at the median."""
    base = _BASES[name]
    exact = base.limit_state["expression"]
    cheap = {
        "bias": f"{exact} + {offset:g}",
        "scale": exact.replace(f"- {demand}", f"- 0.75 * {demand}"),
        "shift": _shifted(base),
        "unrelated": unrelated,
        "misleading": f"{exact} + {cubic}",
    }
    for flaw, description in FLAWS.items():
        yield replace(
            base,
            name=f"{name}_{flaw}",
            summary=f"{name} with a cheap model that {description}",
            source="rareflow",
            low_fidelity={"expression": cheap[flaw], "cost": LOW_COST},
        )


PROBLEMS = [
    *_pairs(
        "oscillator",
        offset=0.35,
        demand="abs(",
        unrelated="1 + 0.3 * sin(25 * m) + 8 * (k2 - 0.2) + 0.2 * cos(15 * k1)",
        cubic="0.02 * (log(F1 / 0.392) / 0.198)**3",
    ),
    *_pairs(
        "rc_section",
        offset=4.7e7,
        demand="X7",
        unrelated="2e8 + 4e7 * sin(X6 / 15) + 8e8 * (X4 - 0.35) + 2e7 * cos(X5 / 4)",
        cubic="2e6 * (log(X7 / 7.84e7) / 0.198)**3",
    ),
    *_pairs(
        "sine_2d",
        offset=2.5,
        demand="(x1**2 + 4)",
        unrelated="2 + cos(1.5 * (x2 - 2.5)) + 0.5 * (x1 - 1.5) * (x2 - 2.5)",
        cubic="0.05 * (x1 + x2 - 4)**3",
    ),
]
