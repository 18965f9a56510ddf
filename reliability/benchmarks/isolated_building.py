"""Four floors on a linear bearing, with equipment of two masses on the second floor (SI).

Masses 0 to 3 are the floors, and 4 and 5 the equipment. Motion is relative to the ground.
"""

import numpy as np

from reliability.benchmarks.arrays import Array

_TIMES = np.linspace(0, 10, 1001)
_POINTS_AT_ONCE = 64  # Each takes about 1 MB of time histories.
# A row for each link: the bearing, three storeys, the equipment's mount, and its inner spring.
_MASS = np.eye(6)
_LINKS = np.array([_MASS[0], *np.diff(_MASS[:4], axis=0), _MASS[4] - _MASS[1], _MASS[5] - _MASS[4]])


def margin(mf: Array, kf: Array, cf: Array, Fy: Array, Dy: Array, T: Array, A: Array) -> Array:
    """A weighted sum of the reserves in storey drift, equipment acceleration and mount stroke."""
    masses = _columns(mf, mf, mf, mf, 500, 100)
    springs = _columns(Fy / Dy, kf, kf, kf, 2500, 1e5)
    dampers = _columns(cf, cf, cf, cf, 350, 200)
    peaks = np.empty((3, len(A)))
    for start in range(0, len(A), _POINTS_AT_ONCE):
        rows = slice(start, start + _POINTS_AT_ONCE)
        peaks[:, rows] = _peaks(masses[rows], springs[rows], dampers[rows], T[rows])
    drift, acceleration, stroke = A * peaks
    return 12.5 * (0.04 - drift) + (0.5 - acceleration) + 2 * (0.25 - stroke)


def _columns(*values: Array | float) -> Array:
    return np.column_stack(np.broadcast_arrays(*values))


def _peaks(masses: Array, springs: Array, dampers: Array, period: Array) -> Array:
    """The three peak responses (3, n) to one sine cycle of unit amplitude, by complex modes."""
    system = np.zeros((len(masses), 12, 12))
    system[:, :6, 6:] = np.eye(6)
    forces = [_LINKS.T @ (links[:, :, None] * _LINKS) for links in (springs, dampers)]
    system[:, 6:] = -np.concatenate(forces, axis=2) / masses[:, :, None]
    poles, modes = np.linalg.eig(system)
    participation = np.linalg.solve(modes, np.repeat([0.0, -1.0], 6)[:, None])

    # Duhamel's integral in closed form. After the pulse, each mode only decays.
    pole, end = poles[:, :, None], period[:, None, None]
    frequency, driven = 2 * np.pi / end, np.minimum(_TIMES, end)
    forced = pole * np.sin(frequency * driven) + frequency * np.cos(frequency * driven)
    modal = frequency * np.exp(pole * _TIMES) - forced * np.exp(pole * (_TIMES - driven))
    motion = (modes @ (modal * participation / (pole**2 + frequency**2))).real

    stretch = np.abs(_LINKS @ motion[:, :6]).max(axis=2)
    acceleration = np.abs(system[:, -1:] @ motion).max(axis=(1, 2))
    return np.array([stretch[:, 1:4].max(axis=1), acceleration, stretch[:, 4]])
