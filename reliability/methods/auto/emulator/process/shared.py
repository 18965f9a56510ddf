"""One Gaussian process for many outputs: parallel partial emulation (Gu and Berger, 2016).

The outputs share the kernel, and so one factorisation. Each has its own mean and variance.
"""

from contextlib import suppress

import numpy as np
from scipy.optimize import nnls

from reliability.core.protocols import Array
from reliability.methods.auto.emulator.process.kernel import Kernel
from reliability.methods.auto.emulator.process.posterior import KernelPosterior
from reliability.methods.surrogates.coordinates import Views


class SharedProcess(KernelPosterior):
    """The posterior given ``values`` (n, k). Output j has ``scales[j]`` times the kernel's std."""

    def __init__(self, views: Views, values: Array, kernel: Kernel, inflation: float = 1.0) -> None:
        super().__init__(views, kernel, inflation)
        self._condition(np.zeros(len(values)))
        self.levels = values.mean(0)
        self.whitened = self._whitener @ (values - self.levels)
        # A constant differs from its mean by rounding, which must not pass for a trend.
        self.whitened[:, np.ptp(values, axis=0) == 0] = 0
        self.scales = np.sqrt(np.mean(self.whitened**2, axis=0))

    def means(self, views: Views) -> Array:
        """The posterior mean of each output at m points, (k, m)."""
        return self.levels[:, None] + self.whitened.T @ self.explain(views)[1]

    def residuals(self, views: Views, values: Array) -> tuple[Array, Array]:
        """The root mean square error at each unseen row, in scales, and how large it might be."""
        features, explained = self.explain(views)
        errors = values - self.levels - explained.T @ self.whitened
        varies = self.scales > 0
        squares = np.square(errors[:, varies] / self.scales[varies]).sum(1)
        return np.sqrt(squares / max(varies.sum(), 1)), self.std_of(features, explained)

    def left_out_errors(self) -> Array:
        """The error of each value when it is predicted from the other rows, (n, k)."""
        return self._whitener.T @ self.whitened / np.square(self._whitener).sum(0)[:, None]

    def below(self, values: Array, censored: np.ndarray) -> Array:
        """The likeliest values (n,), given that those that are ``censored`` are upper bounds."""
        lowered = values.copy()
        level = self._whitener.sum(1)
        project = self._whitener - np.outer(level, level @ self._whitener) / (level @ level)
        # If NNLS does not converge, keep the bounds as the values.
        with suppress(RuntimeError):
            lowered[censored] -= nnls(project[:, censored], project @ values, maxiter=2000)[0]
        return lowered

    def misfit(self) -> tuple[float, Array]:
        """The mean over the outputs of the negative log evidence, and its gradient in theta."""
        whitener, varies = self._whitener, self.scales > 0
        count, outputs = len(whitener), int(varies.sum())
        if not outputs:
            return 0.0, self._kernel_gradient(np.zeros_like(whitener))
        loss = count * np.log(self.scales[varies]).mean() - np.log(whitener.diagonal()).sum()
        weights = whitener.T @ (self.whitened[:, varies] / self.scales[varies])
        slope = 0.5 * (whitener.T @ whitener - weights @ weights.T / outputs)
        return float(loss), self._kernel_gradient(slope)

    def _kernel_gradient(self, slope: Array) -> Array:
        no_slack, no_warp = np.zeros(len(slope)), np.zeros(2)
        return self._kernel.gradient(self._features, self._layers, slope, no_slack, no_warp)
