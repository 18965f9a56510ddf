"""Condition a Gaussian vector on being positive, by assumed-density filtering."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from reliability.core.protocols import Array

# A bound that is met by this many standard deviations tells next to nothing.
_LOOSE = 3.0
LOG_ROOT_2_PI = 0.5 * math.log(2 * math.pi)


class BindingSites(NamedTuple):
    """Gaussian observations of the elements that bind, with the effect of their bounds."""

    rows: np.ndarray
    values: Array
    noises: Array
    log_probability: float  # that all elements are positive


def binding(mean: Array, covariance: Array) -> BindingSites:
    """Find the bounds that bind, by matching moments for the element least likely to be positive.

    The elements are taken one at a time, until all that remain are nearly sure to be positive.
    """
    mean, variance = mean.copy(), np.maximum(covariance.diagonal(), 1e-14)
    factors, rows, values, noises = np.empty_like(covariance), [], [], []
    done, log_probability = np.zeros(len(mean)), 0.0
    for step in range(len(mean)):
        margins = mean / np.sqrt(variance) + done
        row = int(margins.argmin())
        if (margin := max(float(margins[row]), -1e4)) > _LOOSE:
            break
        log_chance, std = float(log_ndtr(margin)), math.sqrt(variance[row])
        pull = math.exp(-0.5 * margin**2 - LOG_ROOT_2_PI - log_chance)
        shrink = min(max(pull * (margin + pull), 1e-6), 0.999)
        rows.append(row)
        values.append(mean[row] + std * pull / shrink)
        noises.append(variance[row] * (1 / shrink - 1))
        column = (covariance[row] - factors[:step, row] @ factors[:step]) / std
        mean += pull * column
        factors[step] = math.sqrt(shrink) * column
        variance = np.maximum(variance - factors[step] ** 2, 1e-14)
        done[row], log_probability = np.inf, log_probability + log_chance
    return BindingSites(np.array(rows, int), np.array(values), np.array(noises), log_probability)
