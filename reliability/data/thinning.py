"""Thin thousands of prior evaluations down to the few that tell something about Pf."""

import numpy as np
from numpy.typing import NDArray

from reliability.core.geometry import squared_norms
from reliability.core.protocols import Array


def telling_rows(points: Array, values: Array, count: int) -> NDArray[np.intp]:
    """``count`` rows, in their order: the nearest to g = 0, failures, and some from everywhere.

    Those nearest to zero could all lie in one failure region, so each pick is the farthest from
    the earlier ones: half of them among the lowest g, and half among all.
    """
    if len(values) <= count:
        return np.arange(len(values))
    near = np.zeros(len(values), bool)
    near[np.argsort(np.abs(values))[:count]] = True
    near |= values <= 0
    rows = [int(np.abs(values).argmin())]
    gaps = np.full(len(values), np.inf)
    while len(rows) < count:
        gaps = np.minimum(gaps, squared_norms(points - points[rows[-1]]))
        gaps[rows[-1]] = -1
        rows.append(int(np.where(near | (len(rows) % 2 == 0), gaps, -1).argmax()))
    return np.unique(rows)
