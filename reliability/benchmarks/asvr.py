"""The examples of the ASVR-MCS paper."""

from reliability.benchmarks.problem import Problem, lognormal, normal, uniform, vectorized

PROBLEMS = [
    Problem(
        name="four_branch",
        summary="Series system of four branches, with design points at beta = 3 and 3.5",
        source="ASVR-MCS example 1",
        reference_pf=2.2228e-3,
        reference_method="quadrature",
        variables={"x1": normal(0, 1), "x2": normal(0, 1)},
        limit_state={
            "expression": {
                "north_east": "3 + (x1 - x2)**2 / 10 - (x1 + x2) / sqrt(2)",
                "south_west": "3 + (x1 - x2)**2 / 10 + (x1 + x2) / sqrt(2)",
                "north_west": "7 / sqrt(2) + (x1 - x2)",
                "south_east": "7 / sqrt(2) - (x1 - x2)",
            }
        },
    ),
    Problem(
        name="tangent_disjoint",
        summary="A limit state with two poles, and safe regions that do not touch",
        source="ASVR-MCS example 2",
        reference_pf=0.42254,
        reference_method="quadrature",
        variables={"x1": uniform(0, 7), "x2": uniform(0, 6)},
        limit_state={"expression": "x2 - 1 - abs(tan(x1))"},
    ),
    Problem(
        name="portal_frame",
        summary="Plastic collapse of a portal frame: a series system of four mechanisms",
        source="ASVR-MCS example 3",
        reference_pf=3.3453e-3,
        reference_method="importance sampling, CoV 0.10%",
        variables={
            **{f"M{hinge}": normal(1, 0.15) for hinge in range(1, 5)},
            "H": normal(1.05, 0.1785),
            "V": normal(1.5, 0.75),
        },
        limit_state={
            "expression": {
                "combined": "M1 + 2 * M3 + 2 * M4 - H - V",
                "beam": "M2 + 2 * M3 + M4 - V",
                "sway": "M1 + M2 + M4 - H",
                "uplift": "M1 + 2 * M2 + 2 * M3 - H + V",
            }
        },
    ),
    Problem(
        name="base_isolated_building",
        summary="Isolated building with equipment, under one cycle of ground motion (SI)",
        source="after ASVR-MCS example 4",
        reference_pf=0.17203,
        reference_method="quasi-Monte Carlo with the amplitude integrated exactly, CoV 0.05%",
        variables={
            "mf": lognormal(6e3, 0.10),  # a floor's mass
            "kf": lognormal(3e7, 0.10),  # a storey's stiffness
            "cf": lognormal(6e4, 0.20),  # and damping
            "Fy": lognormal(2e4, 0.20),  # the bearing's yield force
            "Dy": lognormal(0.05, 0.20),  # and displacement
            "T": lognormal(1.0, 0.20),  # the pulse's period
            "A": lognormal(1.0, 0.50),  # and amplitude
        },
        limit_state=vectorized("isolated_building:margin"),
        stand_in=True,
    ),
]
