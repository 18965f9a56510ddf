"""The `correlation` of a study as it is written: pairs, or a matrix."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, PlainValidator, TypeAdapter, model_validator

from reliability.parsing.fields import (
    AnyCase,
    FieldError,
    Fraction,
    Fractions,
    Names,
    Section,
    compose,
    fold_keys,
    is_listed,
)
from reliability.tables.frame import is_frame

# What rounding in another program may leave of a matrix's symmetry and of its ones.
_ROUNDING = 1e-9


def _check_triple(row: Any) -> Any:
    if not isinstance(row, list | tuple) or len(row) != 3:
        raise FieldError("expected [name, name, coefficient], as in 'correlation: [[R, S, 0.3]]'.")
    return [compose(item) if isinstance(item, str) else item for item in row]


Pairs = list[Annotated[tuple[str, str, Fraction], BeforeValidator(_check_triple)]]
_PAIRS = TypeAdapter(Pairs)


class Correlation(Section):
    """`pairs`, or a `matrix` of `variables`, which are by default all the random numbers."""

    type: Annotated[Literal["pearson", "spearman", "kendall"], AnyCase] = "pearson"
    pairs: Pairs | None = None
    variables: Names | None = None
    matrix: list[Fractions] | None = None

    @model_validator(mode="after")
    def _check_form(self) -> Self:
        if (self.pairs is None) == (self.matrix is None) or (self.variables and not self.matrix):
            raise FieldError("give 'pairs', or a 'matrix' with its 'variables'.")
        return self

    def as_pairs(self, scalars: Sequence[str]) -> list[tuple[str, str, float]]:
        if self.matrix is None:
            return self.pairs or []
        names = self.variables or scalars
        if {len(self.matrix), *map(len, self.matrix)} != {len(names)}:
            raise FieldError(
                f"expected {len(names)} rows of {len(names)} numbers, for {', '.join(names)}.",
                "matrix",
            )
        matrix = np.array(self.matrix)
        if np.abs(matrix.diagonal() - 1).max() > _ROUNDING:
            raise FieldError(
                "its diagonal must be 1. Give correlations, not covariances.", "matrix"
            )
        for i, j in np.argwhere(np.abs(matrix - matrix.T) > _ROUNDING)[:1]:
            raise FieldError(
                f"it is not symmetric: {names[i]} and {names[j]} have {matrix[i, j]:g} and "
                f"{matrix[j, i]:g}. Fill in both halves alike.",
                "matrix",
            )
        return [(names[i], names[j], self.matrix[i][j]) for i, j in np.argwhere(np.triu(matrix, 1))]


def _is_matrix(value: Any) -> bool:
    if is_frame(value) or isinstance(value, np.ndarray):
        return True
    rows = value if is_listed(value) and all(map(is_listed, value)) else []
    return bool(rows) and all(isinstance(item, Real) for row in rows for item in row)


def _read_correlation(value: Any) -> Pairs | Correlation | None:
    if value is None:
        return None
    if _is_matrix(value):
        value = {"matrix": value}
    if not isinstance(value, Mapping):
        return _PAIRS.validate_python(value)
    keys = fold_keys(value)
    frame: Any = keys.get("matrix")
    titles = list(frame.columns) if is_frame(frame) else []
    names = [title for title in titles if isinstance(title, str)]
    if names and list(keys.setdefault("variables", names)) != names:
        raise FieldError("these are not the data frame's columns. Remove them.", "variables")
    if titles or isinstance(frame, np.ndarray):
        keys["matrix"] = np.asarray(frame).tolist()
    return Correlation.model_validate(keys)


Correlations = Annotated[
    Pairs | Correlation | None,
    PlainValidator(
        _read_correlation, json_schema_input_type=Pairs | list[list[float]] | Correlation | None
    ),
]
