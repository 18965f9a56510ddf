"""Where the rays from the median through failing points enter and leave the failure region.

A ray fails between the radii a and b, with the probability m = F(b) - F(a), where F is the chi
distribution of d degrees of freedom. If a parameter moves those ends, then

    d log Pf = E[ (f(b) db - f(a) da) / m ]

over the failing points. This is the sensitivity of directional simulation (Bjerager 1988,
Probability integration by directional simulation), with directions drawn by their share of Pf.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.stats import chi

from reliability.core.geometry import squared_norms
from reliability.core.protocols import Array

Level = Callable[[Array], Array]

# Distances along a ray, in standard normal space.
_FIRST_STRIDE, _FURTHEST, _RESOLUTION = 0.2, 6.0, 5e-4
_SLOPE_STEP, _LARGEST_SHIFT = 0.02, 0.5
# An end whose f / m is smaller adds nothing.
_LEAST_RATE = 1e-3
# Where the slopes over the resolution and over the slope's step differ by more, g is not smooth.
_SLOPE_TOLERANCE = 0.25


class Boundary:
    """The ``points`` (m, d) where the rays through ``failures`` (n, d) enter and leave failure."""

    def __init__(self, level: Level, failures: Array) -> None:
        self._level, self._count = level, len(failures)
        radii = np.sqrt(squared_norms(failures))
        directions, law = failures / radii[:, None], chi(failures.shape[1])
        brackets = [_bracket(level, directions, radii, side) for side in (-1, 1)]
        (inner, inner_slopes), (outer, outer_slopes) = (
            _crossings(level, directions, *bracket) for bracket in brackets
        )
        inner, outer = np.nan_to_num(inner, nan=0), np.nan_to_num(outer, nan=np.inf)
        is_far = inner > law.median()
        mass = np.where(is_far, law.sf(inner) - law.sf(outer), law.cdf(outer) - law.cdf(inner))
        ends, slopes = np.concatenate([inner, outer]), np.concatenate([inner_slopes, outer_slopes])
        with np.errstate(all="ignore"):
            rates = np.where(np.isnan(slopes), 0, law.pdf(ends) / np.tile(mass, 2))
        kept = np.flatnonzero(np.isfinite(rates) & (rates > _LEAST_RATE))
        self._rays, self._sides = kept % len(failures), np.where(kept < len(failures), -1, 1)
        self._radii, self._rates, self._directions = ends[kept], rates[kept], directions[self._rays]
        self._depths = np.minimum((outer - inner)[self._rays] / 2, _LARGEST_SHIFT)
        self.points = self._radii[:, None] * self._directions
        step = _SLOPE_STEP * self._directions
        ahead, behind = (_at(level, self.points + sign * step) for sign in (1, -1))
        self._slopes = (ahead - behind) / (2 * _SLOPE_STEP)
        self._is_smooth = np.abs(slopes[kept] - self._slopes) < _SLOPE_TOLERANCE * abs(self._slopes)

    def log_pf_changes(self, moved: Array, move: Callable[[Array], Array]) -> Array:
        """Each ray's estimate (n,) of half the change of log Pf from the second move to the first.

        ``move`` takes points (k, d) to two others each (2, k, d), and ``moved`` is that of
        ``points``. Where g is smooth an end shifts by the change of g over its slope. At a jump,
        as of a tree model, the end is searched for again.
        """
        shifts, smooth = np.zeros(len(self.points)), self._is_smooth
        up, down = (_at(self._level, points[smooth]) for points in moved)
        shifts[smooth] = (down - up) / self._slopes[smooth]
        if not smooth.all():
            shifts[~smooth] = self._searched(move, 0) - self._searched(move, 1)
        changes = np.bincount(self._rays, self._sides * self._rates * shifts / 2, self._count)
        return np.asarray(changes, dtype=np.float64)

    def _searched(self, move: Callable[[Array], Array], which: int) -> Array:
        rough = ~self._is_smooth
        radii, sides = self._radii[rough], self._sides[rough]
        failing, safe = radii - sides * self._depths[rough], radii + sides * _LARGEST_SHIFT
        failing, safe = _bisected(
            lambda points: self._level(move(points)[which]), self._directions[rough], failing, safe
        )
        return (failing + safe) / 2


def _at(level: Level, points: Array) -> Array:
    return level(points) if len(points) else np.empty(0)


def _bracket(level: Level, directions: Array, radii: Array, side: int) -> tuple[Array, Array]:
    """The last radius that fails and the first that is safe, or NaN, on a walk to this side."""
    failing, safe, stride = radii.copy(), np.full(len(radii), np.nan), _FIRST_STRIDE
    rows: NDArray[np.intp] = np.arange(len(radii))
    while len(rows):
        trial = np.maximum(failing[rows] + side * stride, 0)
        is_safe = level(trial[:, None] * directions[rows]) > 0
        safe[rows[is_safe]], failing[rows[~is_safe]] = trial[is_safe], trial[~is_safe]
        rows = rows[~is_safe & (trial > 0) & (trial < radii[rows] + _FURTHEST)]
        stride *= 2
    return failing, safe


def _bisected(level: Level, directions: Array, failing: Array, safe: Array) -> tuple[Array, Array]:
    failing, safe = failing.copy(), safe.copy()
    while len(rows := np.flatnonzero(np.abs(safe - failing) > _RESOLUTION)):
        middle = (failing[rows] + safe[rows]) / 2
        is_safe = level(middle[:, None] * directions[rows]) > 0
        safe[rows[is_safe]], failing[rows[~is_safe]] = middle[is_safe], middle[~is_safe]
    return failing, safe


def _crossings(level: Level, directions: Array, failing: Array, safe: Array) -> tuple[Array, Array]:
    """The radius of g = 0 in each bracket, and the slope of g across it. NaN without a bracket."""
    failing, safe = _bisected(level, directions, failing, safe)
    slopes, found = np.full(len(safe), np.nan), np.isfinite(safe)
    above, below = (_at(level, (r[:, None] * directions)[found]) for r in (safe, failing))
    with np.errstate(all="ignore"):
        slopes[found] = (above - below) / (safe - failing)[found]
    return (failing + safe) / 2, slopes
