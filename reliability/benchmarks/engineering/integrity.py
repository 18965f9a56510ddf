"""Corrosion defects, cracks and notches."""

from reliability.benchmarks.engineering.entries import (
    by_moments,
    exponential,
    gumbel,
    lognormal,
    model,
    sampled,
    with_responses,
)
from reliability.benchmarks.problem import Problem, normal, numbered

CORRODED_PIPE = Problem(
    name="corroded_pipe_burst",
    summary="Burst of a pipe at one growing corrosion defect (MPa)",
    source="rareflow, with the burst equation of DNV-RP-F101",
    reference_pf=1.0259e-6,
    reference_method=sampled("0.46%"),
    variables={
        "t": normal(12.7, 0.38),
        "D": normal(610, 1.0),
        "fu": lognormal(580, std=20),
        "d0": normal(3.5, 0.6),
        "rate": by_moments("gamma", 0.1, std=0.03),
        "length": lognormal(200, std=30),
        "model": normal(1.05, 0.08),
        "p": gumbel(1.05, std=0.032),
    },
    limit_state=model("integrity:corroded_pipe"),
)
TEN_DEFECTS = Problem(
    name="pipeline_ten_defects",
    summary="Burst of a pipeline joint at the worst of ten defects (MPa)",
    source="rareflow, with the burst equation of DNV-RP-F101",
    reference_pf=1.6081e-5,
    reference_method=sampled("0.50%"),
    variables={
        **numbered("d", (normal(5.6 - 0.22 * index, 0.9) for index in range(10))),
        **numbered("l", (lognormal(130 + 28 * index, std=25) for index in range(10))),
        "t": normal(12.7, 0.3),
        "fu": lognormal(580, std=18),
        "p": gumbel(1.05, std=0.032),
    },
    limit_state=model("integrity:ten_defects"),
)
CRACK_LIFE = Problem(
    name="paris_crack_life",
    summary="Fatigue life of a crack by Paris' law, which spans decades (cycles)",
    source="rareflow, after the Paris-law model of Ditlevsen & Madsen; not checked against it",
    reference_pf=7.0773e-6,
    reference_method=sampled("0.43%"),
    variables={
        "a0": exponential(0.5),
        "lnC": normal(-29.8, 0.47),
        "m": normal(3.0, 0.1),
        "stress": lognormal(60, std=10),
        "KIc": lognormal(3000, std=450),
    },
    correlation=(("lnC", "m", -0.9),),
    limit_state=model("integrity:crack_life"),
)
NOTCHED_PLATE = Problem(
    name="notched_plate_mesh_noise",
    summary="Peak stress at a hole in a plate, with remeshing noise and rounding (MPa)",
    source="rareflow, with Heywood's stress concentration factor",
    reference_pf=1.3066e-5,
    reference_method=sampled("0.44%"),
    variables={
        "fy": lognormal(355, std=25),
        "P": gumbel(1, std=0.14),
        "width": normal(120, 1),
        "hole": normal(30, 0.8),
        "t": normal(10, 0.35),
    },
    limit_state=model("integrity:notched_plate"),
)

PROBLEMS = [CORRODED_PIPE, TEN_DEFECTS, CRACK_LIFE, NOTCHED_PLATE]
WITH_RESPONSES = [
    with_responses(CORRODED_PIPE, "model * burst - 9.83 * p", unread=["model", "p"]),
    with_responses(TEN_DEFECTS, "burst - 10.4 * p", unread=["p"]),
]
