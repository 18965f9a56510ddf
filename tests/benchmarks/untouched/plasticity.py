"""Structures that are pushed or cycled past yield."""

import numpy as np

from .numerics import increasing_root
from .problem import Kind, gumbel, lognormal, normal, numbered, problem, stacked

LOAD_STEPS = np.arange(1, 17)[:, None] / 16


@problem(
    Kind.PUSHOVER,
    inputs={
        "lateral_load": gumbel(500, 0.22),
        "axial_load": normal(4200, 400),
        "concrete_strength": lognormal(42, 0.14),
        "yield_stress": lognormal(550, 0.06),
        "effective_depth": normal(1.31, 0.02),
        "cracked_ratio": lognormal(0.33, 0.12),
        "hardening_ratio": lognormal(0.025, 0.25),
        "footing_stiffness": lognormal(2.5e6, 0.4),
    },
    capacities={"sway_capacity": lognormal(170, 0.18)},
    expression="sway_capacity - sway[-1]",
    margin=lambda sway, sway_capacity: sway_capacity - sway[:, -1],
)
def concrete_pier_pushover(
    lateral_load,
    axial_load,
    concrete_strength,
    yield_stress,
    effective_depth,
    cracked_ratio,
    hardening_ratio,
    footing_stiffness,
):
    """A square reinforced concrete pier, 8 m high and 1.4 m wide, pushed at its top in 16 steps.

    Loads are in kN, strengths in MPa, the depth in m and the footing's stiffness in kNm/rad. The
    curvature is trilinear in the moment, with kinks at cracking and at yield, and is summed over
    20 segments. It fails when the top's sway (mm) exceeds its capacity.
    """
    height, side, steel_area, segments = 8.0, 1.4, 0.0085, 20
    uncracked = 4.7e6 * np.sqrt(concrete_strength) * side**4 / 12
    cracked = cracked_ratio * uncracked
    cracking_moment = (550 * np.sqrt(concrete_strength) + axial_load / side**2) * side**3 / 6
    block_depth = axial_load / (850 * concrete_strength * side)
    steel_moment = 1e3 * yield_stress * steel_area * (2 * effective_depth - side)
    yield_moment = steel_moment + axial_load * (side - block_depth) / 2

    force = LOAD_STEPS * lateral_load
    sway = force * height**2 / footing_stiffness
    for arm in (np.arange(segments) + 0.5) * height / segments:
        moment = force * arm
        curvature = (
            moment / uncracked
            + np.maximum(moment - cracking_moment, 0) * (1 / cracked - 1 / uncracked)
            + np.maximum(moment - yield_moment, 0) * (1 / hardening_ratio - 1) / cracked
        )
        sway = sway + curvature * arm * height / segments
    return {"sway": 1e3 * sway.T}


@problem(
    Kind.PUSHOVER,
    inputs={
        "dead_load": normal(105, 9),
        "imposed_load": gumbel(30, 0.5),
        "dynamic_factor": lognormal(1.3, 0.08),
        "hogging_strength": lognormal(480, 0.1),
        "sagging_strength": lognormal(330, 0.12),
        "joint_stiffness": lognormal(45e3, 0.25),
        "restraint_stiffness": lognormal(35e3, 0.4),
        "tie_strength": lognormal(750, 0.12),
    },
    capacities={"rotation_capacity": lognormal(95, 0.2)},
    expression="rotation_capacity - rotation[-1]",
    margin=lambda rotation, rotation_capacity: rotation_capacity - rotation[:, -1],
)
def column_loss_pushdown(
    dead_load,
    imposed_load,
    dynamic_factor,
    hogging_strength,
    sagging_strength,
    joint_stiffness,
    restraint_stiffness,
    tie_strength,
):
    """Two 6 m steel beams that bridge a lost column, loaded above it in 16 steps.

    Loads and the tie's strength are in kN, the joints' strengths in kNm, and stiffnesses in kNm/rad
    and kN/m. The sagging and hogging joints yield in turn, and once 2 mm of bolt slack is taken up
    the beams hang as a catenary. It fails when the chord rotation (mrad) tears a joint.
    """
    span, slack, beam_rigidity, hardening = 6.0, 0.002, 70e3, 0.01
    bending_stiffness = 1 / (1 / joint_stiffness + span / (6 * beam_rigidity))
    load = LOAD_STEPS * dynamic_factor * (dead_load + imposed_load)

    def unbalanced_force(rotation):
        elastic_moment = bending_stiffness * rotation
        moments = (
            np.minimum((1 - hardening) * elastic_moment, hogging_strength)
            + np.minimum((1 - hardening) * elastic_moment, sagging_strength)
            + 2 * hardening * elastic_moment
        )
        stretch = np.maximum(span * rotation**2 / 2 - slack, 0)
        tie_force = np.minimum(restraint_stiffness * stretch, tie_strength)
        return 2 * (moments / span + tie_force * rotation) - load

    return {"rotation": 1e3 * increasing_root(unbalanced_force, 0.0, 1.0, halvings=20).T}


@problem(
    Kind.MOSTLY_ZERO,
    inputs={
        "pressure": normal(13.3, 0.83),
        "wall": normal(22, 0.9),
        "yield_stress": lognormal(185, 0.08),
        "expansion": normal(17.5e-6, 0.6e-6),
        "film_coefficient": lognormal(6000, 0.3),
        "conductivity": lognormal(19, 0.06),
        **numbered("shock", 8, gumbel(75, 0.2)),
    },
    capacities={},
    expression="1 - strain[-1]",
    margin=lambda strain: 1 - strain[:, -1],
)
def steam_pipe_ratchet(
    pressure, wall, yield_stress, expansion, film_coefficient, conductivity, **shocks
):
    """A stainless pipe of 150 mm radius under pressure and thermal shocks, by Bree's diagram.

    Stresses are in MPa, the wall in mm, the shocks in K, and the thermal properties in SI units.
    Each of eight campaigns repeats its own shock twelve times. The wall shakes down unless the hoop
    and thermal stresses together pass the ratchet boundary. It fails at 1% of accumulated strain.
    """
    radius, modulus, poisson_ratio, cycles = 150.0, 170e3, 0.3, 12
    biot_number = 1e-3 * film_coefficient * wall / conductivity
    gradient = np.maximum(stacked("shock", shocks), 1) * biot_number / (biot_number + 1.5)
    primary = pressure * radius / wall / yield_stress
    secondary = modulus * expansion * gradient / (2 * (1 - poisson_ratio)) / yield_stress

    reserve = secondary * np.maximum(1 - primary, 0)
    one_face_yields = 2 * secondary - 4 * np.sqrt(reserve)
    both_faces_yield = 2 * (primary * secondary - 1)
    growth = np.maximum(np.where(reserve < 1, one_face_yields, both_faces_yield), 0)
    return {"strain": 100 * np.cumsum(cycles * growth * yield_stress / modulus, axis=0).T}
