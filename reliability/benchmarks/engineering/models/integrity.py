"""Corrosion defects, cracks and notches (N, mm, MPa)."""

import numpy as np

from reliability.benchmarks.arrays import Array
from reliability.benchmarks.engineering.models.elements import gather, shared


def _burst_pressure(
    wall: Array, diameter: Array | float, strength: Array, depth: Array, length: Array
) -> Array:
    """Of a pipe with one defect of this depth and length, in the form of DNV-RP-F101."""
    lost = np.minimum(depth / wall, 0.999)
    bulging = np.sqrt(1 + 0.31 * length**2 / (diameter * wall))
    return 2 * wall * strength / (diameter - wall) * (1 - lost) / (1 - lost / bulging)


def corroded_pipe_responses(
    t: Array, D: Array, fu: Array, d0: Array, rate: Array, length: Array
) -> dict[str, Array]:
    """The burst pressure after 15 years of a pipe of wall ``t``, diameter ``D``, strength ``fu``.

    Its defect starts at the depth ``d0``, and deepens by ``rate`` a year.
    """
    return {"burst": _burst_pressure(t, D, fu, d0 + 15 * rate, length)}


def corroded_pipe(
    t: Array, D: Array, fu: Array, d0: Array, rate: Array, length: Array, model: Array, p: Array
) -> Array:
    """The burst pressure, times its ``model`` factor, less ``p`` times 9.83 MPa."""
    return model * corroded_pipe_responses(t, D, fu, d0, rate, length)["burst"] - 9.83 * p


def ten_defects_responses(t: Array, fu: Array, **defects: Array) -> dict[str, Array]:
    """The burst pressure at each defect of a 610 mm pipe with the wall ``t`` and strength ``fu``.

    The defects have the depths ``d1`` to ``d10``, and the lengths ``l1`` to ``l10``.
    """
    depths, lengths = gather(defects, "d", 10), gather(defects, "l", 10)
    return {"burst": _burst_pressure(shared(t), 610, shared(fu), depths, lengths)}


def ten_defects(t: Array, fu: Array, p: Array, **defects: Array) -> Array:
    """The least burst pressure, less ``p`` times 10.4 MPa."""
    return ten_defects_responses(t, fu, **defects)["burst"].min(axis=-1) - 10.4 * p


def crack_life(a0: Array, lnC: Array, m: Array, stress: Array, KIc: Array) -> Array:
    """The cycles to fracture less the 655,000 applied, by Paris' law da/dN = C dK^m.

    An edge crack of depth ``a0`` grows under the range ``stress``, which lies on top of a static
    150 MPa, until its stress intensity reaches the toughness ``KIc`` (MPa mm^0.5).
    """
    geometry_factor, power = 1.12, 1 - m / 2
    critical_depth = (KIc / (geometry_factor * (stress + 150))) ** 2 / np.pi
    growth_at_unit_depth = np.exp(lnC) * (geometry_factor * stress * np.sqrt(np.pi)) ** m
    integral = (critical_depth**power - np.maximum(a0, 1e-12) ** power) / power
    return integral / growth_at_unit_depth - 655_000


def notched_plate(fy: Array, P: Array, width: Array, hole: Array, t: Array) -> Array:
    """The yield stress ``fy`` less the peak stress at a central hole, as a solver might print it.

    The plate has the thickness ``t``, and is pulled by ``P`` times 57.3 kN. The stress is rounded
    to 0.1 MPa, and has a repeatable noise of 1% that stands for a new mesh at each geometry.
    """
    concentration = 2 + (1 - hole / width) ** 3
    stress = concentration * 57.3e3 * P / ((width - hole) * t)
    noise = np.sin(9173.1 * width + 3571.7 * hole) + np.sin(7919.3 * hole - 15401.9 * t)
    return fy - np.round(stress * (1 + 0.01 * noise), 1)
