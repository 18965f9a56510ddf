"""Oscillators under random and harmonic loads."""

from functools import cache

import numpy as np

from reliability.benchmarks.arrays import Array
from reliability.benchmarks.engineering.models.elements import gather

_PULSES = 100


def two_dof_responses(
    mp: Array, ms: Array, kp: Array, ks: Array, zp: Array, zs: Array, S0: Array
) -> dict[str, Array]:
    """The peak force in the secondary spring, as three times its RMS, in consistent units.

    A primary oscillator carries a secondary one. They have the masses ``mp`` and ``ms``, the
    stiffnesses ``kp`` and ``ks``, and the damping ratios ``zp`` and ``zs``. The base is shaken by
    white noise of intensity ``S0``.
    """
    primary, secondary = np.sqrt(kp / mp), np.sqrt(ks / ms)
    frequency, damping = (primary + secondary) / 2, (zp + zs) / 2
    detuning = (primary - secondary) / frequency
    interaction = zp * zs * (4 * damping**2 + detuning**2) + ms / mp * damping**2
    excitation = np.pi * S0 * (zp * primary**3 + zs * secondary**3) * primary
    mean_square = excitation / (16 * secondary**3 * frequency**4 * interaction)
    return {"force": 3 * ks * np.sqrt(mean_square)}


def two_dof(
    mp: Array, ms: Array, kp: Array, ks: Array, zp: Array, zs: Array, Fs: Array, S0: Array
) -> Array:
    """The secondary spring's capacity ``Fs`` less its peak force."""
    return Fs - two_dof_responses(mp, ms, kp, ks, zp, zs, S0)["force"]


def floor_resonance(k: Array, m: Array, zeta: Array, speed: Array, F1: Array, F2: Array) -> Array:
    """7.38 mm/s less the floor's velocity, as the root of the sum of two harmonics' squares.

    The floor has the stiffness ``k`` (N/m), the mass ``m`` (kg) and the damping ratio ``zeta``. A
    machine shakes it with the force ``F1`` (N) at its ``speed`` (rad/s), and ``F2`` at twice that.
    """

    def velocity(force: Array, frequency: Array) -> Array:
        ratio = frequency * np.sqrt(m / k)
        return 1e3 * frequency * force / k / np.hypot(1 - ratio**2, 2 * zeta * ratio)

    return 7.38 - np.hypot(velocity(F1, speed), velocity(F2, 2 * speed))


@cache
def _pulse_responses() -> Array:
    """The displacement at the end of each step (columns) from a unit value of each pulse (rows)."""
    step, frequency, damping = 0.1, 2 * np.pi, 0.02
    damped = frequency * np.sqrt(1 - damping**2)
    starts = np.arange(_PULSES)
    elapsed = np.maximum(starts + 1 - starts[:, None], 0) * step
    impulse = np.sqrt(2 * np.pi * step)
    return impulse * np.exp(-damping * frequency * elapsed) * np.sin(damped * elapsed) / damped


def first_passage_responses(**pulses: Array) -> dict[str, Array]:
    """The displacement of a unit mass at 1 Hz and 2% damping, every 0.1 s for 10 s.

    The standard normal pulses ``u1`` to ``u100`` make up white noise of unit spectral density.
    """
    return {"history": gather(pulses, "u", _PULSES) @ _pulse_responses()}


def first_passage(**pulses: Array) -> Array:
    """2.66 less the largest displacement to either side."""
    return 2.66 - np.abs(first_passage_responses(**pulses)["history"]).max(axis=-1)
