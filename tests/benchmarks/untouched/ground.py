"""Slopes, levees, walls and settling ground."""

from itertools import product

import numpy as np

from .numerics import matern_modes, solve_chain
from .problem import Kind, gumbel, lognormal, normal, numbered, problem, stacked, uniform, weibull

WATER_WEIGHT = 9.81
SLOPE_HEIGHT, SLOPE_RUN = 7.0, 14.0


def slope_surface(distance):
    """The height of the ground (m) at a distance from the toe, towards the crest."""
    return SLOPE_HEIGHT * np.clip(distance / SLOPE_RUN, 0, 1)


def slip_circle(centre_distance, centre_height, lowest_level, slices=16):
    """The slices' bases (slices, 2), and the moments of unit strength, weight and surcharge."""
    radius = centre_height - lowest_level

    def on_circle(angle):
        return centre_distance + radius * np.sin(angle), centre_height - radius * np.cos(angle)

    trial_angles = np.linspace(-1.5, 1.5, 3000)
    distance, level = on_circle(trial_angles)
    buried = trial_angles[level < slope_surface(distance)]
    slice_angle = (buried[-1] - buried[0]) / slices
    angles = buried[0] + slice_angle * (np.arange(slices) + 0.5)
    distance, level = on_circle(angles)
    width, arm = radius * slice_angle * np.cos(angles), distance - centre_distance
    return (
        np.column_stack([distance, level]),
        radius**2 * slice_angle,
        np.sum((slope_surface(distance) - level) * width * arm),
        np.sum((distance > SLOPE_RUN) * width * arm),
    )


SLIP_CIRCLES = [
    slip_circle(*circle) for circle in product((4, 7, 10), (10, 13, 17), (0, -2, -4, -6))
]
SLICE_BASES, STRENGTH_MOMENT, WEIGHT_MOMENT, SURCHARGE_MOMENT = (
    np.array(part) for part in zip(*SLIP_CIRCLES, strict=True)
)
SLICE_BASES = SLICE_BASES.reshape(-1, 2)
SLICE_DEPTHS = SLOPE_HEIGHT - SLICE_BASES[:, 1]
CLAY_MODES = matern_modes(SLICE_BASES, (18.0, 2.0), 34)


@problem(
    Kind.FIELD,
    inputs={
        **numbered("clay_mode", 34, normal(0, 1)),
        "crest_strength": lognormal(47, 0.1),
        "strength_gradient": lognormal(1.6, 0.25),
        "unit_weight": normal(18.5, 0.7),
        "surcharge": gumbel(12, 0.35),
    },
    capacities={"model_factor": lognormal(1.03, 0.05)},
    expression="model_factor * min(safety_factor) - 1",
    margin=lambda safety_factor, model_factor: model_factor * safety_factor.min(axis=1) - 1,
)
def clay_cutting_slip(crest_strength, strength_gradient, unit_weight, surcharge, **modes):
    """A 7 m cutting at 1 in 2, in clay whose undrained strength is a layered lognormal field.

    Strengths and the surcharge on the crest are in kPa, and the gradient and weight in kN/m3. It
    slides when the factor of safety of one of 36 slip circles, of 16 slices each, falls below one.
    """
    trend = crest_strength + np.outer(SLICE_DEPTHS, strength_gradient)
    strength = trend * np.exp(0.28 * CLAY_MODES @ stacked("clay_mode", modes) - 0.28**2 / 2)
    resisting = STRENGTH_MOMENT[:, None] * strength.reshape(36, 16, -1).sum(axis=1)
    driving = np.outer(WEIGHT_MOMENT, unit_weight) + np.outer(SURCHARGE_MOMENT, surcharge)
    return {"safety_factor": (resisting / driving).T}


CELL_LENGTH = 4.0
CELL_CENTRES = CELL_LENGTH * (np.arange(40) + 0.5)
AQUIFER_MODES = matern_modes(CELL_CENTRES, 35.0, 12)
BLANKET_MODES = matern_modes(CELL_CENTRES, 14.0, 22)


@problem(
    Kind.FIELD,
    inputs={
        **numbered("aquifer_mode", 12, normal(0, 1)),
        **numbered("blanket_mode", 22, normal(0, 1)),
        "river_head": gumbel(2.3, 0.16),
        "transmissivity": lognormal(180, 0.3),
        "blanket_permeability": lognormal(0.12, 0.4),
        "blanket_thickness": lognormal(4.5, 0.06),
        "entry_length": lognormal(70, 0.3),
    },
    capacities={"critical_gradient": normal(0.85, 0.05)},
    expression="critical_gradient - max(gradient)",
    margin=lambda gradient, critical_gradient: critical_gradient - gradient.max(axis=1),
)
def levee_blanket_heave(
    river_head, transmissivity, blanket_permeability, blanket_thickness, entry_length, **modes
):
    """Steady seepage through a sand aquifer under the clay blanket behind a levee.

    Units are m and days. The aquifer's transmissivity and the blanket's thickness are lognormal
    fields over 160 m, in 40 finite volumes. The blanket heaves where the upward gradient through it
    reaches the critical one.
    """
    aquifer = transmissivity * np.exp(0.5 * AQUIFER_MODES @ stacked("aquifer_mode", modes))
    blanket = blanket_thickness * np.exp(0.22 * BLANKET_MODES @ stacked("blanket_mode", modes))
    links = 2 / (CELL_LENGTH / aquifer[:-1] + CELL_LENGTH / aquifer[1:])
    entry = 1 / (entry_length / transmissivity + CELL_LENGTH / 2 / aquifer[0])

    leakage = blanket_permeability * CELL_LENGTH / blanket
    leakage[-1] += np.sqrt(aquifer[-1] * blanket_permeability / blanket[-1])  # the land beyond
    leakage[0] += entry
    inflow = np.zeros_like(leakage)
    inflow[0] = entry * river_head
    return {"gradient": (solve_chain(links, leakage, inflow) / blanket).T}


@problem(
    Kind.MOSTLY_ZERO,
    inputs={
        "peak_acceleration": lognormal(0.047, 0.55),
        "magnitude": uniform(5.5, 7.5),
        "water_depth": uniform(0.8, 2.0),
        "unit_weight": normal(19, 0.6),
        "hammer_efficiency": lognormal(1.0, 0.1),
        "resistance_model": lognormal(1.1, 0.13),
        **numbered("blow_count", 8, lognormal(17, 0.25)),
    },
    capacities={"tolerable_settlement": lognormal(100, 0.2)},
    expression="tolerable_settlement - settlement[0]",
    margin=lambda settlement, tolerable_settlement: tolerable_settlement - settlement[:, 0],
)
def tank_site_liquefaction(
    peak_acceleration,
    magnitude,
    water_depth,
    unit_weight,
    hammer_efficiency,
    resistance_model,
    **blow_counts,
):
    """Eight 1.5 m layers of sand under a storage tank, which reconsolidate after an earthquake.

    The acceleration is in g, the depth in m and the weight in kN/m3. A layer whose factor of safety
    against liquefaction is above two does not strain. The settlement (mm) is given at the top of
    each layer, and the tank's pipework fails when that of the surface is more than it tolerates.
    """
    layer_thickness = 1.5
    depth = 2 + layer_thickness * (np.arange(8)[:, None] + 0.5)
    total_stress = unit_weight * depth
    effective_stress = total_stress - WATER_WEIGHT * (depth - water_depth)
    demand = 0.65 * peak_acceleration * total_stress / effective_stress * (1 - 0.012 * depth)

    blows = np.clip(hammer_efficiency * stacked("blow_count", blow_counts), 1, 40)
    resistance = np.exp(
        blows / 14.1 + (blows / 126) ** 2 - (blows / 23.6) ** 3 + (blows / 25.4) ** 4 - 2.8
    )
    duration_factor = 6.9 * np.exp(-magnitude / 4) - 0.058
    safety = resistance_model * resistance * duration_factor / demand

    flow_safety = 0.032 + 0.69 * np.sqrt(np.maximum(blows, 7)) - 0.13 * np.maximum(blows, 7)
    shear_strain = 0.035 * np.maximum(2 - safety, 0) * (1 - flow_safety)
    shear_strain = np.minimum(shear_strain / np.maximum(safety - flow_safety, 1e-9), 0.08)
    compression = 1.5 * np.exp(-0.369 * np.sqrt(blows)) * shear_strain * layer_thickness
    return {"settlement": 1e3 * np.cumsum(compression[::-1], axis=0)[::-1].T}


def wall_margin(thrust, weight, eccentricity, stem_moment, base_friction, key, bearing, stem):
    sliding = np.maximum(base_friction * weight, key) / thrust - 1
    effective_share = 1 - 2 * np.abs(eccentricity) / 3.8
    sinking = bearing * 3.8 * effective_share * (1 - 0.7 * thrust / weight) ** 3 / weight - 1
    return np.minimum.reduce([sliding, sinking, 1 - stem_moment / stem])


@problem(
    Kind.SEVERAL_RESPONSES,
    inputs={
        "friction_angle": lognormal(34, 0.07),
        "fill_weight": normal(19, 0.9),
        "surcharge": gumbel(10, 0.35),
        "water_level": weibull(0.7, 0.7),
        "compaction_pressure": lognormal(4, 0.4),
        "retained_height": normal(5.0, 0.08),
    },
    capacities={
        "base_friction": lognormal(0.66, 0.11),
        "key": lognormal(215, 0.22),
        "bearing": lognormal(1250, 0.25),
        "stem": lognormal(460, 0.1),
    },
    expression="min(max(base_friction * weight, key) / thrust - 1, "
    "bearing * (3.8 - 2 * abs(eccentricity)) * (1 - 0.7 * thrust / weight)^3 / weight - 1, "
    "1 - stem_moment / stem)",
    margin=wall_margin,
)
def cantilever_retaining_wall(
    friction_angle, fill_weight, surcharge, water_level, compaction_pressure, retained_height
):
    """A concrete retaining wall on a 3.8 m base, with a poorly drained granular fill.

    Units are kN, m and degrees, for a metre of wall. It fails when the stem breaks in bending, when
    the ground gives way under the eccentric and inclined load, or when it slides, for which both
    the friction of the base and the brittle shear key must be overcome.
    """
    base, heel, thickness, concrete_weight = 3.8, 2.5, 0.45, 24.5
    active = np.tan(np.radians(45 - friction_angle / 2)) ** 2

    def earth_pressure(height, water):
        """The force on the upper `height` of the wall, and its moment about that level."""
        triangle = active * fill_weight * height**2 / 2
        rectangle = active * surcharge * height
        flooded = (1 - active) * WATER_WEIGHT * water**2 / 2
        moment = triangle * height / 3 + rectangle * height / 2 + flooded * water / 3
        return triangle + rectangle + flooded, moment

    water = np.minimum(water_level, retained_height)
    thrust, overturning = earth_pressure(retained_height + thickness, water + thickness)
    _, stem_moment = earth_pressure(retained_height, water)

    loads_and_arms_from_toe = [
        (concrete_weight * thickness * base, base / 2),
        (concrete_weight * thickness * retained_height, base - heel - thickness / 2),
        (fill_weight * heel * retained_height, base - heel / 2),
        (-WATER_WEIGHT * (water + thickness) * base / 2, 2 * base / 3),
    ]
    weight = sum(load for load, _ in loads_and_arms_from_toe)
    restoring = sum(load * arm for load, arm in loads_and_arms_from_toe)
    return {
        "thrust": thrust,
        "weight": weight,
        "eccentricity": base / 2 - (restoring - overturning) / weight,
        "stem_moment": stem_moment + compaction_pressure * retained_height**2 / 2,
    }


@problem(
    Kind.SKEWED,
    inputs={
        "peat_thickness": lognormal(4, 0.3),
        "compression_ratio": lognormal(0.25, 0.3),
        "creep_ratio": lognormal(0.035, 0.45),
        "consolidation": lognormal(4, 0.8),
        "smear": weibull(2.0, 0.7),
        "initial_stress": lognormal(28, 0.3),
        "fill_load": gumbel(55, 0.15),
        "waiting_time": weibull(0.9, 0.3),
    },
    capacities={"allowance": lognormal(1000, 0.1)},
    expression="allowance - settlement",
    margin=lambda settlement, allowance: allowance - settlement,
)
def embankment_residual_settlement(
    peat_thickness,
    compression_ratio,
    creep_ratio,
    consolidation,
    smear,
    initial_stress,
    fill_load,
    waiting_time,
):
    """A haul road's embankment on peat with vertical drains, opened after a waiting time.

    Units are m, kPa and years. What is left of the radial consolidation at the opening, and 30
    years of creep, give the settlement (mm). It fails when this uses up the freeboard allowed.
    """
    drained_diameter, service_life = 1.6, 30.0
    drain_factor = np.log(drained_diameter / 0.06) - 0.75 + smear
    time_constant = drained_diameter**2 * drain_factor / (8 * consolidation)
    primary = compression_ratio * np.log10(1 + fill_load / initial_stress)
    outstanding = np.exp(-waiting_time / time_constant) * -np.expm1(-service_life / time_constant)
    creep_cycles = np.log10(1 + service_life / (waiting_time + 3 * time_constant))
    strain = primary * outstanding + creep_ratio * compression_ratio * creep_cycles
    return {"settlement": 1e3 * peat_thickness * -np.expm1(-strain)}
