"""The examples of the ACELM-PMC paper."""

from reliability.benchmarks.problem import Problem, gumbel, lognormal, normal, uniform

_TUBE_AREA = "(pi * t * (d - t))"
_TUBE_MODULUS = "(pi * (d**4 - (d - 2 * t)**4) / (32 * d))"
# F1 leans by 5 degrees, and F2 by 10.
_TUBE_NORMAL_STRESS = (
    f"(P + F1 * sin(pi / 36) + F2 * sin(pi / 18)) / {_TUBE_AREA}"
    f" + (F1 * L1 * cos(pi / 36) + F2 * L2 * cos(pi / 18)) / {_TUBE_MODULUS}"
)
_TUBE_SHEAR_STRESS = f"T / (2 * {_TUBE_MODULUS})"

PROBLEMS = [
    Problem(
        name="sine_2d",
        summary="A wavy limit state in two variables",
        source="ACELM-PMC example 1",
        reference_pf=2.6042e-3,
        reference_method="quadrature",
        variables={"x1": normal(1.5, 1), "x2": normal(2.5, 1)},
        limit_state={"expression": "3 + sin(2.5 * x1) - (x1**2 + 4) * (x2 - 1) / 20"},
    ),
    Problem(
        name="cantilever_tube",
        summary="Yield of a tube under tension, bending and torsion (N, mm)",
        source="ACELM-PMC example 2",
        reference_pf=1.7609e-4,
        reference_method="importance sampling, CoV 0.11%",
        variables={
            "t": normal(5, 0.1),
            "d": normal(42, 0.5),
            "L1": uniform(119.75, 120.25),
            "L2": uniform(59.75, 60.25),
            "F1": normal(3000, 300),
            "F2": normal(3000, 300),
            "P": gumbel(12000, 0.10),
            "T": normal(90000, 9000),
            "Sy": normal(220, 22),
        },
        limit_state={
            "expression": f"Sy - sqrt(({_TUBE_NORMAL_STRESS})**2 + 3 * ({_TUBE_SHEAR_STRESS})**2)"
        },
    ),
    Problem(
        name="truss_23_bar",
        summary="Midspan deflection of a Warren truss under six loads (N, m)",
        source="ACELM-PMC example 3",
        reference_pf=3.3349e-5,
        reference_method="importance sampling, CoV 0.13%",
        variables={
            "E1": lognormal(2.1e11, 0.10),
            "E2": lognormal(2.1e11, 0.10),
            "A1": lognormal(2e-3, 0.10),
            "A2": lognormal(1e-3, 0.10),
            **{f"P{node}": gumbel(5e4, 0.15) for node in range(1, 7)},
        },
        # Virtual work, exact for the linear truss: first the chords, then the diagonals.
        limit_state={
            "expression": "0.14 - abs("
            "(36 * (P1 + P6) + 100 * (P2 + P5) + 140 * (P3 + P4)) / (E1 * A1)"
            " + sqrt(8) * (P1 + P6 + 3 * (P2 + P5) + 5 * (P3 + P4)) / (E2 * A2))"
        },
    ),
    Problem(
        name="torsion_bar",
        summary="Suspension torsion bar: a series system of bending and shear (N, mm)",
        source="after ACELM-PMC example 4",
        reference_pf=2.4809e-3,
        reference_method="importance sampling, CoV 0.10%",
        variables={
            "L1": normal(1292, 10),
            "F": normal(6e4, 6e3),
            "dF": normal(53, 2),
            "E": normal(2.1e5, 2100),
            "G": normal(8e4, 800),
        },
        # The arm is 240 long, and the bearings are 1000 apart on seats of diameter 62.
        limit_state={
            "expression": {
                "bending": "1300 - 32 * F * sqrt(((L1 - 1000) / 2)**2 + 0.75 * 240**2)"
                " / (pi * 62**3)",
                "shear": "750 - 16 * F * 240 / (pi * dF**3)",
            }
        },
        stand_in=True,
    ),
]
