"""Parts that touch, or do not."""

from itertools import product

import numpy as np

from .numerics import increasing_root
from .problem import Kind, gumbel, lognormal, normal, numbered, problem, stacked


@problem(
    Kind.CONTACT,
    inputs={
        "radial_load": gumbel(101, 0.2),
        "clearance": normal(70, 15),
        "ring_heating": gumbel(12, 0.4),
        "ovality": normal(0, 18),
        "misalignment": normal(0.15, 0.35),
        "crown": lognormal(8, 0.25),
    },
    capacities={"pressure_limit": lognormal(2900, 0.05)},
    expression="pressure_limit - max(pressure)",
    margin=lambda pressure, pressure_limit: pressure_limit - pressure.max(axis=1),
)
def gearbox_roller_bearing(radial_load, clearance, ring_heating, ovality, misalignment, crown):
    """A cylindrical bearing of 22 crowned rollers in an oval housing, on a tilted shaft.

    The load is in kN, the clearance, ovality and crown in micrometres, the heating of the inner
    ring in K, and the tilt in mrad. By symmetry twelve rollers are modelled, each as four slices
    that carry only compression. The raceway is dented when a Hertz pressure (MPa) passes its limit.
    """
    slice_length, slice_stiffness = 8.0, 0.125  # mm, and kN per micrometre
    contact_modulus, contact_radius = 115e3, 10.4  # MPa and mm
    angle = np.repeat(2 * np.pi * np.arange(12) / 22, 4)[:, None]
    position = np.tile(slice_length * (np.arange(4) - 1.5), 12)[:, None]
    rollers = np.repeat([1] + [2] * 10 + [1], 4)
    towards_load = np.cos(angle)

    gap = (
        (clearance - 1.9 * ring_heating) / 2
        + ovality / 2 * np.cos(2 * angle)
        + crown * (position / (2 * slice_length)) ** 2
        - misalignment * position * towards_load
    )

    def slice_forces(shaft_movement):
        return slice_stiffness * np.maximum(shaft_movement * towards_load - gap, 0)

    def unbalanced_force(shaft_movement):
        return (rollers * towards_load[:, 0]) @ slice_forces(shaft_movement) - radial_load

    line_load = 1e3 * slice_forces(increasing_root(unbalanced_force, -100.0, 900.0, halvings=20))
    line_load = line_load / slice_length
    return {"pressure": np.sqrt(line_load * contact_modulus / (np.pi * contact_radius)).T}


PIPE_LENGTH, VALVE_POSITION = 30.0, 8.75
PIPE_STATIONS = np.linspace(0, PIPE_LENGTH, 49)[1:-1]
REST_POSITIONS = np.array([5.0, 11.25, 17.5, 23.75])


def point_load_moment(at, load_at):
    """The moments (at, load_at) in the pipe without its rests, under unit loads."""
    near, far = np.minimum.outer(at, load_at), np.maximum.outer(at, load_at)
    return near * (PIPE_LENGTH - far) / PIPE_LENGTH


def point_load_sag(at, load_at):
    """The sags (at, load_at) of the pipe without its rests, for unit loads and rigidity."""
    near, beyond = np.minimum.outer(at, load_at), PIPE_LENGTH - np.maximum.outer(at, load_at)
    return near * beyond * (PIPE_LENGTH**2 - near**2 - beyond**2) / (6 * PIPE_LENGTH)


def rest_reactions(overlap):
    """The reactions (4, n) of the rests, from how far the free pipe would sag through them.

    The overlap is multiplied by the rigidity. Of the 16 sets of rests that might touch, the right
    one has no rest that pulls and none that is passed through.
    """
    flexibility = point_load_sag(REST_POSITIONS, REST_POSITIONS)
    reactions, least_violation = np.zeros_like(overlap), np.inf
    for state in product((False, True), repeat=4):
        touching = np.array(state)
        trial = np.zeros_like(overlap)
        trial[touching] = np.linalg.inv(flexibility[touching][:, touching]) @ overlap[touching]
        penetration = (overlap - flexibility @ trial) / flexibility.diagonal()[:, None]
        violation = np.maximum(-trial, penetration).max(axis=0)
        reactions = np.where(violation < least_violation, trial, reactions)
        least_violation = np.minimum(violation, least_violation)
    return reactions


@problem(
    Kind.CONTACT,
    inputs={
        "line_weight": normal(0.85, 0.07),
        "valve_weight": lognormal(5, 0.15),
        "nozzle_rise": gumbel(22, 0.35),
        **numbered("settlement", 4, lognormal(9, 0.8)),
    },
    capacities={"allowable_stress": lognormal(103, 0.08)},
    expression="allowable_stress - max(abs(stress))",
    margin=lambda stress, allowable_stress: allowable_stress - np.abs(stress).max(axis=1),
)
def process_pipe_lift_off(line_weight, valve_weight, nozzle_rise, **settlements):
    """A 30 m pipe of 219 mm with a valve, pinned at both ends and lying on four rests.

    Weights are in kN/m and kN. The nozzle at one end rises (mm) as its vessel heats, and each rest
    settles (mm), so that the pipe lifts off some of them. It fails when the bending stress (MPa) at
    one of 47 stations exceeds the allowable one.
    """
    rigidity, section_modulus = 6040.0, 0.276  # kNm2 and litres
    rests, stations = REST_POSITIONS, PIPE_STATIONS
    uniform_sag = rests * (PIPE_LENGTH**3 - 2 * PIPE_LENGTH * rests**2 + rests**3) / 24
    clearance = np.outer(1 - rests / PIPE_LENGTH, nozzle_rise) + stacked("settlement", settlements)
    overlap = (
        np.outer(uniform_sag, line_weight)
        + np.outer(point_load_sag(rests, VALVE_POSITION), valve_weight)
        - 1e-3 * rigidity * clearance
    )
    moment = (
        np.outer(stations * (PIPE_LENGTH - stations) / 2, line_weight)
        + np.outer(point_load_moment(stations, VALVE_POSITION), valve_weight)
        - point_load_moment(stations, rests) @ rest_reactions(overlap)
    )
    return {"stress": moment.T / section_modulus}
