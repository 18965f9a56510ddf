"""XGBoost with a variance from repeated cross-validation (PALX, section 2).

Nothing here may import torch: on macOS, loading it after xgboost is reported to crash.
"""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Literal, Self

import numpy as np
import xgboost
from numpy.typing import NDArray
from pydantic import Field, model_validator

from reliability.core.protocols import Array, Context, Predictor
from reliability.core.scales import standardised
from reliability.inputs import InputModel
from reliability.methods.physical_space import InEitherSpace
from reliability.methods.surrogates.on_scores import Features, OnScores
from reliability.methods.surrogates.trend import Trend, fit_kernel_ridge, fit_levels, restore_trend

ROUNDS = 5
FOLDS = 6
# The least standard deviation, as a share of that of g: members may agree exactly.
MIN_STD = 1e-9
# XGBoost makes no split that gains less, and no split gains more than the sum of squared residuals.
LEAST_GAIN = 1e-6
# Points predicted at a time. The members' values should stay in cache; a booster is dear to call.
TREND_CHUNK = 2000
TREE_CHUNK = 20_000


class BoostedTrees(InEitherSpace, OnScores):
    """Thirty members, one for each fold of five rounds of six-fold cross-validation.

    Each boosts ``trees`` trees from a smooth ``trend`` that is fitted to the same points.
    Where the trend leaves no residual that a tree would split, no trees are grown.
    ``trend: none`` is the printed form, which cannot extrapolate; ``trees: 0`` is the trend alone.
    The paper's inputs are in physical ``space``.
    """

    trend: Literal["kernel-ridge", "none"] = "kernel-ridge"
    trees: int = Field(30, ge=0, le=1000)
    depth: int = Field(5, ge=1, le=12)
    learning_rate: float = Field(0.05, gt=0, le=1)

    @model_validator(mode="after")
    def _learns_something(self) -> Self:
        if self.trend == "none" and self.trees == 0:
            raise ValueError("with no trend and no trees nothing is learnt; keep one of them")
        return self

    def features(self, inputs: InputModel) -> Features | None:
        if self.is_physical(inputs):
            return partial(standardised, inputs=inputs)
        return super().features(inputs)

    def learn(self, context: Context) -> "Ensemble":
        points = context.data.points
        scale = float(context.data.values.std() or np.abs(context.data.values).max() or 1.0)
        values = context.data.values / scale
        seen = training_rows(len(points), context.random("folds"))
        trend = (fit_levels if self.trend == "none" else fit_kernel_ridge)(points, values, seen)
        # Boosting the residual equals boosting from a base margin, and keeps the trend in float64.
        residuals = seen * (values - trend(points))
        if not self.trees or np.square(residuals).sum(1).max() < LEAST_GAIN:
            return Ensemble(self, scale, trend, [])
        boosters = [
            self._boost(points[rows], targets[rows])
            for rows, targets in zip(seen, residuals, strict=True)
        ]
        return Ensemble(self, scale, trend, boosters)

    def rebuild(self, arrays: Mapping[str, np.ndarray]) -> "Ensemble":
        boosters = [xgboost.Booster(model_file=bytearray(model)) for model in arrays["boosters"]]
        return Ensemble(self, float(arrays["scale"]), restore_trend(arrays), boosters)

    def _boost(self, points: Array, residuals: Array) -> xgboost.Booster:
        settings = {
            "max_depth": self.depth,
            "learning_rate": self.learning_rate,
            "base_score": 0.0,
            "tree_method": "exact",
            "nthread": 1,
        }
        matrix = xgboost.DMatrix(points, residuals, nthread=1)
        return xgboost.train(settings, matrix, self.trees, verbose_eval=False)


@dataclass(frozen=True)
class Ensemble:
    """The fitted members, round by round. They model g divided by ``scale``."""

    surrogate: BoostedTrees
    scale: float
    trend: Trend
    boosters: list[xgboost.Booster]

    def predict(self, points: Array) -> tuple[Array, Array]:
        moments = np.empty((2, len(points)))
        for chunk in _chunks(len(points), TREE_CHUNK if self.boosters else TREND_CHUNK):
            members = self.trend(points[chunk])
            single = np.ascontiguousarray(points[chunk], dtype=np.float32)
            for member, booster in enumerate(self.boosters):
                members[member] += booster.inplace_predict(single, validate_features=False)
            moments[:, chunk] = mean_and_std(members)
        return self.scale * moments[0], self.scale * moments[1]

    def safety_bound(self, points: Array) -> Array:
        """A lower bound on max(mean / std, 0), (n,), that visits no tree."""
        middle, reach = self._tree_range
        moments = np.empty((2, len(points)))
        for chunk in _chunks(len(points), TREND_CHUNK):
            moments[:, chunk] = mean_and_std(self.trend(points[chunk]) + middle[:, None])
        # The standard deviation is a seminorm of the members, so the triangle inequality holds.
        return (moments[0] - reach.mean()).clip(0) / (moments[1] + np.sqrt(np.mean(reach**2)))

    def refit(self, context: Context) -> Predictor:
        return self.surrogate.fit(context)

    def to_arrays(self) -> dict[str, np.ndarray]:
        boosters = np.array(self._models, dtype=np.bytes_)
        return {**self.trend.to_arrays(), "scale": np.array(self.scale), "boosters": boosters}

    @cached_property
    def _models(self) -> list[bytes]:
        return [bytes(booster.save_raw("json")) for booster in self.boosters]

    @cached_property
    def _tree_range(self) -> tuple[Array, Array]:
        """Middle and half-width of an interval that holds each member's sum of trees."""
        ends = np.zeros((len(self.trend.levels), 2))
        for member, model in enumerate(self._models):
            for tree in json.loads(model)["learner"]["gradient_booster"]["model"]["trees"]:
                # A leaf has no child, and its value stands in place of a condition.
                nodes = zip(tree["left_children"], tree["split_conditions"], strict=True)
                leaves = [value for child, value in nodes if child < 0]
                ends[member] += min(leaves), max(leaves)
        return ends.mean(1), (ends[:, 1] - ends[:, 0]) / 2


def training_rows(count: int, random: np.random.Generator) -> NDArray[np.bool_]:
    """Which of ``count`` points each member learns from: (ROUNDS * FOLDS, count)."""
    folds = np.array([random.permutation(count) % FOLDS for _ in range(ROUNDS)])
    seen = (folds[:, None] != np.arange(FOLDS)[:, None]).reshape(-1, count)
    # A lone point cannot be held out.
    return seen | (count == 1)


def mean_and_std(members: Array) -> tuple[Array, Array]:
    """The mean and the std within a round (Eq. 8 and 9) of predictions (ROUNDS * FOLDS, n)."""
    rounds = members.reshape(ROUNDS, FOLDS, -1)
    means = rounds.mean(1, keepdims=True)
    deviations = rounds - means
    variance = np.einsum("rfn,rfn->n", deviations, deviations) / len(members)
    return means.mean((0, 1)), np.sqrt(variance + MIN_STD**2)


def _chunks(count: int, size: int) -> Iterator[slice]:
    return (slice(start, start + size) for start in range(0, count, size))
