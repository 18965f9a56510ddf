"""The layered kernel, and the prior on its hyperparameters.

Every hyperparameter is a function of a vector ``theta`` whose prior is standard normal.
"""

import math
from typing import NamedTuple

import numpy as np

from reliability.geometry import squared_norms
from reliability.protocols import Array
from reliability.surrogates.layered.coordinates import Views

# Each row is a log variance (or log length): its prior mean, its own standard deviation, and its
# loadings on three shared factors. One factor moves all that is not linear and one all that is
# not polynomial, so a few calls can show that g is simple, and a few more that it is not.
_PRIOR = {
    # name: (mean, own, overall, nonlinear, non-polynomial)
    "score": (0.0, 2.0, 1.0, 0.0, 0.0),
    "physical": (-1.0, 3.0, 1.0, 0.0, 0.0),
    "logarithm": (-1.0, 3.0, 1.0, 0.0, 0.0),
    "radius": (-3.0, 2.5, 1.0, 4.0, 0.0),
    "squares": (-3.0, 2.5, 1.0, 4.0, 0.0),
    "products": (-3.0, 2.5, 1.0, 4.0, 0.0),
    "cubes": (-5.0, 2.5, 1.0, 4.0, 3.0),
    "smooth": (-2.0, 2.0, 1.0, 4.0, 3.0),
    "rough": (-4.0, 2.0, 1.0, 4.0, 3.0),
    "noise": (-13.0, 2.5, 1.0, 4.0, 3.0),
    "slack": (-7.0, 2.5, 0.0, 4.0, 3.0),
    "smooth_length": (-0.3, 0.7, 0.0, 0.0, 0.0),
    "rough_length": (-0.3, 0.5, 0.0, 0.0, 0.0),
    "skew": (0.0, 1.5, 0.0, 0.0, 0.0),
    "squeeze": (0.0, 1.0, 0.0, 0.0, 0.0),
}
_TABLE = np.array(list(_PRIOR.values()))
_LOADINGS = np.hstack([np.diag(_TABLE[:, 1]), _TABLE[:, 2:]])
SHARED = _LOADINGS.shape[1]
# Prior spread of an input's log relevance: to every layer, and further to the nonlinear ones.
_RELEVANCE, _NONLINEAR_RELEVANCE = 0.4, 0.7
_CONSTANT = 2.0
_JITTER = 1e-10
_LARGEST_SLACK = 0.03


def initial_theta(dimension: int) -> Array:
    theta = np.zeros(SHARED + 2 * dimension)
    # At exactly zero the squeeze has no slope to follow.
    theta[list(_PRIOR).index("squeeze")] = 0.3
    return theta


class Features(NamedTuple):
    # (n, f): constant, radius, then d squares, d cubes and d linear terms for each scale
    explicit: Array
    scaled: Array  # (n, d): the shape coordinates, weighted by relevance
    norms: Array  # (n,): squared norms of ``scaled``


class Layers(NamedTuple):
    """The prior covariance (n, m) without white noise, and the terms that its gradient needs."""

    total: Array
    products: Array
    exponent: Array
    smooth: Array
    distance: Array
    decay: Array


class Kernel:
    """Linear + quadratic + cubic + squared exponential + Matern 3/2 + white noise.

    ``slack`` lets the fit miss a value by a share of its distance from zero, so that kinks and
    jumps far from the limit state need not bend the surrogate near it.
    """

    def __init__(self, theta: Array) -> None:
        dimension = (len(theta) - SHARED) // 2
        logs = np.minimum(_TABLE[:, 0] + _LOADINGS @ theta[:SHARED], 14)
        self.skew, self.squeeze = np.maximum(logs[-2], -14), logs[-1]
        self._size = dict(zip(_PRIOR, np.exp(logs).tolist(), strict=True))
        self.slack = self._size["slack"] / (1 + self._size["slack"] / _LARGEST_SLACK)
        # The radius at which failures typically lie is the unit of length.
        self._radius = math.sqrt(dimension + 12)
        general, nonlinear = theta[SHARED:].reshape(2, dimension)
        relevance = np.exp(_RELEVANCE * general) / self._radius
        self._linear = np.exp(logs[:3, None] / 2) * relevance
        self._nonlinear = relevance * np.exp(_NONLINEAR_RELEVANCE * nonlinear)

    def features(self, views: Views) -> Features:
        (count, scales, dimension), size = views.linear.shape, self._size
        scaled = views.shape * self._nonlinear
        squares = scaled * scaled
        explicit = np.empty((count, 2 + (2 + scales) * dimension))
        explicit[:, 0] = _CONSTANT
        explicit[:, 1] = squared_norms(views.shape) * (size["radius"] ** 0.5 / self._radius**2)
        by_input = explicit[:, 2:].reshape(count, 2 + scales, dimension)
        by_input[:, 0] = squares * (size["squares"] * dimension / 2) ** 0.5
        by_input[:, 1] = squares * scaled * (size["cubes"] ** 0.5 * dimension / 2)
        by_input[:, 2:] = views.linear * self._linear[:scales]
        return Features(explicit, scaled, squared_norms(scaled))

    def layers(self, first: Features, second: Features) -> Layers:
        size = self._size
        products = first.scaled @ second.scaled.T
        squared = np.abs(first.norms[:, None] + second.norms - 2 * products)
        # The limits keep exp away from subnormal numbers, which are many times slower.
        exponent = np.maximum(squared * (-0.5 / size["smooth_length"] ** 2), -200)
        distance = np.minimum(np.sqrt(squared * (3 / size["rough_length"] ** 2)), 200)
        smooth = np.exp(exponent + math.log(size["smooth"]))
        decay = np.exp(math.log(size["rough"]) - distance)
        total = first.explicit @ second.explicit.T
        total += smooth + (1 + distance) * decay + size["products"] * products**2
        return Layers(total, products, exponent, smooth, distance, decay)

    def variance(self, features: Features) -> Array:
        """Prior variance (n,), without the white noise."""
        size = self._size
        polynomial = squared_norms(features.explicit) + size["products"] * features.norms**2
        return polynomial + (size["smooth"] + size["rough"])

    def noise(self, variance: Array) -> Array:
        """What no layer explains, and enough of the prior ``variance`` to outweigh rounding."""
        return self._size["noise"] + _JITTER * variance

    def gradient(
        self, features: Features, layers: Layers, slope: Array, warped: Array, by_warp: Array
    ) -> Array:
        """The gradient in theta of a loss, by the chain rule.

        ``slope`` (n, n) is the loss's derivative in the covariance of the data, which includes the
        slack on the ``warped`` values. ``by_warp`` is its derivative in skew and squeeze.
        """
        size, (explicit, scaled, _) = self._size, features
        by_noise = slope.diagonal()
        slope = slope + np.diag(_JITTER * by_noise)
        columns = np.einsum("nf,nf->f", slope @ explicit, explicit)
        by_input = columns[2:].reshape(-1, scaled.shape[1])
        squares, cubes, linear = by_input[0], by_input[1], by_input[2:]
        smooth, decay = slope * layers.smooth, slope * layers.decay
        products = size["products"] * slope * layers.products
        by_size = [
            *linear.sum(1),
            *[0.0] * (3 - len(linear)),
            columns[1],
            squares.sum(),
            np.vdot(products, layers.products),
            cubes.sum(),
            smooth.sum(),
            np.vdot(decay, 1 + layers.distance),
            size["noise"] * by_noise.sum(),
            self.slack**2 / size["slack"] * (by_noise @ warped**2),
            -2 * np.vdot(smooth, layers.exponent),
            np.vdot(decay, layers.distance**2),
            *by_warp,
        ]
        # The derivative in each squared distance, from which that in each input's weight follows.
        stretch = smooth / size["smooth_length"] ** 2 + decay * (3 / size["rough_length"] ** 2)
        coupled = np.einsum("nd,nd->d", (4 * products + 2 * stretch) @ scaled, scaled)
        nonlinear = coupled - 2 * stretch.sum(1) @ scaled**2 + 4 * squares + 6 * cubes
        general = _RELEVANCE * (nonlinear + 2 * linear.sum(0))
        return np.concatenate([by_size @ _LOADINGS, general, _NONLINEAR_RELEVANCE * nonlinear])
