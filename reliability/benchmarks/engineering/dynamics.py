"""Oscillators under random and harmonic loads."""

from reliability.benchmarks.engineering.entries import lognormal, model, sampled, with_responses
from reliability.benchmarks.problem import Problem, normal, standard_normals


def _two_dof(name: str, capacity: float, reference_pf: float, cov: str) -> Problem:
    return Problem(
        name=name,
        summary=f"Force in the spring of a tuned secondary oscillator, of capacity {capacity:g}",
        source="Der Kiureghian & De Stefano 1990 and Bourinet et al. 2011, "
        "via UQTestFuns and OpenTURNS",
        reference_pf=reference_pf,
        reference_method=sampled(cov),
        variables={
            "mp": lognormal(1.5, std=0.15),
            "ms": lognormal(0.01, std=0.001),
            "kp": lognormal(1, std=0.2),
            "ks": lognormal(0.01, std=0.002),
            "zp": lognormal(0.05, std=0.02),
            "zs": lognormal(0.02, std=0.01),
            "Fs": lognormal(capacity, std=capacity / 10),
            "S0": lognormal(100, std=10),
        },
        limit_state=model("dynamics:two_dof"),
    )


TWO_DOF_WEAK = _two_dof("two_dof_oscillator_15", 15, 4.7859e-3, "0.50%")
TWO_DOF_STRONG = _two_dof("two_dof_oscillator_27", 27.5, 3.7746e-7, "0.48%")
FLOOR_RESONANCE = Problem(
    name="floor_resonance",
    summary="Vibration of a floor tuned between two harmonics of a machine (mm/s)",
    source="rareflow",
    reference_pf=1.2194e-4,
    reference_method=sampled("0.43%"),
    variables={
        "k": lognormal(2.05e8, std=2.2e7),
        "m": lognormal(1e4, std=600),
        "zeta": lognormal(0.02, std=0.006),
        "speed": normal(100, 2),
        "F1": lognormal(2000, std=400),
        "F2": lognormal(700, std=200),
    },
    limit_state=model("dynamics:floor_resonance"),
)
FIRST_PASSAGE = Problem(
    name="first_passage_100",
    summary="First passage of a linear oscillator under 100 random pulses",
    source="adapted from Au & Beck 2001, as recalled: 100 pulses of 0.1 s, and a two-sided limit",
    reference_pf=1.0833e-5,
    reference_method="importance sampling over all 200 half-spaces, CoV 0.22%",
    variables=standard_normals(100),
    limit_state=model("dynamics:first_passage"),
)

PROBLEMS = [TWO_DOF_WEAK, TWO_DOF_STRONG, FLOOR_RESONANCE, FIRST_PASSAGE]
WITH_RESPONSES = [
    with_responses(TWO_DOF_WEAK, "Fs - force", unread=["Fs"]),
    with_responses(FIRST_PASSAGE, "2.66 - max(abs(history))"),
]
