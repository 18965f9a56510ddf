"""Foundations, walls and slopes."""

from reliability.benchmarks.engineering.entries import (
    exponential,
    gumbel,
    lognormal,
    model,
    sampled,
    with_responses,
)
from reliability.benchmarks.problem import Problem, normal

STRIP_FOOTING = Problem(
    name="strip_footing",
    summary="Bearing of a strip footing under an inclined load (kN, m)",
    source="rareflow, with the bearing factors of EN 1997-1, Annex D, and a simplified inclination",
    reference_pf=1.1158e-5,
    reference_method=sampled("0.42%"),
    variables={
        "phi": normal(32, 2.5),
        "coh": normal(12, 2.5),
        "gamma": normal(19, 1),
        "G": normal(400, 40),
        "Q": gumbel(150, std=45),
        "H": gumbel(50, std=15),
    },
    correlation=(("phi", "coh", -0.5), ("phi", "gamma", 0.3)),
    limit_state=model("geotechnics:strip_footing"),
)
RETAINING_WALL = Problem(
    name="retaining_wall",
    summary="Sliding, overturning and bearing of a gravity wall (kN, m)",
    source="rareflow",
    reference_pf=1.5548e-4,
    reference_method=sampled("0.41%"),
    variables={
        "phi": normal(33, 2.5),
        "gamma": normal(18.5, 0.9),
        "q": gumbel(10, std=3.5),
        "base": normal(26, 2.2),
        "phi_f": normal(38, 2),
        "water": exponential(0.35),
        "conc": normal(23.5, 0.5),
    },
    correlation=(("base", "phi_f", 0.6),),
    limit_state=model("geotechnics:retaining_wall"),
)
LAYERED_SLOPE = Problem(
    name="layered_slope",
    summary="Least factor of safety of a layered slope over 291 slip circles",
    source="rareflow, after the slopes of Ching, Phoon & Hu 2009; not checked against them",
    reference_pf=2.8285e-4,
    reference_method=sampled("0.39%"),
    variables={
        "c_fill": lognormal(12, std=4),
        "phi_fill": lognormal(30, std=3),
        "su_upper": lognormal(1, std=0.22),
        "su_lower": lognormal(1.35, std=0.36),
        "gamma": normal(19, 0.8),
    },
    limit_state=model("geotechnics:layered_slope"),
)

PROBLEMS = [STRIP_FOOTING, RETAINING_WALL, LAYERED_SLOPE]
WITH_RESPONSES = [with_responses(LAYERED_SLOPE, "min(safety) - 1")]
