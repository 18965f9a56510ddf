"""Vehicles and mechanisms."""

from reliability.benchmarks.engineering.entries import lognormal, model, sampled, with_responses
from reliability.benchmarks.problem import Problem, normal, numbered

_PANEL_THICKNESSES = 1.0, 1.35, 0.8, 1.5, 1.2, 1.2, 1.0
SIDE_IMPACT_LIMITS = {
    "abdomen": 1,
    "rib_up": 32,
    "rib_mid": 32,
    "rib_low": 32,
    "vc_up": 0.32,
    "vc_mid": 0.32,
    "vc_low": 0.32,
    "pubic": 4,
    "pillar": 9.9,
    "door": 15.7,
}

SIDE_IMPACT = Problem(
    name="car_side_impact",
    summary="Ten criteria of a car's side impact, on unequal scales",
    source="adapted from Gu et al. 2001 and Youn et al. 2004, via Dakota and other public code: "
    "the design is ours",
    reference_pf=4.4895e-3,
    reference_method=sampled("0.43%"),
    variables={
        **numbered("x", (normal(thickness, 0.03) for thickness in _PANEL_THICKNESSES)),
        "x8": normal(0.345, 0.006),
        "x9": normal(0.192, 0.006),
        "x10": normal(0, 10),
        "x11": normal(0, 10),
    },
    limit_state=model("machines:side_impact"),
)
QUARTER_CAR = Problem(
    name="quarter_car",
    summary="Comfort, travel and grip of a suspension on a random road (N, m)",
    source="rareflow",
    reference_pf=1.8726e-4,
    reference_method=sampled("0.39%"),
    variables={
        "M": normal(320, 25),
        "m": normal(40, 2),
        "k": lognormal(2e4, std=1600),
        "kt": lognormal(1.9e5, std=1.9e4),
        "damp": lognormal(1400, std=280),
        "road": lognormal(1, std=0.15),
    },
    limit_state=model("machines:quarter_car"),
)
FOUR_BAR = Problem(
    name="four_bar_linkage",
    summary="Largest error of a four-bar linkage's output over its stroke (degrees)",
    source="rareflow, after Zhang & Du 2011; not checked against it",
    reference_pf=8.5196e-6,
    reference_method=sampled("0.41%"),
    variables={
        "ground": normal(100, 0.1),
        "crank": normal(55.5, 0.1),
        "coupler": normal(144.1, 0.1),
        "rocker": normal(112.5, 0.1),
    },
    limit_state=model("machines:four_bar"),
)

PROBLEMS = [SIDE_IMPACT, QUARTER_CAR, FOUR_BAR]
WITH_RESPONSES = [
    with_responses(
        SIDE_IMPACT, {name: f"{limit} - y_{name}" for name, limit in SIDE_IMPACT_LIMITS.items()}
    ),
    with_responses(QUARTER_CAR, "min(2 - accel, 0.017 - travel, 0.36 * 9.81 * (M + m) - wheel)"),
    with_responses(FOUR_BAR, "0.665 - max(abs(deviation))"),
]
