"""Beams, columns, slabs and trusses."""

from functools import cache

import numpy as np

from reliability.benchmarks.arrays import Array
from reliability.benchmarks.engineering.models.elements import gather, shared

# The ten-bar truss has two square bays (in). Nodes count from 0; the last two are on the wall.
_NODES = np.array([(720, 360), (720, 0), (360, 360), (360, 0), (0, 360), (0, 0)], dtype=float)
_BARS = np.array([(4, 2), (2, 0), (5, 3), (3, 1), (2, 3), (0, 1), (4, 3), (5, 2), (2, 1), (3, 0)])
_FREE_NODES = 4
_YEARS = np.arange(1, 21)


def cantilever(w: Array, h: Array) -> Array:
    """The allowed tip deflection, 1/325 of the span, less the actual one (mm).

    ``w`` is the load on the top face (Pa), and ``h`` the depth of the section (mm).
    """
    span, modulus = 6000.0, 2.6e10
    return span / 325 - 1.5 * span**4 * w / (modulus * np.maximum(h, 1.0) ** 3)


def steel_column(
    fy: Array, P1: Array, P2: Array, P3: Array, B: Array, D: Array, H: Array, bow: Array, E: Array
) -> Array:
    """The yield stress ``fy`` less the stress in a flange at mid-height (N, mm).

    The section is two flanges of width ``B`` and thickness ``D``, a distance ``H`` apart. The
    loads ``P1`` to ``P3`` amplify the initial ``bow`` as they near the Euler load.
    """
    length = 7500.0
    load, flange_area = P1 + P2 + P3, B * D
    euler_load = np.pi**2 * E * flange_area * H**2 / (2 * length**2)
    deflection = bow / np.maximum(1 - load / euler_load, 0.01)
    return fy - load / flange_area * (0.5 + deflection / H)


def load_combination_responses(
    G: Array, Qs: Array, Qt: Array, vb: Array, cp: Array
) -> dict[str, Array]:
    """The bending moment (kN m) of the permanent, sustained and transient loads, and the wind.

    ``vb`` is the wind speed (m/s), and ``cp`` a factor on its pressure.
    """
    return {"effect": G + Qs + Qt + 0.07 * cp * vb**2}


def load_combination(
    thR: Array,
    fy: Array,
    W: Array,
    thE: Array,
    G: Array,
    Qs: Array,
    Qt: Array,
    vb: Array,
    cp: Array,
) -> Array:
    """The resisting moment less the acting one (kN m), with model factors ``thR`` and ``thE``.

    ``fy`` is the yield stress (MPa), and ``W`` the section modulus over its nominal 1.53e6 mm^3.
    """
    return 1.53 * thR * fy * W - thE * load_combination_responses(G, Qs, Qt, vb, cp)["effect"]


def slab_punching(
    fc: Array, d: Array, rho: Array, model: Array, G: Array, Q: Array, ecc: Array
) -> Array:
    """The punching resistance, times its ``model`` factor, less the column's reaction (kN).

    The slab has the strength ``fc`` (MPa), the effective depth ``d`` (mm) and the reinforcement
    ratio ``rho``. ``G`` and ``Q`` are its loads (kPa), and ``ecc`` allows for their eccentricity.
    """
    column_perimeter, loaded_area = 1600, 45.8  # mm, m^2
    shear_strength = 0.18 * (1 + np.sqrt(200 / d)) * (100 * rho * fc) ** (1 / 3)
    control_perimeter = column_perimeter + 4 * np.pi * d
    return model * shear_strength * control_perimeter * d / 1e3 - ecc * loaded_area * (G + Q)


@cache
def _ten_bar_geometry() -> tuple[Array, Array]:
    """The bars' elongations for unit displacements of the free nodes (10, 8), and their lengths."""
    start, end = _BARS.T
    axes = _NODES[end] - _NODES[start]
    lengths = np.linalg.norm(axes, axis=1)
    incidence = np.eye(len(_NODES))[end] - np.eye(len(_NODES))[start]
    elongations = incidence[:, :_FREE_NODES, None] * (axes / lengths[:, None])[:, None]
    return elongations.reshape(len(_BARS), -1), lengths


def ten_bar_responses(P1: Array, P2: Array, **areas: Array) -> dict[str, Array]:
    """The stress in each bar (ksi), for the areas ``A1`` to ``A10`` (in^2).

    ``P1`` hangs from the outer lower node, and ``P2`` from the inner one (kip). Young's modulus is
    the same in all bars, and so cancels.
    """
    elongations, lengths = _ten_bar_geometry()
    bar_stiffness = gather(areas, "A", len(_BARS)) / lengths
    stiffness = (elongations.T * bar_stiffness[..., None, :]) @ elongations
    forces = np.zeros(stiffness.shape[:-1])
    forces[..., 3], forces[..., 7] = -P1, -P2
    displacements = np.linalg.solve(stiffness, forces[..., None])[..., 0]
    return {"stress": displacements @ elongations.T / lengths}


def ten_bar(P1: Array, P2: Array, fy: Array, **areas: Array) -> Array:
    """The strength, ``fy`` times 49.1 ksi, less the largest stress in any bar."""
    return 49.1 * fy - np.abs(ten_bar_responses(P1, P2, **areas)["stress"]).max(axis=-1)


def corroding_beam_responses(fy: Array, b: Array, h: Array, rate: Array) -> dict[str, Array]:
    """The plastic moment that the beam's own weight leaves free in each of 20 years (N m).

    The section is ``b`` by ``h`` (m), yields at ``fy`` (Pa), and loses ``rate`` (m) a year on each
    face. The beam is simply supported.
    """
    span, unit_weight = 5, 78500
    loss = 2 * shared(rate) * _YEARS
    plastic_modulus = (shared(b) - loss) * np.maximum(shared(h) - loss, 0) ** 2 / 4
    own_moment = unit_weight * b * h * span**2 / 8
    return {"capacity": shared(fy) * plastic_modulus - shared(own_moment)}


def corroding_beam(fy: Array, b: Array, h: Array, rate: Array, **loads: Array) -> Array:
    """The least margin of any year (N m). ``F1`` to ``F20`` are midspan loads over 3620 N."""
    moments = 3620 * gather(loads, "F", len(_YEARS)) * 5 / 4
    return (corroding_beam_responses(fy, b, h, rate)["capacity"] - moments).min(axis=-1)


def snap_through(E: Array, A: Array, rise: Array, G: Array, snow: Array) -> Array:
    """150 mm less the crown's displacement in a shallow von Mises truss of two bars.

    The bars have the modulus ``E`` (kPa), the area ``A`` (m^2) and the ``rise`` (m). The crown
    carries ``G`` (kN), and ``snow`` times 12.9 kN.
    """
    half_span = 2.5
    limit_load = 2 * E * A / np.sqrt(27) * (rise / np.hypot(rise, half_span)) ** 3
    load = (G + 12.9 * snow) / limit_load
    # Equilibrium is a cubic in the crown's height. Past the limit load, one real root is left.
    standing = np.cos(np.arccos(np.clip(-load, -1, 1)) / 3)
    snapped = -np.sign(load) * np.cosh(np.arccosh(np.maximum(np.abs(load), 1)) / 3)
    height = rise * 2 / np.sqrt(3) * np.where(np.abs(load) < 1, standing, snapped)
    return 150 - 1e3 * (rise - height)
