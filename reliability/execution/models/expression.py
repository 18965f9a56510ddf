"""A limit state given by formulas."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from reliability.execution.models.model import finite_values, nan_where_not_finite
from reliability.study import InputModel
from reliability.study.expression import Expression
from reliability.study.marginals import Array


@dataclass(frozen=True)
class ExpressionModel:
    components: Mapping[str, Expression]
    inputs: InputModel

    def call(self, inputs: Mapping[str, float], call: int) -> dict[str, float]:
        point = np.array([[inputs[name] for name in self.inputs.names]])
        return finite_values(self._evaluate(point))

    def call_block(self, points: Array) -> dict[str, Array]:
        return nan_where_not_finite(self._evaluate(points))

    def _evaluate(self, points: Array) -> dict[str, Array]:
        values = {**self.inputs.constants, **dict(zip(self.inputs.names, points.T, strict=True))}
        return {
            name: np.broadcast_to(expression.evaluate(values), len(points))
            for name, expression in self.components.items()
        }
