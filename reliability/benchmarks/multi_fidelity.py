"""The examples of the multi-fidelity paper, and a plate of our own on two meshes."""

from dataclasses import replace

from reliability.benchmarks.problem import LOW_COST, Problem, lognormal, normal, uniform

_BOWL = "25 * (x1 - 2)**2 + (x2 - 2)**2 + (x3 - 1)**2 + (x4 - 4)**2 + (x5 - 1)**2 + (x6 - 4)**2"
_QUADRATIC = Problem(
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
)

# Spur gears of 20 and 30 teeth, with a pressure angle of 20 degrees and no profile shift.
_HERTZ_STRESS = (
    "sqrt(4 / sin(2 * pi / 9) * E / (2 * pi * (1 - nu**2))"
    " * 2000 * T1 / ((20 * mn)**2 * b2) * (20 + 30) / 30)"
)
# The factors for single-pair contact and for the contact ratio, then those on the load.
_GEAR_FACTORS = "1.0472141 * 0.8934622 * sqrt(1.05 * 1.1)"

PROBLEMS = [
    _QUADRATIC,
    Problem(
        name="mf_sasena_1d",
        summary="Two fidelities in one input; the cheap model never fails",
        source="Multi-fidelity example 1",
        reference_pf=0.11714,
        reference_method="quadrature",
        variables={"x": uniform(0, 10)},
        limit_state={"expression": "2 - sin(x) - exp(x / 100)"},
        low_fidelity={
            "expression": "2.3 - sin(x) - exp(x / 100) + 0.03 * (x - 3)**2",
            "cost": LOW_COST,
        },
    ),
    Problem(
        name="mf_rastrigin_2d",
        summary="Two fidelities of a function with many small failure regions",
        source="after multi-fidelity example 2",
        reference_pf=0.052548,
        reference_method="quadrature",
        variables={"x1": normal(1, 0.5), "x2": normal(0, 0.5)},
        limit_state={
            "expression": "15.5 + x1**2 + x2**2 - 10 * (cos(2 * pi * x1) + cos(2 * pi * x2))"
        },
        low_fidelity={
            "expression": "15.5 + (x1**2 + x2**2) / 2"
            " - 9 * (cos(2 * pi * (x1 - 0.03)) + cos(2 * pi * (x2 + 0.03)))",
            "cost": LOW_COST,
        },
        stand_in=True,
    ),
    replace(
        _QUADRATIC,
        name="mf_quadratic_6d",
        summary="quadratic_6d with a cheap model that never fails",
        source="Multi-fidelity example 3",
        low_fidelity={
            "expression": f"0.3 * ({_BOWL}) + 2 * (x2 - 1)**2 + 2 * (x6 - 4)**2",
            "cost": LOW_COST,
        },
    ),
    Problem(
        name="mf_gear_contact",
        summary="Contact stress of a gear pair, with and without its load factors (N, mm)",
        source="after multi-fidelity example 4",
        reference_pf=0.060937,
        reference_method="Monte Carlo, CoV 0.12%",
        variables={
            "mn": normal(5, 0.005),  # module
            "b2": normal(24, 0.24),  # face width
            "E": normal(2.07e5, 2070),
            "nu": normal(0.298, 0.00298),
            "T1": normal(145, 14.5),  # torque, N m
        },
        limit_state={"expression": f"728 - {_GEAR_FACTORS} * {_HERTZ_STRESS}"},
        low_fidelity={"expression": f"728 - {_HERTZ_STRESS}", "cost": LOW_COST},
        stand_in=True,
    ),
    Problem(
        name="mf_plate",
        summary="A cantilever plate on a fine and a coarse mesh; needs the extra 'fem' (N, mm)",
        source="rareflow",
        reference_pf=9.341e-5,
        reference_method="quadrature on the fine mesh",
        variables={
            "L": normal(400, 8),
            "h": normal(100, 4),
            "t": lognormal(10, 0.04),
            "E": lognormal(7e4, 0.06),
            "nu": uniform(0.28, 0.36),
            "P": lognormal(1e4, 0.20),
        },
        limit_state={"python": "reliability.benchmarks.plate:fine_margin"},
        low_fidelity={"python": "reliability.benchmarks.plate:coarse_margin", "cost": LOW_COST},
    ),
]
