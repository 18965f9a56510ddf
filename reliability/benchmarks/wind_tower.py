"""The concrete part of a hybrid wind tower, as a tapered, uncracked cantilever (N, m)."""

import numpy as np
from scipy.integrate import cumulative_trapezoid, trapezoid

from reliability.benchmarks.arrays import Array

_TOP, _HUB, _WALL = 112.05, 160.0, 0.30
_REBAR_SHARE = 0.01
_STEEL_SECTION_MASS = 1.1e5
_NOMINAL_TENDON_AREA = 36 * 9 * 140e-6  # tendons, strands in each, a strand of 15.2 mm

# Cross-sections are rows, so that points can be columns.
_HEIGHT = np.linspace(0, _TOP, 32)[:, None]
_DIAMETER = np.interp(_HEIGHT, [0, _TOP], [8.25, 4.74])
_AREA = np.pi * _WALL * (_DIAMETER - _WALL)
_INERTIA = np.pi / 64 * (_DIAMETER**4 - (_DIAMETER - 2 * _WALL) ** 4)
_VOLUME_BELOW = cumulative_trapezoid(_AREA, _HEIGHT, axis=0, initial=0)
_WEIGHT_ABOVE = 25e3 * (_VOLUME_BELOW[-1] - _VOLUME_BELOW)


def margins(
    F: Array,
    M: Array,
    m: Array,
    E_steel: Array,
    E_C65: Array,
    E_C70: Array,
    E_rebar: Array,
    E_strand: Array,
    s0: Array,
    ds: Array,
) -> dict[str, Array]:
    """One minus the utilisation in each mode. The steel section is only a weight here."""
    concrete = np.where(_HEIGHT < 30, E_C70, E_C65)
    modulus = concrete + _REBAR_SHARE * (E_rebar - concrete)
    tendon_area = _NOMINAL_TENDON_AREA * (ds / 15.2) ** 2
    weight = _WEIGHT_ABOVE + 9.81 * (m + _STEEL_SECTION_MASS)
    axial_stiffness = modulus * _AREA
    shortening = s0 * tendon_area / axial_stiffness
    shortening += weight / (axial_stiffness + E_strand * tendon_area)
    curvature = (M + F * (_HUB - _HEIGHT)) / (modulus * _INERTIA)
    bending = curvature * _DIAMETER / 2
    return {
        "compression": 1 - (concrete * (bending + shortening)).max(axis=0) / 29.7e6,
        "tension": 1 - (concrete * (bending - shortening)).max(axis=0) / 2.04e6,
        "displacement": 1 - trapezoid(curvature * (_TOP - _HEIGHT), _HEIGHT, axis=0) / 1.12,
    }
