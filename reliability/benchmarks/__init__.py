"""The catalogue: problems with known answers, which ``rareflow run`` takes by name."""

from reliability.benchmarks import acelm, asvr, hard, multi_fidelity, pairs, palx, sbalq
from reliability.benchmarks.problem import Problem

CATALOGUE: dict[str, Problem] = {
    problem.name: problem
    for source in (sbalq, palx, acelm, asvr, multi_fidelity, hard, pairs)
    for problem in source.PROBLEMS
}

__all__ = ["CATALOGUE", "Problem"]
