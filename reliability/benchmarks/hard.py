"""Problems of our own, each with a trait that misleads a surrogate, and an exact answer."""

from typing import Any

from reliability.benchmarks.problem import Problem, lognormal, standard_normals, uniform


def _sum(term: str, first: int, last: int) -> str:
    return "(" + " + ".join(term.format(index) for index in range(first, last + 1)) + ")"


def _axis(first: int, last: int) -> str:
    """A standard normal variable along the diagonal of these inputs."""
    return f"({_sum('u{}', first, last)} / sqrt({last - first + 1}))"


def _problem(
    name: str,
    summary: str,
    pf: float,
    variables: dict[str, Any],
    expression: str,
    correlation: tuple[tuple[str, str, float], ...] = (),
) -> Problem:
    return Problem(
        name=name,
        summary=summary,
        source="rareflow",
        reference_pf=pf,
        reference_method="closed form or quadrature",
        variables=variables,
        limit_state={"expression": expression},
        correlation=correlation,
    )


PROBLEMS = [
    _problem(
        "even_odds",
        "A winding boundary through the median",
        0.5,
        standard_normals(2),
        "u2 - 1.5 * sin(2 * u1)",
    ),
    _problem(
        "one_in_a_trillion",
        "A curved boundary very far out, in 5 inputs",
        1.3634e-12,
        standard_normals(5),
        f"5.8 - u1 + sqrt(1 + 0.15 * {_sum('u{}**2', 2, 5)})",
    ),
    _problem(
        "two_sided",
        "Two opposite regions in 8 inputs",
        4.5017e-5,
        standard_normals(8),
        f"4.1 - abs({_axis(1, 8)} + 0.1)",
    ),
    _problem(
        "three_modes",
        "Three regions on unequal scales, seen only through their minimum",
        1.5211e-4,
        standard_normals(6),
        f"min(3.8 - u1, 2 * (4 - {_axis(2, 3)}), 0.5 * (3.9 + {_axis(4, 6)}))",
    ),
    _problem(
        "cliff",
        "A second region that g gives no sign of until close to it",
        5.6948e-4,
        standard_normals(2),
        "min(3.5 - u1, 20 * (3.4 + u2))",
    ),
    _problem(
        "corner",
        "A kink at the most likely failure point",
        8.6336e-5,
        standard_normals(4),
        f"max(2.5 - {_axis(1, 2)}, 2.2 - {_axis(3, 4)})",
    ),
    _problem(
        "step",
        "A jump in g that cuts through the boundary",
        2.4081e-4,
        standard_normals(2),
        "4 - u1 - where(u2 > 1, 1, 0)",
    ),
    _problem(
        "plateau",
        "A margin that is flat wherever it is comfortable",
        2.3263e-4,
        standard_normals(3),
        f"min(1, 3.5 - {_axis(1, 3)})",
    ),
    _problem(
        "pass_or_fail",
        "A model that says only +1 or -1",
        1.3499e-3,
        standard_normals(2),
        f"where({_axis(1, 2)} < 3, 1, -1)",
    ),
    _problem(
        "sphere",
        "Failure in every direction",
        3.9615e-5,
        standard_normals(3),
        f"4.8 - sqrt({_sum('u{}**2', 1, 3)})",
    ),
    _problem(
        "island",
        "A small, closed failure region",
        1.6716e-3,
        standard_normals(2),
        "sqrt((u1 - 3)**2 + (u2 - 1)**2) - 0.6",
    ),
    _problem(
        "waves",
        "A boundary with many local design points",
        3.0094e-4,
        standard_normals(2),
        "4 - u2 + sin(3 * u1)",
    ),
    _problem(
        "ripple",
        "A plane under the fine noise of a solver",
        2.3293e-4,
        standard_normals(4),
        f"3.5 - {_axis(1, 3)} + 0.02 * sin(300 * u4)",
    ),
    _problem(
        "correlated",
        "Correlated lognormal resistance and loads",
        8.5804e-4,
        {"R": lognormal(10, 0.15), "S": lognormal(2, 0.3), "T": lognormal(1, 0.25)},
        "R**2 - (S * T)**2",
        correlation=(("S", "T", 0.6), ("R", "S", -0.3)),
    ),
    _problem(
        "bounded",
        "Failure in one corner of a box of uniform inputs",
        6.3364e-4,
        {name: uniform(0, 1) for name in "xyz"},
        "0.85 - x * y * z",
    ),
    _problem(
        "extremes",
        "A Weibull resistance against Gumbel and exponential loads",
        9.6110e-6,
        {
            "R": {"distribution": "weibull", "shape": 12, "scale": 100},
            "S": {"distribution": "gumbel", "loc": 20, "scale": 4},
            "T": {"distribution": "exponential", "mean": 4},
        },
        "R - sqrt(S**2 + 3 * T**2)",
    ),
    _problem(
        "unused_inputs",
        "Three of 20 inputs matter, two of them only together",
        2.1302e-5,
        standard_normals(20),
        "4.2 - u3 - 0.2 * u7 * u12",
    ),
    _problem(
        "saddle_50",
        "50 inputs, curved one way in one direction and the other way in another",
        2.2335e-4,
        standard_normals(50),
        f"3.5 - {_axis(1, 50)} + 0.1 * (u1 - u2)**2 - 0.04 * (u3 - u4)**2",
    ),
    _problem(
        "oblique_50",
        "50 inputs, curved along one direction in which all of them take part",
        1.5848e-4,
        standard_normals(50),
        f"3.5 - {_axis(1, 50)} + 0.075 * ({_axis(1, 25)} - {_axis(26, 50)})**2",
    ),
    _problem(
        "paraboloid_100",
        "100 inputs, curved in all directions across its axis",
        8.6408e-5,
        standard_normals(100),
        f"5 - {_axis(1, 100)} - 0.012 * ({_sum('u{}**2', 1, 100)} - {_axis(1, 100)}**2)",
    ),
    _problem(
        "lognormal_sum_100",
        "The sum of 100 lognormal loads",
        5.7503e-5,
        {f"x{index}": lognormal(1, 0.2) for index in range(1, 101)},
        f"108 - {_sum('x{}', 1, 100)}",
    ),
]
