"""Two equal concrete frames of two bays and four storeys, pushed sideways (N, mm).

The portal method gives the moments, and virtual work the roof's drift. Axial force is ignored.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from reliability.benchmarks.arrays import Array

ALLOWED_DRIFT = 60.0
_STOREY, _BAY, _COVER = 3000.0, 6000.0, 40.0
_BISECTIONS = 36


class _Materials(NamedTuple):
    """Concrete rises on a parabola to its peak, then falls on a line. Steel is bilinear."""

    peak_stress: Array
    peak_strain: Array
    crushing_stress: Array
    crushing_strain: Array
    yield_stress: Array
    steel_modulus: Array
    hardening: Array

    def steel_stress(self, strain: Array) -> Array:
        elastic = self.steel_modulus * strain
        capped = np.clip(elastic, -self.yield_stress, self.yield_stress)
        return capped + self.hardening * (elastic - capped)

    def concrete_integrals(self, strain: Array) -> tuple[Array, Array]:
        """The integrals of stress, and of stress times strain, from zero to ``strain``."""
        stress, peak = self.peak_stress, self.peak_strain
        rise, fall = np.minimum(strain / peak, 1), np.maximum(strain - peak, 0)
        loss = fall * (stress - self.crushing_stress) / (self.crushing_strain - peak)
        falling_area = fall * (stress - loss / 2)
        area = stress * peak * rise**2 * (1 - rise / 3) + falling_area
        moment = stress * peak**2 * rise**3 * (2 / 3 - rise / 4)
        return area, moment + peak * falling_area + fall**2 * (stress / 2 - loss / 3)


class _Section(NamedTuple):
    """A bilinear law of moment and curvature."""

    yield_moment: Array
    stiffness: Array
    yielded_stiffness: Array

    def rotation(self, moment: Array, length: float) -> Array:
        """Chord rotation of a member from its end, under ``moment``, to its inflection point."""
        elastic_share = np.minimum(self.yield_moment / moment, 1)
        softening = 1 / self.yielded_stiffness - 1 / self.stiffness
        yielded = (1 - elastic_share) ** 2 * (2 + elastic_share) / 2
        return moment * length / 3 * (1 / self.stiffness + softening * yielded)


def margin(
    fc: Array, ec: Array, fu: Array, eu: Array, fy: Array, Es: Array, b: Array, **loads: Array
) -> Array:
    materials = _Materials(fc, ec, fu, eu, fy, Es, b)
    column = _section(materials, width=400, height=400, bar_area=1473)
    beam = _section(materials, width=250, height=500, bar_area=1018)
    from_the_roof = ("F6", "F8"), ("F5", "F7"), ("F11", "F12"), ("F19", "F20")
    shear = np.cumsum([(loads[one] + loads[other]) / 2 for one, other in from_the_roof], axis=0)

    # An outer column takes a quarter of its storey's shear, and the inner one half.
    outer = shear / 4 * _STOREY / 2
    columns = column.rotation(outer, _STOREY / 2) + column.rotation(2 * outer, _STOREY / 2)
    # A beam balances the outer columns below and above it; the roof's has none above.
    roof = beam.rotation(outer[0], _BAY / 2)
    floors = beam.rotation(outer[1:] + outer[:-1], _BAY / 2)
    return ALLOWED_DRIFT - _STOREY * ((columns.sum(axis=0) + roof) / 2 + floors.sum(axis=0))


def _section(materials: _Materials, width: float, height: float, bar_area: float) -> _Section:
    """The law through first yield and crushing, with ``bar_area`` on each of two faces."""
    depth = height - _COVER
    yield_strain = materials.yield_stress / materials.steel_modulus
    crushing_strain = materials.crushing_strain

    def resultants(axis: Array, curvature: Array) -> tuple[Array, Array]:
        area, moment = materials.concrete_integrals(curvature * axis)
        levers = np.array([axis - _COVER, axis - depth])
        bars = bar_area * materials.steel_stress(curvature * levers)
        return (
            width * area / curvature + bars.sum(axis=0),
            width * moment / curvature**2 + (bars * levers).sum(axis=0),
        )

    def pure_bending(curvature: Callable[[Array], Array]) -> tuple[Array, Array]:
        """Curvature and moment, with the neutral axis where no axial force is left."""
        step = depth * crushing_strain / (crushing_strain + yield_strain) / 2
        axis = step
        for _ in range(_BISECTIONS):
            step = step / 2
            axis = axis - step * np.sign(resultants(axis, curvature(axis))[0])
        return curvature(axis), resultants(axis, curvature(axis))[1]

    yield_curvature, yield_moment = pure_bending(lambda axis: yield_strain / (depth - axis))
    last_curvature, last_moment = pure_bending(lambda axis: crushing_strain / axis)
    stiffness = yield_moment / yield_curvature
    slope = (last_moment - yield_moment) / (last_curvature - yield_curvature)
    return _Section(yield_moment, stiffness, np.maximum(slope, materials.hardening * stiffness))
