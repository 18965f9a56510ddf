"""The arguments of a Python model: each input by its keyword, or several as one array x."""

from collections.abc import Callable
from typing import Any

import numpy as np

from reliability.arrays import Array
from reliability.execution.models.signature import array_parameter, match_signature, named_variables
from reliability.inputs import InputModel
from reliability.parsing.fields import FieldError
from reliability.study.limit_state import LimitState


class Arguments:
    """``inputs`` are the variables and constants that the function gets; ``x_order`` those in x."""

    def __init__(self, function: Callable[..., Any], spec: LimitState, model: InputModel) -> None:
        self._model, self._vectorized, names = model, spec.vectorized, model.all_names
        self.inputs, self.x_order = spec.reads(names), tuple[str, ...]()
        self._array = array_parameter(function, names)
        if self._array:
            named = named_variables(function, names, with_others=False)
            # Constants keep their place, so that making one of a variable moves no other.
            self.x_order = tuple(
                spec.x_order or (name for name in spec.inputs or model.specs if name not in named)
            )
            if unread := [name for name in self.x_order if name not in self.inputs]:
                raise FieldError(f"'{unread[0]}' is in x_order, but not among 'inputs'. Add it.")
        elif spec.x_order:
            raise FieldError("x_order is for a function of one array x. Remove it.")
        elif spec.has_responses and spec.inputs is None:
            self.inputs = tuple(named_variables(function, names))
        single = [name for name in self.inputs if name not in self.x_order]
        keywords = match_signature(function, single, names, self._array)
        self._keywords = dict(zip(keywords, single, strict=True))
        self._random = [name for name in self.inputs if name in model.variables]
        if not self._random:
            raise FieldError("the function names no random variable. Give it those it reads.")

    def at(self, points: Array) -> tuple[list[Array], dict[str, Any]]:
        """For physical points (n, width), where n is 1 unless the function is vectorized.

        Arrays are copies, so that a function which works in place alters nothing of the caller's.
        """
        model = self._model
        if self._vectorized:
            columns = model.split(points)
            values = {name: np.array(columns[name].T, order="C") for name in self._random}
        else:
            values = model.named(points[0])
        for name, constant in model.constants.items():
            values[name] = constant.copy() if model.sizes[name] else constant
        keywords = {keyword: values[name] for keyword, name in self._keywords.items()}
        if not self._array:
            return [], keywords
        parts = (
            np.broadcast_to(values[name], (len(points), size))
            if (size := model.sizes[name])
            else np.broadcast_to(values[name], len(points))
            for name in self.x_order
        )
        x = np.column_stack(list(parts)).astype(np.float64)
        return [x if self._vectorized else x[0]], keywords
