"""The catalogue: problems with known answers, which ``rareflow run`` takes by name."""

from reliability.benchmarks import sbalq
from reliability.benchmarks.problem import Problem

CATALOGUE: dict[str, Problem] = {problem.name: problem for problem in sbalq.PROBLEMS}

__all__ = ["CATALOGUE", "Problem"]
