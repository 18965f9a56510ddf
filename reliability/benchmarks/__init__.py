"""The catalogue: problems with known answers, which ``rareflow run`` takes by name."""

from reliability.benchmarks import acelm, asvr, palx, sbalq
from reliability.benchmarks.problem import Problem

CATALOGUE: dict[str, Problem] = {
    problem.name: problem for paper in (sbalq, palx, acelm, asvr) for problem in paper.PROBLEMS
}

__all__ = ["CATALOGUE", "Problem"]
