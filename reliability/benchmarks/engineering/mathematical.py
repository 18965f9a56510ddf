"""Test functions of standard normal variables."""

from reliability.benchmarks.engineering.entries import GRID, model
from reliability.benchmarks.problem import Problem, standard_normals

PROBLEMS = [
    Problem(
        name="parabola_two_points",
        summary="A parabola with two design points",
        source="Der Kiureghian & Dakessian 1998, as recalled",
        reference_pf=3.0164e-3,
        reference_method=GRID,
        variables=standard_normals(2),
        limit_state=model("mathematical:parabola"),
    ),
    Problem(
        name="himmelblau",
        summary="A modified Himmelblau function, with separate islands of failure",
        source="Papakonstantinou et al. 2023, as recalled",
        reference_pf=2.7946e-7,
        reference_method=GRID,
        variables=standard_normals(2),
        limit_state=model("mathematical:himmelblau"),
    ),
    Problem(
        name="diffusion_kl_50",
        summary="Diffusion in one dimension through a lognormal field of 50 terms",
        source="adapted from Ullmann & Papaioannou 2015, as recalled: "
        "50 terms, a larger variance, and a limit on the end value",
        reference_pf=1.1586e-6,
        reference_method="line sampling, CoV 0.18%",
        variables=standard_normals(50),
        limit_state=model("mathematical:diffusion"),
    ),
]
WITH_RESPONSES: list[Problem] = []
