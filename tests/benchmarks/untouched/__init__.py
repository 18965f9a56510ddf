"""A held-out set of 24 solver-like reliability problems, two of each of twelve kinds.

The problems are model-written: simplified textbook mechanics with plausible figures of their own,
on coarse meshes. They are no design aid. A few figures in each were set to spread Pf from 1e-2 to
1e-7, and to let competing failure modes all count.

No method may be tuned on them. They measure a finished method on problems that it has never met,
and a change made after a look at its results here spends the set.

Each reference is that of the model as coded, not of the structure that it stands for.
`references.py` computes them without the package under test. Failure is g <= 0.
"""

import numpy as np

from . import contact, dynamics, fatigue, frames, ground, instability, plasticity, transport
from .problem import Problem

__all__ = ["PROBLEMS", "Problem", "study"]

PROBLEMS: dict[str, Problem] = {
    name: member
    for theme in (frames, plasticity, dynamics, ground, contact, instability, transport, fatigue)
    for name, member in vars(theme).items()
    if isinstance(member, Problem)
}


def study(name: str, responses: bool = False) -> dict:
    """The study of a problem, whose model returns g, or else responses for a formula to combine."""
    problem = PROBLEMS[name]

    def margin_at(**point):
        return problem.g(**point).item()

    def responses_at(**point):
        return {
            response: values.item() if np.ndim(values) == 1 else values[0]
            for response, values in problem.solver(**point).items()
        }

    limit_state = {"python": margin_at}
    if responses:
        limit_state = {
            "python": responses_at,
            "inputs": list(problem.inputs),
            "expression": problem.expression,
        }
    variables = {variable: dict(law) for variable, law in problem.variables.items()}
    return {"name": name, "variables": variables, "limit_state": limit_state}
