"""A change of the scale of g that keeps its sign, and so keeps Pf."""

import numpy as np

from reliability.core.protocols import Array


class Warp:
    """w = asinh(b t) / b of t = log(1 + a g) / a, scaled to a variance of 1 over the data.

    The logarithm turns "limit minus a product" into a sum; ``skew`` is the log of how much more it
    compresses the highest value than the lowest. The asinh tames outliers on both sides. With
    parameters of shape (m, 1), every result has a row for each of m warps.
    """

    def __init__(self, values: Array, skew: Array | float, squeeze: Array | float) -> None:
        lowest, highest = min(values.min(), 0.0), max(values.max(), 0.0)
        # Equal values are no draws from a density, and stretching the scale at them would buy
        # evidence without end. They hold the skew back, and take the mean slope.
        order = np.sort(values)
        tied = np.searchsorted(order, values, "right") - np.searchsorted(order, values) > 1
        skew = skew * (1 - np.count_nonzero(tied) / len(values))
        # Both formulas have a removable singularity at zero, which these offsets step around.
        ratio = np.exp(skew + 1e-9)
        self._a = np.expm1(skew + 1e-9) / (highest - ratio * lowest + (highest == lowest))
        logarithm = _logarithm(values, self._a)
        span = np.abs(logarithm).max(-1, keepdims=True) + (highest == lowest)
        self._b = (np.sinh(np.abs(squeeze)) + 1e-9) / span
        unscaled = np.arcsinh(self._b * logarithm) / self._b
        std = unscaled.std(-1, keepdims=True)
        self._scale = np.where(std > 1e-9 * np.abs(unscaled).max(-1, keepdims=True), std, span)

        self.warped: Array = unscaled / self._scale
        log_slopes = -self._a * logarithm - 0.5 * np.log1p((self._b * logarithm) ** 2)
        # Stretching the scale at an exact zero would also buy endless evidence: treat it as tied.
        if (tied := tied | (values == 0)).any() and order[0] < order[-1]:
            mean_slope = np.ptp(unscaled, axis=-1, keepdims=True) / (order[-1] - order[0])
            log_slopes = np.where(tied, np.log(mean_slope), log_slopes)
        # Measured against the range of g, so that the evidence is the same in any units.
        self.unit = float(highest - lowest) or 1.0
        self.log_jacobian = (log_slopes - np.log(self._scale / self.unit)).sum(-1)

    def forward(self, values: Array) -> Array:
        return warped(values, self._a, self._b, self._scale)

    @property
    def parameters(self) -> Array:
        """The parameters a, b and scale, as ``unwarp`` takes them."""
        return np.hstack([self._a, self._b, self._scale])

    def inverse(self, warped: Array) -> Array:
        return unwarp(warped, *self.parameters)


def warped(values: Array, a: Array, b: Array, scale: Array) -> Array:
    return np.arcsinh(b * _logarithm(values, a)) / (b * scale)


def log_slope(values: Array, a: Array, b: Array, scale: Array) -> Array:
    logarithm = _logarithm(values, a)
    return -a * logarithm - 0.5 * np.log1p((b * logarithm) ** 2) - np.log(scale)


def _logarithm(values: Array, a: Array) -> Array:
    # Only a value that the warp was not fitted to can lie beyond the pole.
    return np.log1p(np.maximum(a * values, 1e-15 - 1)) / a


def unwarp(warped: Array, a: Array, b: Array, scale: Array) -> Array:
    logarithm = np.sinh(np.minimum(np.maximum(b * scale * warped, -300), 300)) / b
    return np.expm1(np.minimum(a * logarithm, 300)) / a
