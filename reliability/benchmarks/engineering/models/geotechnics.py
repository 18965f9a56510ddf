"""Foundations, walls and slopes, for each metre of their length (kN, m, kPa, degrees)."""

from functools import cache
from itertools import product

import numpy as np

from reliability.benchmarks.arrays import Array

# The slope is 10 m high at 1:2, with its toe at the origin and rock at -10 m. Fill lies on two
# layers of clay, whose tops are at these levels.
_SLOPE_HEIGHT = 10
_CLAY_TOPS = np.array([0, -4])
_SLICES = 800


def _bearing_resistance(
    friction_angle: Array,
    cohesion: Array | float,
    unit_weight: Array | float,
    width: Array | float,
    depth: float,
    inclination: Array,
) -> Array:
    """Of a drained strip footing. ``inclination`` is the horizontal load over the vertical."""
    angle = np.radians(friction_angle)
    friction = np.tan(angle)
    Nq = np.exp(np.pi * friction) * np.tan(np.pi / 4 + angle / 2) ** 2
    reduction = np.maximum(1 - inclination, 0)
    from_cohesion = cohesion * (Nq - 1) / friction * reduction**2
    from_overburden = unit_weight * depth * Nq * reduction**2
    from_weight = unit_weight * width * (Nq - 1) * friction * reduction**3
    return width * (from_cohesion + from_overburden + from_weight)


def strip_footing(phi: Array, coh: Array, gamma: Array, G: Array, Q: Array, H: Array) -> Array:
    """The bearing resistance less the vertical loads ``G`` and ``Q``; ``H`` is horizontal.

    The soil has the friction angle ``phi``, the cohesion ``coh`` and the unit weight ``gamma``.
    """
    load = G + Q
    inclination = H / np.maximum(load, 1)
    return (
        _bearing_resistance(phi, coh, gamma, width=1.71, depth=1.0, inclination=inclination) - load
    )


def retaining_wall(
    phi: Array, gamma: Array, q: Array, base: Array, phi_f: Array, water: Array, conc: Array
) -> Array:
    """The least margin of a gravity wall in sliding (kN), overturning (kN m) and bearing (kN).

    The backfill has the friction angle ``phi``, the unit weight ``gamma``, the surcharge ``q`` and
    ``water`` up to this height. ``base`` and ``phi_f`` are the friction angles of the wall's base
    and of the soil below it, and ``conc`` is the wall's unit weight.
    """
    height, width = 5, 2.8
    active_coefficient = np.tan(np.radians(45 - phi / 2)) ** 2
    water_height = np.minimum(water, height)
    from_soil = active_coefficient * gamma * height**2 / 2
    from_surcharge = active_coefficient * q * height
    from_water = 9.8 * water_height**2 / 2
    thrust = from_soil + from_surcharge + from_water
    moment = from_soil * height / 3 + from_surcharge * height / 2 + from_water * water_height / 3
    weight = conc * height * width
    effective_width = np.maximum(width - 2 * moment / weight, 0.01)
    resistance = _bearing_resistance(
        phi_f,
        cohesion=0,
        unit_weight=19,
        width=effective_width,
        depth=0.8,
        inclination=thrust / weight,
    )
    sliding = weight * np.tan(np.radians(base)) - thrust
    overturning = weight * width / 2 - moment
    return np.min([sliding, overturning, resistance - weight], axis=0)


@cache
def _slip_circles() -> Array:
    """What resists on each trial circle, over what drives it for a unit weight of 1: (4, circles).

    The rows are the arc's length in each of the three layers, and the normal force in the fill.
    """
    edges = np.linspace(-np.pi / 2, np.pi / 2, _SLICES + 1)
    angles = (edges[1:] + edges[:-1]) / 2
    sine, cosine = np.sin(angles), np.cos(angles)
    circles = []
    trials = product(np.linspace(2, 14, 5), (12, 15, 19, 25), np.linspace(-9.99, 6.01, 17))
    for centre_x, centre_y, lowest in trials:
        radius = centre_y - lowest
        x, y = centre_x + radius * sine, centre_y - radius * cosine
        arc = radius * np.pi / _SLICES
        heights = np.maximum(np.clip(x / 2, 0, _SLOPE_HEIGHT) - y, 0)
        weights = heights * arc * cosine
        driving = weights @ sine
        if heights.max() > 1.5 and driving > 0:
            layers = np.searchsorted(-_CLAY_TOPS, -y)
            lengths = np.bincount(layers, arc * (heights > 0), minlength=3)
            normal_force = (weights * cosine)[layers == 0].sum()
            circles.append(np.append(lengths, normal_force) / driving)
    return np.array(circles).T


def layered_slope_responses(
    c_fill: Array, phi_fill: Array, su_upper: Array, su_lower: Array, gamma: Array
) -> dict[str, Array]:
    """Fellenius' factor of safety on each trial circle.

    The fill has the cohesion ``c_fill`` and the friction angle ``phi_fill``. The clays' undrained
    strengths are ``su_upper`` and ``su_lower`` times 61.4 kPa. All have the unit weight ``gamma``.
    """
    cohesions = [cohesion / gamma for cohesion in (c_fill, 61.4 * su_upper, 61.4 * su_lower)]
    strengths = np.stack([*cohesions, np.tan(np.radians(phi_fill))], axis=-1)
    return {"safety": strengths @ _slip_circles()}


def layered_slope(
    c_fill: Array, phi_fill: Array, su_upper: Array, su_lower: Array, gamma: Array
) -> Array:
    """The least factor of safety, less one."""
    safety = layered_slope_responses(c_fill, phi_fill, su_upper, su_lower, gamma)["safety"]
    return safety.min(axis=-1) - 1
