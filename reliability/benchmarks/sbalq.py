"""The examples of the SBALQ paper."""

from reliability.benchmarks.problem import Problem, gumbel, lognormal, normal, uniform

_RING_LOADS = [f"P{node}" for node in range(1, 13)]

PROBLEMS = [
    Problem(
        name="four_branch_rare",
        summary="Series system of four branches, each with a design point at beta = 6",
        source="SBALQ example 1; PALX example 1",
        reference_pf=3.0284e-9,
        reference_method="quadrature",
        variables={"x1": normal(0, 1), "x2": normal(0, 1)},
        limit_state={
            "expression": {
                "north_east": "6 + (x1 - x2)**2 / 10 - (x1 + x2) / sqrt(2)",
                "south_west": "6 + (x1 - x2)**2 / 10 + (x1 + x2) / sqrt(2)",
                "north_west": "12 / sqrt(2) + (x1 - x2)",
                "south_east": "12 / sqrt(2) - (x1 - x2)",
            }
        },
    ),
    Problem(
        name="oscillator",
        summary="Undamped oscillator under a rectangular pulse",
        source="SBALQ example 2",
        reference_pf=4.0177e-8,
        reference_method="importance sampling, CoV 0.14%",
        variables={
            "m": lognormal(1.0, 0.05),
            "k1": lognormal(1.0, 0.10),
            "k2": lognormal(0.2, 0.10),
            "r": lognormal(0.5, 0.10),
            "F1": lognormal(0.4, 0.20),
            "t1": lognormal(1.0, 0.20),
        },
        limit_state={
            "expression": "3 * r - abs(2 * F1 / (k1 + k2) * sin(sqrt((k1 + k2) / m) * t1 / 2))"
        },
    ),
    Problem(
        name="rc_section",
        summary="Reinforced concrete section in bending (N, mm)",
        source="SBALQ example 3",
        reference_pf=1.5804e-8,
        reference_method="importance sampling, CoV 0.13%",
        variables={
            "X1": normal(1260, 63),  # area of the reinforcement
            "X2": lognormal(300, 0.10),  # its yield stress
            "X3": normal(770, 38.5),  # effective depth
            "X4": lognormal(0.35, 0.10),  # stress block factor
            "X5": lognormal(30, 0.15),  # strength of the concrete
            "X6": normal(400, 20),  # width
            "X7": lognormal(8e7, 0.20),  # bending moment
        },
        limit_state={"expression": "X1 * X2 * (X3 - X4 * X1 * X2 / (X5 * X6)) - X7"},
    ),
    Problem(
        name="dome_120_bar",
        summary="Apex deflection of a linear 120-bar dome under 13 loads (N, m)",
        source="SBALQ example 4",
        reference_pf=1.9536e-7,
        reference_method="importance sampling, CoV 0.15%",
        variables={
            "A": normal(2e-3, 2e-4),
            "E": normal(2e11, 2e10),
            "P0": lognormal(5e5, 0.20),
            **{load: lognormal(6e4, 0.15) for load in _RING_LOADS},
        },
        # The two factors are the truss's flexibilities for a load at the apex and on the top ring.
        limit_state={
            "expression": f"0.1 - (17.18912473 * P0 + 6.27994662 * ({' + '.join(_RING_LOADS)}))"
            " / (E * A)"
        },
    ),
    Problem(
        name="turbine_blade",
        summary="Peak stress in a 3-D finite-element blade; needs the extra 'fem' (N, m)",
        source="after SBALQ example 5",
        reference_pf=4.25e-7,
        reference_method="importance sampling on tabulated stresses, CoV 0.19%",
        variables={
            "E": normal(2.2e11, 2.2e10),
            "nu": normal(0.3, 0.015),
            "CTE": uniform(1.1417468245269452e-7, 1.3582531754730547e-7),
            "p1": gumbel(5e5, 0.15),
            "p2": gumbel(4.5e5, 0.15),
        },
        limit_state={"python": "reliability.benchmarks.blade:margin"},
        stand_in=True,
    ),
]
