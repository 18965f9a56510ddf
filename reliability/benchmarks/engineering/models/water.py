"""Rivers, dikes and groundwater. Lengths and levels are in m."""

import numpy as np

from reliability.benchmarks.arrays import Array

_GRAVITY = 9.81


def river_flood(Q: Array, Ks: Array, Zv: Array, Zm: Array, L: Array, B: Array) -> Array:
    """The level of the dike's crest less that of the water, by Manning and Strickler.

    The flow ``Q`` (m^3/s) runs through a reach of length ``L``, width ``B`` and Strickler
    coefficient ``Ks``, whose bed falls from ``Zm`` to ``Zv``.
    """
    bank, dike_height = 55.5, 2.78
    depth = (np.maximum(Q, 0) / (B * Ks * np.sqrt((Zm - Zv) / L))) ** 0.6
    return bank + dike_height - Zv - depth


def borehole(
    rw: Array, r: Array, Tu: Array, Hu: Array, Tl: Array, Hl: Array, L: Array, Kw: Array
) -> Array:
    """268 m^3 a year less the flow from an upper aquifer to a lower one.

    They have the transmissivities ``Tu`` and ``Tl`` (m^2 a year), and the heads ``Hu`` and ``Hl``.
    The hole has the radius ``rw``, the radius of influence ``r``, the length ``L`` and the
    conductivity ``Kw`` (m a year).
    """
    radius = np.maximum(rw, 1e-3)
    resistance = np.log(r / radius) * (1 + Tu / Tl) + 2 * L * Tu / (radius**2 * Kw)
    return 268 - 2 * np.pi * Tu * (Hu - Hl) / resistance


def _critical_head(length: Array, thickness: Array, conductivity: Array, d70: Array) -> Array:
    """The head at which a pipe grows along the whole seepage length, by Sellmeijer's rule."""
    drag, submerged_density, bedding_angle = 0.25, 1.65, np.radians(37)
    reference_d70, viscosity = 2.08e-4, 1.33e-6
    resistance = drag * submerged_density * np.tan(bedding_angle)
    permeability = viscosity / _GRAVITY * conductivity
    scale = reference_d70 / (permeability * length) ** (1 / 3) * (d70 / reference_d70) ** 0.4
    aspect = thickness / length
    geometry = 0.91 * aspect ** (0.28 / (aspect**2.8 - 1 + 1e-12) + 0.04)
    return length * resistance * scale * geometry


def dike_piping(
    h: Array,
    polder: Array,
    cover: Array,
    gsat: Array,
    damping: Array,
    ic: Array,
    L: Array,
    D: Array,
    k: Array,
    d70: Array,
    mu: Array,
    mp: Array,
) -> Array:
    """The largest margin of uplift (m), heave (a gradient) and piping (m): a parallel system.

    The water stands at ``h`` outside and at ``polder`` inside, and the share ``damping`` of that
    head reaches the exit. The clay there has the thickness ``cover``, the unit weight ``gsat``
    (kN/m^3) and the critical gradient ``ic``. The sand below has the thickness ``D``, the
    conductivity ``k`` (m/s), the grain size ``d70``, and a seepage length of ``L`` times 149 m.
    ``mu`` and ``mp`` are the model factors of uplift and piping.
    """
    head = h - polder
    uplift = mu * cover * (gsat / _GRAVITY - 1) - damping * head
    heave = ic - damping * head / cover
    piping = mp * _critical_head(149 * L, D, k, d70) - (head - 0.3 * cover)
    return np.max([uplift, heave, piping], axis=0)


def overtopping_responses(
    level: Array, Hs: Array, a: Array, b: Array, rough: Array
) -> dict[str, Array]:
    """The mean discharge (l/s/m) over a crest at 9.25 m, with the still water at ``level``.

    ``Hs`` is the significant wave height, ``rough`` the slope's roughness factor, and ``a`` and
    ``b`` are the formula's fitted coefficients.
    """
    wave_height = np.maximum(Hs, 1e-3)
    freeboard = np.maximum(b * (9.25 - level), 0) / (wave_height * rough)
    return {"discharge": 1e3 * a * np.sqrt(_GRAVITY * wave_height**3) * np.exp(-(freeboard**1.3))}


def overtopping(level: Array, Hs: Array, a: Array, b: Array, rough: Array, allowed: Array) -> Array:
    """The ``allowed`` discharge less the actual one (l/s/m)."""
    return allowed - overtopping_responses(level, Hs, a, b, rough)["discharge"]
