"""How well a run's surrogate predicts the evaluations that it is not shown."""

import time
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from reliability.core.protocols import Array, Context, Data, Surrogate

FOLDS = 5
FEWEST_VALUES = 6


@dataclass(frozen=True)
class CrossValidation:
    """g at each held-out point, with the prediction of the fit that lacked it. Shapes are (n,)."""

    true: Array
    mean: Array
    std: Array
    folds_done: int

    @property
    def missed(self) -> NDArray[np.bool_]:
        """Whether the prediction has the wrong sign."""
        return (self.true <= 0) != (self.mean <= 0)

    @property
    def missed_confidently(self) -> NDArray[np.bool_]:
        """The wrong signs that were two standard deviations or more from zero."""
        return self.missed & (np.abs(self.mean) >= 2 * self.std)

    @property
    def largest_miss(self) -> float:
        """The largest |g| whose sign was missed."""
        return float(np.abs(self.true[self.missed]).max(initial=0))

    @property
    def root_mean_square_error(self) -> float:
        return float(np.sqrt(np.mean((self.mean - self.true) ** 2)))


def cross_validate(surrogate: Surrogate, context: Context, seconds: float) -> CrossValidation:
    """Refit without each fold in turn. After the first, no fold begins once ``seconds`` are up.

    Each fit starts without the run's memory, whose hyperparameters have seen the held-out points.
    Low-fidelity values are never held out.
    """
    data, deadline = context.data, time.monotonic() + seconds
    fold_of = context.random("cross-validation").permutation(len(data.values)) % FOLDS
    folds = []
    with threadpool_limits(1):
        for fold in range(FOLDS):
            held = fold_of == fold
            predictor = surrogate.fit(replace(context, data=_without(data, held), memory={}))
            folds.append([data.values[held], *predictor.predict(data.points[held])])
            if time.monotonic() >= deadline:
                break
    true, mean, std = np.hstack(folds)
    return CrossValidation(true, mean, std, len(folds))


def _without(data: Data, rows: NDArray[np.bool_]) -> Data:
    kept = ~rows
    return replace(
        data,
        outputs=tuple(compress(data.outputs, kept)),
        points=data.points[kept],
        values=data.values[kept],
        components=data.components[kept],
    )
