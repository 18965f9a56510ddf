"""Elastic frames, towers and girders, and the loads on them."""

from itertools import product

import numpy as np

from .problem import Kind, gumbel, lognormal, normal, numbered, problem, stacked, uniform, weibull

STOREY_HEIGHT, BAY_WIDTH = 3.6, 7.0


def frame_compatibility():
    """The end rotations about the chord (15, 2, 15) of nine columns and then six beams.

    The unknowns are the clockwise rotations of twelve joints, level by level from the ground, and
    the sways of three floors. No member changes its length.
    """
    joint = np.eye(15)[:12].reshape(4, 3, 15)
    sway = np.vstack([np.zeros(15), np.eye(15)[12:]])
    chord = np.diff(sway, axis=0) / STOREY_HEIGHT
    columns = [
        joint[storey : storey + 2, line] - chord[storey]
        for storey, line in product(range(3), range(3))
    ]
    beams = [joint[level, bay : bay + 2] for level, bay in product(range(1, 4), range(2))]
    return np.array(columns + beams)


FRAME_ROTATIONS = frame_compatibility()
FRAME_LENGTHS = np.array([STOREY_HEIGHT] * 9 + [BAY_WIDTH] * 6)
FRAME_DEPTHS = np.array([0.26, 0.30, 0.26] * 3 + [0.40] * 4 + [0.36] * 2)
FRAME_UNIT_MOMENTS = np.array([[4, 2], [2, 4]]) @ FRAME_ROTATIONS / FRAME_LENGTHS[:, None, None]
FRAME_UNIT_STIFFNESS = FRAME_ROTATIONS.transpose(0, 2, 1) @ FRAME_UNIT_MOMENTS


@problem(
    Kind.LINEAR,
    inputs={
        "outer_inertia": lognormal(14900, 0.05),
        "inner_inertia": lognormal(25200, 0.05),
        "floor_inertia": lognormal(23100, 0.05),
        "roof_inertia": lognormal(16300, 0.05),
        "base_stiffness": lognormal(30e3, 0.35),
        "dead_load": normal(22, 1.8),
        "wind_load": gumbel(25.5, 0.3),
        **numbered("imposed", 6, gumbel(9, 0.35)),
    },
    capacities={"yield_stress": lognormal(385, 0.07), "drift_capacity": lognormal(42, 0.15)},
    expression="min(1 - max(abs(stress)) / yield_stress, 1 - max(abs(drift)) / drift_capacity)",
    margin=lambda stress, drift, yield_stress, drift_capacity: np.minimum(
        1 - np.abs(stress).max(axis=1) / yield_stress,
        1 - np.abs(drift).max(axis=1) / drift_capacity,
    ),
)
def office_moment_frame(
    outer_inertia,
    inner_inertia,
    floor_inertia,
    roof_inertia,
    base_stiffness,
    dead_load,
    wind_load,
    **imposed,
):
    """A steel frame of three storeys and two bays on semi-rigid bases, by slope deflection.

    Inertias are in cm4, the bases' stiffness in kNm/rad, the beams' loads in kN/m and the wind in
    kN a floor. It fails when the bending stress (MPa) at one of 30 member ends reaches yield, or
    when the drift of a storey (mm) breaks the cladding.
    """
    columns = [outer_inertia, inner_inertia, outer_inertia] * 3
    inertia = 1e-8 * np.column_stack(columns + [floor_inertia] * 4 + [roof_inertia] * 2)
    rigidity = 210e6 * inertia
    stiffness = np.tensordot(rigidity, FRAME_UNIT_STIFFNESS, axes=1)
    stiffness[:, range(3), range(3)] += base_stiffness[:, None]

    line_load = (dead_load + stacked("imposed", imposed)).T * [1, 1, 1, 1, 0.7, 0.7]
    fixed_end_moment = np.zeros((len(dead_load), 15, 2))
    fixed_end_moment[:, 9:] = line_load[:, :, None] * BAY_WIDTH**2 / 12 * [-1, 1]
    load = -np.tensordot(fixed_end_moment, FRAME_ROTATIONS, axes=2)
    load[:, 12:] += np.outer(wind_load, [1.0, 1.15, 0.65])

    movement = np.linalg.solve(stiffness, load[:, :, None])[:, :, 0]
    moment = rigidity[:, :, None] * np.inner(movement, FRAME_UNIT_MOMENTS) + fixed_end_moment
    stress = 1e-3 * moment * (FRAME_DEPTHS / 2 / inertia)[:, :, None]
    drift = 1e3 * np.diff(movement[:, 12:], axis=1, prepend=0)
    return {"stress": stress.reshape(-1, 30), "drift": drift}


TOWER_BEARINGS = 2 * np.pi / 3 * np.arange(3)


def tower_geometry():
    """The bars' lengths (36,), and their extensions (36, 27) by the movements of nine free nodes.

    Each of the three panels has three legs, three struts and six braces, in this order.
    """
    nodes = np.array(
        [
            (radius * np.cos(bearing), radius * np.sin(bearing), height)
            for height, radius in [(0, 2.2), (7, 1.7), (13, 1.3), (18, 1.0)]
            for bearing in TOWER_BEARINGS
        ]
    )
    bars = []
    for foot in (0, 3, 6):
        head = foot + 3
        bars += [(foot + leg, head + leg) for leg in range(3)]
        bars += [(head + leg, head + (leg + 1) % 3) for leg in range(3)]
        bars += [(foot + leg, head + (leg + turn) % 3) for leg, turn in product(range(3), (1, 2))]
    incidence = np.array([np.eye(12)[end] - np.eye(12)[start] for start, end in bars])
    axes = incidence @ nodes
    lengths = np.linalg.norm(axes, axis=1)
    extensions = incidence[:, 3:, None] * (axes / lengths[:, None])[:, None]
    return lengths, extensions.reshape(36, 27)


TOWER_LENGTHS, TOWER_EXTENSIONS = tower_geometry()
TOWER_UNIT_STIFFNESS = TOWER_EXTENSIONS[:, :, None] * TOWER_EXTENSIONS[:, None]
TOWER_BUCKLING_REDUCTION = np.tile([0.62] * 3 + [0.55] * 3 + [0.22] * 6, 3)


@problem(
    Kind.LINEAR,
    inputs={
        "lower_leg": lognormal(17, 0.05),
        "middle_leg": lognormal(13, 0.05),
        "upper_leg": lognormal(8.5, 0.05),
        "strut": lognormal(4.5, 0.06),
        "brace": lognormal(5.5, 0.06),
        "wind_speed": gumbel(24.5, 0.11),
        "wind_bearing": uniform(0, 2 * np.pi),
        "lattice_drag": lognormal(2.3, 0.12),
        "antenna_area": lognormal(7, 0.15),
        "antenna_offset": normal(0, 0.45),
        "equipment": normal(22, 3),
        "ice": weibull(5, 0.8),
    },
    capacities={"joint_strength": lognormal(160, 0.12), "bar_strength": lognormal(430, 0.11)},
    expression="min(1 - max(stress) / joint_strength, 1 - max(buckling_demand) / bar_strength)",
    margin=lambda stress, buckling_demand, joint_strength, bar_strength: np.minimum(
        1 - stress.max(axis=1) / joint_strength,
        1 - buckling_demand.max(axis=1) / bar_strength,
    ),
)
def antenna_lattice_tower(
    lower_leg,
    middle_leg,
    upper_leg,
    strut,
    brace,
    wind_speed,
    wind_bearing,
    lattice_drag,
    antenna_area,
    antenna_offset,
    equipment,
    ice,
):
    """A three-legged space truss, 18 m high, in wind from any side, by the stiffness method.

    Bar areas are in cm2, the wind in m/s, the antennas' drag area in m2, their offset across the
    wind in m, and weights in kN. It fails when one of 36 bars tears its bolted joint or buckles.
    The demand for buckling is the compressive stress (MPa) over the bar's reduction factor.
    """
    panels = [[leg] * 3 + [strut] * 3 + [brace] * 6 for leg in (lower_leg, middle_leg, upper_leg)]
    area = 1e-4 * np.concatenate(panels).T
    modulus = 210e6
    stiffness = np.tensordot(modulus * area / TOWER_LENGTHS, TOWER_UNIT_STIFFNESS, axes=1)

    gust_pressure = 0.625e-3 * 2.1 * wind_speed**2
    antenna_drag = gust_pressure * antenna_area
    drag = np.outer(gust_pressure * lattice_drag * (1 + 0.015 * ice), [2.6, 2.3, 1.0])
    drag[:, 2] += antenna_drag
    weight = np.array([7.0, 5.0, 2.0]) + np.outer(ice, [0.4, 0.3, 0.3])
    weight[:, 2] += equipment
    resultant = np.stack(
        [drag * np.cos(wind_bearing)[:, None], drag * np.sin(wind_bearing)[:, None], -weight],
        axis=2,
    )
    load = np.repeat(resultant[:, :, None] / 3, 3, axis=2)  # by point, level, leg and axis
    twisting_force = antenna_drag * antenna_offset / 3  # on each top node, 1 m from the axis
    load[:, 2, :, 0] -= np.outer(twisting_force, np.sin(TOWER_BEARINGS))
    load[:, 2, :, 1] += np.outer(twisting_force, np.cos(TOWER_BEARINGS))

    movement = np.linalg.solve(stiffness, load.reshape(-1, 27, 1))[:, :, 0]
    stress = 1e-3 * modulus * (movement @ TOWER_EXTENSIONS.T) / TOWER_LENGTHS
    return {"stress": stress, "buckling_demand": -stress / TOWER_BUCKLING_REDUCTION}


def runway_margin(major_moment, minor_moment, critical_moment, wheel_load, yield_stress, web):
    buckling_moment = 1 / np.sqrt(1 / (3.2 * yield_stress) ** 2 + 1 / critical_moment**2)
    return np.minimum(
        1 - major_moment / buckling_moment - minor_moment / (0.42 * yield_stress),
        1 - wheel_load / (web * np.sqrt(yield_stress / 355)),
    )


@problem(
    Kind.SEVERAL_RESPONSES,
    inputs={
        "hoist_load": gumbel(95, 0.14),
        "dynamic_factor": lognormal(1.15, 0.06),
        "crane_weight": normal(120, 7),
        "hook_approach": uniform(1.0, 4.0),
        "surge_ratio": weibull(0.06, 0.5),
        "rail_offset": normal(0, 12),
        "flange": normal(23, 0.7),
        "end_fixity": uniform(0.75, 1.0),
    },
    capacities={"yield_stress": lognormal(390, 0.07), "web": lognormal(255, 0.12)},
    expression="min(1 - major_moment * sqrt(1 / (3.2 * yield_stress)^2 + 1 / critical_moment^2)"
    " - minor_moment / (0.42 * yield_stress), 1 - wheel_load / (web * sqrt(yield_stress / 355)))",
    margin=runway_margin,
)
def crane_runway_girder(
    hoist_load,
    dynamic_factor,
    crane_weight,
    hook_approach,
    surge_ratio,
    rail_offset,
    flange,
    end_fixity,
):
    """A rolled runway girder of 8 m span under two wheels of an 18 m overhead crane.

    Loads are in kN, the hook's approach in m, and the rail's offset and the flange in mm. It fails
    by lateral-torsional buckling under the moments (kNm) about both axes, or when a wheel (kN)
    cripples the web. The section moduli in the formula are in litres.
    """
    span, wheelbase, flange_width, lever_arm = 8.0, 3.0, 0.30, 0.467
    modulus, shear_modulus = 210e6, 81e6
    lifted = dynamic_factor * hoist_load + 15
    wheel_load = crane_weight / 4 + lifted * (1 - hook_approach / 18) / 2
    moment_per_wheel = (span - wheelbase / 2) ** 2 / (2 * span)
    flange_force = wheel_load * (1.25 * surge_ratio + 1e-3 * rail_offset / lever_arm)

    thickness = 1e-3 * flange
    minor_inertia = thickness * flange_width**3 / 6
    torsion_constant = 1.2 * (2 * flange_width * thickness**3 + lever_arm * 0.012**3) / 3
    euler_load = np.pi**2 * modulus * minor_inertia / (end_fixity * span) ** 2
    load_height = 0.15  # half the height of the wheels above the shear centre
    arm = np.sqrt(lever_arm**2 / 4 + shear_modulus * torsion_constant / euler_load + load_height**2)
    return {
        "major_moment": wheel_load * moment_per_wheel + 2.0 * span**2 / 8,
        "minor_moment": np.abs(flange_force) * moment_per_wheel,
        "critical_moment": 1.2 * euler_load * (arm - load_height),
        "wheel_load": wheel_load,
    }


@problem(
    Kind.SKEWED,
    inputs={
        "ice_thickness": weibull(0.45, 0.45),
        "flexural_strength": lognormal(450, 0.4),
        "ice_modulus": lognormal(4e6, 0.4),
        "friction": lognormal(0.12, 0.5),
        "rubble_height": gumbel(2.5, 0.3),
        "rubble_cohesion": lognormal(3, 0.9),
        "rafting": lognormal(0.25, 0.9),
        "model_factor": lognormal(0.95, 0.25),
    },
    capacities={"resistance": lognormal(20, 0.1)},
    expression="resistance - ice_force",
    margin=lambda ice_force, resistance: resistance - ice_force,
)
def lighthouse_ice_cone(
    ice_thickness,
    flexural_strength,
    ice_modulus,
    friction,
    rubble_height,
    rubble_cohesion,
    rafting,
    model_factor,
):
    """A lighthouse with a 50 degree cone, 7 m wide, that breaks drifting ice in bending.

    Lengths are in m, and the strength, modulus and cohesion in kPa. Rafting thickens the sheet by a
    fraction. The horizontal force (MN) breaks the sheet, pushes the blocks up the slope and lifts
    the rubble. The foundation fails when it exceeds the resistance.
    """
    width, slope, ice_weight, water_weight = 7.0, np.radians(50), 8.9, 10.1
    thickness = ice_thickness * (1 + rafting)
    friction_angle = 0.6 * np.tanh(friction / 0.6)  # rough ice is crushed smooth
    thrust_ratio = np.tan(slope + friction_angle)
    elastic_length = (ice_modulus * thickness**3 / (12 * 0.91 * water_weight)) ** 0.25
    crack_length = width + np.pi**2 / 4 * elastic_length
    breaking = 0.68 * flexural_strength * crack_length
    breaking = breaking * (water_weight * thickness**5 / ice_modulus) ** 0.25
    riding_up = width * ice_weight * thickness * rubble_height / np.sin(slope)
    rubble = width * rubble_height * (0.09 * ice_weight * rubble_height + 0.3 * rubble_cohesion)
    return {"ice_force": 1e-3 * model_factor * thrust_ratio * (breaking + riding_up + rubble)}
