"""Rivers, dikes and groundwater."""

from reliability.benchmarks.engineering.entries import (
    by_moments,
    gumbel,
    lognormal,
    model,
    sampled,
    with_responses,
)
from reliability.benchmarks.problem import Problem, normal, uniform

RIVER_FLOOD = Problem(
    name="river_flood",
    summary="A river's flood level against the crest of its dike (m)",
    source="adapted from Iooss & Lemaitre 2015, via UQTestFuns: "
    "the crest is fixed, and no law is truncated or triangular",
    reference_pf=9.1265e-5,
    reference_method=sampled("0.42%"),
    variables={
        "Q": gumbel(1335, std=716),
        "Ks": lognormal(30, std=7.5),
        "Zv": uniform(49, 51),
        "Zm": uniform(54, 56),
        "L": uniform(4990, 5010),
        "B": uniform(295, 305),
    },
    limit_state=model("water:river_flood"),
)
BOREHOLE = Problem(
    name="borehole",
    summary="Flow through a borehole between two aquifers (m, years)",
    source="adapted from Harper & Gupta 1983, with its inputs via UQTestFuns: the limit is ours",
    reference_pf=8.3158e-6,
    reference_method=sampled("0.48%"),
    variables={
        "rw": normal(0.1, 0.0161812),
        "r": lognormal(3698.25, std=4890.9),
        "Tu": uniform(63070, 115600),
        "Hu": uniform(990, 1100),
        "Tl": uniform(63.1, 116),
        "Hl": uniform(700, 820),
        "L": uniform(1120, 1680),
        "Kw": uniform(9985, 12045),
    },
    limit_state=model("water:borehole"),
)
DIKE_PIPING = Problem(
    name="dike_piping_parallel",
    summary="Uplift, heave and piping under a dike, which fails only by all three",
    source="rareflow, in the Dutch model of Sellmeijer 2011, with its constants via public code",
    reference_pf=9.963e-7,
    reference_method=sampled("0.45%"),
    variables={
        "h": gumbel(3.2, std=0.45),
        "polder": normal(0.5, 0.1),
        "cover": lognormal(4, std=0.6),
        "gsat": normal(17.5, 0.6),
        "damping": by_moments("beta", 0.6, std=0.08),
        "ic": lognormal(0.6, std=0.1),
        "L": lognormal(1, std=0.1),
        "D": lognormal(15, std=2.5),
        "k": lognormal(3e-4, std=1.5e-4),
        "d70": lognormal(2.2e-4, std=2.6e-5),
        "mu": lognormal(1, std=0.1),
        "mp": lognormal(1, std=0.12),
    },
    limit_state=model("water:dike_piping"),
)
OVERTOPPING = Problem(
    name="wave_overtopping",
    summary="Mean discharge of waves over a sea dike, which spans many decades (l/s/m)",
    source="rareflow, with the mean overtopping formula of EurOtop 2018",
    reference_pf=3.9861e-6,
    reference_method="tensor quadrature, with the water level integrated exactly",
    variables={
        "level": gumbel(3.0, std=0.3),
        "Hs": by_moments("weibull", 1.5, std=0.4),
        "a": lognormal(0.09, std=0.0135),
        "b": normal(1.5, 0.15),
        "rough": uniform(0.55, 0.7),
        "allowed": lognormal(10, std=5),
    },
    limit_state=model("water:overtopping"),
)

PROBLEMS = [RIVER_FLOOD, BOREHOLE, DIKE_PIPING, OVERTOPPING]
WITH_RESPONSES = [with_responses(OVERTOPPING, "allowed - discharge", unread=["allowed"])]
