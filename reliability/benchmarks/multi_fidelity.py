"""The examples of the multi-fidelity paper."""

from reliability.benchmarks.problem import Problem, normal

_BOWL = "25 * (x1 - 2)**2 + (x2 - 2)**2 + (x3 - 1)**2 + (x4 - 4)**2 + (x5 - 1)**2 + (x6 - 4)**2"

PROBLEMS = [
    Problem(
        name="quadratic_6d",
        summary="A thin ellipsoid of failure in 6 inputs",
        source="Multi-fidelity example 3, its high-fidelity model alone",
        reference_pf=3.0895e-3,
        reference_method="Monte Carlo, CoV 0.18%",
        variables={
            "x1": normal(1, 2),
            "x2": normal(0, 1.5),
            "x3": normal(1.5, 1),
            "x4": normal(2.5, 2),
            "x5": normal(2, 2),
            "x6": normal(3, 2),
        },
        limit_state={"expression": f"{_BOWL} - 5"},
    ),
]
