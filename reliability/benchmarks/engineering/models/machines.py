"""Vehicles and mechanisms."""

from functools import cache

import numpy as np

from reliability.benchmarks.arrays import Array
from reliability.benchmarks.engineering.machines import SIDE_IMPACT_LIMITS
from reliability.benchmarks.engineering.models.elements import shared

_CRANK_ANGLES = np.radians(np.linspace(60, 210, 16))


def side_impact_responses(
    x1: Array,
    x2: Array,
    x3: Array,
    x4: Array,
    x5: Array,
    x6: Array,
    x7: Array,
    x8: Array,
    x9: Array,
    x10: Array,
    x11: Array,
) -> dict[str, Array]:
    """Response surfaces of a crash model, in the units of their limits.

    ``x1`` to ``x7`` are the thicknesses of panels (mm), ``x8`` and ``x9`` two yield stresses (GPa),
    and ``x10`` and ``x11`` the barrier's height and position (mm). The responses are the dummy's
    abdomen and pubic forces (kN), three rib deflections (mm) and three viscous criteria (m/s), and
    the velocities of the B-pillar and the door (m/s).
    """
    abdomen = 1.16 - x2 * (0.3717 * x4 + 0.00931 * x10) - 0.484 * x3 * x9 + 0.01343 * x6 * x10
    rib_up = 28.98 + 3.818 * x3 - 4.2 * x1 * x2 + x10 * (0.0207 * x5 + 0.32 * x9)
    rib_up += 6.63 * x6 * x9 - 7.7 * x7 * x8
    rib_mid = 33.86 + 2.95 * x3 + x10 * (0.1792 - 0.0215 * x5) - 5.057 * x1 * x2
    rib_mid += x8 * (22 * x9 - 11 * x2 - 9.98 * x7)
    rib_low = 46.36 - 9.9 * x2 - 12.9 * x1 * x8 + 0.1107 * x3 * x10
    vc_up = 0.261 - x1 * (0.0159 * x2 + 0.188 * x8) - 0.019 * x2 * x7 + 0.08045 * x6 * x9
    vc_up += x5 * (0.0144 * x3 + 8.757e-4 * x10) + x11 * (0.00139 * x8 + 1.575e-5 * x10)
    vc_mid = 0.214 + x5 * (0.00817 - 0.00364 * x6) - x1 * (0.131 * x8 + 0.0704 * x9)
    vc_mid += x2 * (0.03099 * x6 - 0.018 * x7 - 0.02 * x2) + x3 * (0.0208 * x8 + 0.121 * x9)
    vc_mid += x10 * (7.715e-4 * x5 - 5.354e-4 * x6 + 0.00184 * x9) + 0.00121 * x8 * x11
    vc_low = 0.74 + x2 * (0.227 * x2 - 0.61) + x3 * (0.001232 * x10 - 0.163 * x8) - 0.166 * x7 * x9
    pubic = 4.72 - 0.5 * x4 - 0.19 * x2 * x3 + 1.91e-4 * x11**2
    pubic += x10 * (0.009325 * x6 - 0.0122 * x4)
    pillar = 10.58 - x2 * (0.674 * x1 + 1.95 * x8) + x10 * (0.02054 * x3 - 0.0198 * x4 + 0.028 * x6)
    door = 16.45 - 0.489 * x3 * x7 - 0.843 * x5 * x6 - 7.86e-4 * x11**2
    door += x9 * (0.0432 * x10 - 0.0556 * x11)
    return {
        "y_abdomen": abdomen,
        "y_rib_up": rib_up,
        "y_rib_mid": rib_mid,
        "y_rib_low": rib_low,
        "y_vc_up": vc_up,
        "y_vc_mid": vc_mid,
        "y_vc_low": vc_low,
        "y_pubic": pubic,
        "y_pillar": pillar,
        "y_door": door,
    }


def side_impact(**design: Array) -> Array:
    """The least of the ten margins, each in its own unit, for ``x1`` to ``x11``."""
    responses = side_impact_responses(**design)
    margins = [limit - responses[f"y_{name}"] for name, limit in SIDE_IMPACT_LIMITS.items()]
    return np.min(margins, axis=0)


def quarter_car_responses(
    M: Array, m: Array, k: Array, kt: Array, damp: Array, road: Array
) -> dict[str, Array]:
    """The RMS of the body's acceleration (m/s^2), the travel (m) and the dynamic wheel load (N).

    The body's mass ``M`` rests on a spring ``k`` and a damper ``damp``, and the wheel's mass ``m``
    on the tyre's stiffness ``kt`` (kg, N/m, N s/m). The road's vertical velocity is white noise,
    and ``road`` its intensity over the nominal one.
    """
    scale, total = 8.21e-4 * road / (2 * damp), M + m
    acceleration = (total * k**2 + kt * damp**2) / M**2
    wheel_load = total**2 * acceleration - 2 * k * kt * m * total / M + kt**2 * m
    return {
        "accel": np.sqrt(scale * acceleration),
        "travel": np.sqrt(scale * total),
        "wheel": np.sqrt(scale * wheel_load),
    }


def quarter_car(M: Array, m: Array, k: Array, kt: Array, damp: Array, road: Array) -> Array:
    """The least margin of comfort (m/s^2), travel (m) and grip (N)."""
    rms = quarter_car_responses(M, m, k, kt, damp, road)
    grip = 0.36 * 9.81 * (M + m) - rms["wheel"]
    return np.min([2 - rms["accel"], 0.017 - rms["travel"], grip], axis=0)


def _rocker_angles(ground: Array, crank: Array, coupler: Array, rocker: Array) -> Array:
    """In degrees at each crank angle, from the triangle of the coupler and the rocker."""
    ground, crank, coupler, rocker = map(shared, (ground, crank, coupler, rocker))
    x, y = crank * np.cos(_CRANK_ANGLES) - ground, crank * np.sin(_CRANK_ANGLES)
    reach = np.hypot(x, y)
    cosine = (rocker**2 + reach**2 - coupler**2) / (2 * rocker * reach)
    return np.degrees(np.arctan2(y, x) - np.arccos(np.clip(cosine, -1, 1)))


@cache
def _wanted_angles() -> Array:
    """Even the nominal linkage misses these, by a structural error that grows along the stroke."""
    growth = np.linspace(0.1, 1.6, len(_CRANK_ANGLES))
    nominal = _rocker_angles(*np.array([100, 55.5, 144.1, 112.5]))
    return nominal + 0.2 * np.sin(3.2 * _CRANK_ANGLES + 0.2) * growth


def four_bar_responses(
    ground: Array, crank: Array, coupler: Array, rocker: Array
) -> dict[str, Array]:
    """The rocker's error (degrees) at 16 crank angles, for the lengths of the four links (mm)."""
    return {"deviation": _rocker_angles(ground, crank, coupler, rocker) - _wanted_angles()}


def four_bar(ground: Array, crank: Array, coupler: Array, rocker: Array) -> Array:
    """0.665 degrees less the largest error to either side."""
    deviation = four_bar_responses(ground, crank, coupler, rocker)["deviation"]
    return 0.665 - np.abs(deviation).max(axis=-1)
