"""A limit state given by formulas."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from reliability.arrays import Array
from reliability.execution.models.margins import Margins
from reliability.execution.models.model import Answer, nan_where_not_finite, with_margins


@dataclass(frozen=True)
class ExpressionModel:
    formula: Margins

    def call(self, inputs: Mapping[str, Any], call: int) -> Answer:
        return with_margins(Answer(), self.formula, inputs)

    def call_block(self, points: Array) -> dict[str, Array]:
        return nan_where_not_finite(self.formula.at(points, {}, {}))
