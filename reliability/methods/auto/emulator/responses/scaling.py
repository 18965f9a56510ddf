"""The scale on which each element is learnt: its value or its logarithm, with zeros as bounds."""

import numpy as np

from reliability.core.protocols import Array
from reliability.methods.auto.emulator.process.kernel import Kernel
from reliability.methods.auto.emulator.process.shared import SharedProcess
from reliability.methods.surrogates.coordinates import Views


class Scaling:
    """Maps the latent value t of each of k elements to sign x exp(t), sign x max(t, 0), or t."""

    FIELDS = "sign", "is_log", "is_cut"

    def __init__(self, sign: Array, is_log: np.ndarray, is_cut: np.ndarray) -> None:
        self.sign, self.is_log, self.is_cut = sign, is_log, is_cut
        self.direction: Array | float = sign[:, None] if (sign < 0).any() else 1.0
        self._steps = [
            (None if rows.all() else np.flatnonzero(rows), function)
            for rows, function in ((is_log, _exp), (is_cut, _cut))
            if rows.any()
        ]

    def to_values(self, latent: Array) -> Array:
        """Turn latent values (k, n) into values, in place."""
        for rows, function in self._steps:
            if rows is None:
                function(latent)
            else:
                latent[rows] = function(latent.take(rows, 0))
        if np.ndim(self.direction):
            latent *= self.direction
        return latent


def _exp(latent: Array) -> Array:
    with np.errstate(over="ignore"):
        return np.exp(latent, out=latent)


def _cut(latent: Array) -> Array:
    return np.maximum(latent, 0, out=latent)


def choose_scaling(
    views: Views, values: Array, kernel: Kernel, may_keep_sign: np.ndarray
) -> tuple[Scaling, Array]:
    """The scaling of ``values`` (k, n), and their latent values.

    The logarithm is taken where it predicts left-out values better, by their likelihood in the
    element's own units. It could never predict a change of sign, and so needs ``may_keep_sign``.
    A response that is zero over a region is the positive part of a smooth one (a Tobit model).
    """
    sign = np.where(values.max(1) > 0, 1.0, -1.0)
    sizes = sign[:, None] * values
    one_sided = (sizes.min(1) >= 0) & (np.ptp(values, axis=1) > 0)
    zeros = (sizes == 0) & one_sided[:, None]
    is_cut = zeros.sum(1) > 1
    plain = np.where(is_cut[:, None], sizes, values)
    latent = _imputed(views, plain, zeros & is_cut[:, None], kernel)

    is_log = one_sided & may_keep_sign & ((~zeros).sum(1) > 2)
    if is_log.any():
        seen = ~zeros[is_log]
        smallest = np.where(seen, sizes[is_log], np.inf).min(1, keepdims=True)
        logs = _imputed(views, np.log(np.maximum(sizes[is_log], smallest)), ~seen, kernel)
        plain_loss, log_loss = (_loss(views, rows, seen, kernel) for rows in (latent[is_log], logs))
        is_better = log_loss + (logs * seen).sum(1) < plain_loss
        is_log[is_log] = is_better
        latent[is_log] = logs[is_better]
    return Scaling(np.where(is_log | is_cut, sign, 1.0), is_log, is_cut & ~is_log), latent


def _imputed(views: Views, values: Array, censored: np.ndarray, kernel: Kernel) -> Array:
    if censored.any():
        process = SharedProcess(views, values[:1].T, kernel)
        for row in np.flatnonzero(censored.any(1)):
            values[row] = process.below(values[row], censored[row])
    return values


def _loss(views: Views, values: Array, seen: np.ndarray, kernel: Kernel) -> Array:
    """The negative log likelihood of the left-out errors at the values that were ``seen``."""
    units = np.abs(values).max(1) + 1e-300
    errors = SharedProcess(views, values.T / units, kernel).left_out_errors().T
    variances = np.sum(errors**2 * seen, axis=1) / seen.sum(1)
    return seen.sum(1) * (0.5 * np.log(variances + 1e-30) + np.log(units))
