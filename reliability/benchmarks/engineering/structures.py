"""Beams, columns, slabs and trusses."""

from reliability.benchmarks.engineering.entries import (
    GRID,
    by_moments,
    exponential,
    gumbel,
    lognormal,
    model,
    sampled,
    with_responses,
)
from reliability.benchmarks.problem import Problem, normal, numbered

_TEN_BAR_AREAS = 8, 1, 8, 3.5, 1, 1, 5.7, 5.7, 5, 1.4
_YEARLY_LOADS = numbered("F", (gumbel(1, std=0.2) for _ in range(20)))

CANTILEVER = Problem(
    name="cantilever_2d",
    summary="Tip deflection of a cantilever under a uniform load (mm)",
    source="Rajashekhar & Ellingwood 1993, via UQTestFuns",
    reference_pf=9.5099e-3,
    reference_method=GRID,
    variables={"w": normal(1000, 200), "h": normal(250, 37.5)},
    limit_state=model("structures:cantilever"),
)
STEEL_COLUMN = Problem(
    name="steel_column",
    summary="Yield of a bowed steel column under three loads (N, mm)",
    source="adapted from Kuschel & Rackwitz 1997, via the R package gek: "
    "the section is ours, and the std of E is recalled",
    reference_pf=3.873e-6,
    reference_method=sampled("0.44%"),
    variables={
        "fy": lognormal(400, std=35),
        "P1": normal(5e5, 5e4),
        "P2": gumbel(6e5, std=9e4),
        "P3": gumbel(6e5, std=9e4),
        "B": lognormal(300, std=3),
        "D": lognormal(20, std=2),
        "H": lognormal(300, std=5),
        "bow": normal(30, 10),
        "E": by_moments("weibull", 2.1e5, std=4200),
    },
    limit_state=model("structures:steel_column"),
)
LOAD_COMBINATION = Problem(
    name="jcss_load_combination",
    summary="Steel beam under permanent, sustained, transient and wind load (kN m)",
    source="rareflow, with laws in the style of the JCSS Model Code",
    reference_pf=1.1044e-7,
    reference_method=sampled("0.48%"),
    variables={
        "thR": lognormal(1, std=0.05),
        "fy": lognormal(400, std=28),
        "W": normal(1, 0.04),
        "thE": lognormal(1, std=0.1),
        "G": normal(120, 12),
        "Qs": by_moments("gamma", 25, std=18),
        "Qt": exponential(12),
        "vb": gumbel(24, std=3.2),
        "cp": lognormal(1, std=0.2),
    },
    limit_state=model("structures:load_combination"),
)
SLAB_PUNCHING = Problem(
    name="slab_punching",
    summary="Punching of a flat slab at a column (kN)",
    source="rareflow, with a resistance in the form of EN 1992-1-1, 6.4",
    reference_pf=3.884e-6,
    reference_method=sampled("0.44%"),
    variables={
        "fc": lognormal(38, std=5.5),
        "d": normal(210, 10),
        "rho": normal(0.01, 0.0005),
        "model": lognormal(1.1, std=0.13),
        "G": normal(7.5, 0.6),
        "Q": gumbel(2.0, std=0.7),
        "ecc": lognormal(1.15, std=0.06),
    },
    limit_state=model("structures:slab_punching"),
)
TEN_BAR = Problem(
    name="ten_bar_stress",
    summary="Largest stress in a nearly fully stressed ten-bar truss (kip, in)",
    source="adapted from the classic ten-bar truss, as recalled: the areas and laws are ours",
    reference_pf=1.1126e-5,
    reference_method=sampled("0.46%"),
    variables={
        **numbered("A", (lognormal(area, std=0.07 * area) for area in _TEN_BAR_AREAS)),
        "P1": gumbel(100, std=10),
        "P2": gumbel(100, std=10),
        "fy": lognormal(1, std=0.06),
    },
    limit_state=model("structures:ten_bar"),
)
CORRODING_BEAM = Problem(
    name="corroding_beam_20_years",
    summary="A corroding steel beam under 20 yearly loads (N, m)",
    source="adapted from Andrieu-Renaud, Sudret & Lemaire 2004, as recalled: "
    "the independent yearly loads and the random corrosion rate are ours",
    reference_pf=1.1028e-4,
    reference_method=sampled("0.48%"),
    variables={
        "fy": lognormal(240e6, std=24e6),
        "b": lognormal(0.2, std=0.01),
        "h": lognormal(0.04, std=0.002),
        "rate": lognormal(5e-5, std=1.5e-5),
        **_YEARLY_LOADS,
    },
    limit_state=model("structures:corroding_beam"),
)
SNAP_THROUGH = Problem(
    name="snap_through_jump",
    summary="A shallow truss whose displacement jumps past its limit at snap-through (mm)",
    source="rareflow",
    reference_pf=7.5468e-6,
    reference_method=sampled("0.42%"),
    variables={
        "E": lognormal(2.05e8, std=8e6),
        "A": lognormal(1.2e-3, std=6e-5),
        "rise": normal(0.25, 0.012),
        "G": normal(20, 2),
        "snow": gumbel(1, std=0.35),
    },
    limit_state=model("structures:snap_through"),
)

PROBLEMS = [
    CANTILEVER,
    STEEL_COLUMN,
    LOAD_COMBINATION,
    SLAB_PUNCHING,
    TEN_BAR,
    CORRODING_BEAM,
    SNAP_THROUGH,
]
WITH_RESPONSES = [
    with_responses(
        LOAD_COMBINATION, "1.53 * thR * fy * W - thE * effect", unread=["thR", "fy", "W", "thE"]
    ),
    with_responses(TEN_BAR, "49.1 * fy - max(abs(stress))", unread=["fy"]),
    with_responses(
        CORRODING_BEAM,
        {
            f"year{year}": f"capacity[{year - 1}] - 4525 * {load}"
            for year, load in enumerate(_YEARLY_LOADS, 1)
        },
        unread=_YEARLY_LOADS,
    ),
]
