"""A surrogate from its file, for predictions at physical inputs."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from reliability.core.protocols import Array, HasResponses, Part, Predictor, Surrogate
from reliability.errors import StudyError
from reliability.inputs import InputModel
from reliability.methods.own_parts import checked_part_class, own_part_class
from reliability.methods.register import PARTS, part_class
from reliability.parsing.fields import FieldError
from reliability.storage.surrogate_file import read_surrogate_file

Table = Mapping[str, ArrayLike] | ArrayLike


@dataclass(frozen=True)
class SavedSurrogate:
    """A surrogate of g that takes physical inputs.

    It was trained to be right near g = 0, where Pf is decided. Elsewhere, heed its uncertainty.
    """

    inputs: InputModel
    predictor: Predictor

    def predict(self, columns: Table) -> tuple[Array, Array]:
        """Mean and standard deviation of g, each (n,), at values of the random variables.

        In a mapping or a data frame, an array is (n, k) under its name, or one column for each of
        NAME[0], NAME[1] and so on. A plain array is (n, d), or (d,) for one point: the random
        variables in the study's order, with a column for each element and none for a constant.
        """
        return self.predictor.predict(self._points(columns))

    def predict_responses(self, columns: Table) -> dict[str, Array]:
        """The median of each response that was learnt: (n,), or (n, k) for an array."""
        if not isinstance(self.predictor, HasResponses):
            return {}
        return {name: y.T for name, y in self.predictor.responses(self._points(columns)).items()}

    def _points(self, table: Any) -> Array:
        is_named = hasattr(table, "keys") or getattr(getattr(table, "dtype", None), "names", None)
        if not is_named:
            columns = self._by_title(table)
        elif isinstance(table, np.ndarray):
            columns = {name: table[name] for name in table.dtype.names or ()}
        else:
            columns = table
        parts = {name: self._columns_of(name, columns) for name in self.inputs.names}
        if missing := [name for name, part in parts.items() if part is None]:
            raise StudyError(f"The surrogate needs a value for {', '.join(missing)}.")
        given = (column for part in parts.values() for column in part or ())
        physical = np.column_stack(np.broadcast_arrays(*given))
        points = self.inputs.to_standard(physical)
        for row in np.flatnonzero(~np.isfinite(points).all(1))[:1]:
            cause = self.inputs.impossibility(physical[row], points[row], sys.float_info.max)
            raise StudyError(f"Row {row}: {cause}.")
        return points

    def _by_title(self, array: ArrayLike) -> dict[str, Array]:
        titles, rows = self.inputs.titles, np.asarray(array, dtype=float)
        is_one_column = rows.ndim < 2 and len(titles) == 1
        rows = rows.reshape(-1, 1) if is_one_column else np.atleast_2d(rows)
        if rows.shape[1:] != (len(titles),):
            raise StudyError(
                f"The surrogate takes an array (n, {len(titles)}) of {', '.join(self.inputs.names)}"
                f", in that order; got {np.shape(array)}."
            )
        return dict(zip(titles, rows.T, strict=True))

    def _columns_of(self, name: str, columns: Mapping[str, Any]) -> list[Array] | None:
        size, titles = self.inputs.sizes[name], self.inputs.titles_of(name)
        if all(title in columns for title in titles):
            return [np.atleast_1d(np.asarray(columns[title], dtype=float)) for title in titles]
        if name not in columns:
            return None
        # A data frame's column of arrays is itself an array of objects.
        rows = np.atleast_2d(np.array(np.asarray(columns[name]).tolist(), dtype=float))
        if rows.shape[1:] != (size,):
            raise StudyError(
                f"{name} has {size} elements, so give it as (n, {size}), not {rows.shape}."
            )
        return list(rows.T)


def load_surrogate(path: str | Path, *, part: str | type[Part] | None = None) -> SavedSurrogate:
    """Open a surrogate file from a run folder or from MLflow.

    The file alone never causes an import. If a team's own surrogate wrote it, give that ``part``:
    its class, or ``module:Class``.
    """
    file = read_surrogate_file(path)
    surrogate = cast(Surrogate, _part_class(path, file.name, part)(**file.options))
    return SavedSurrogate(file.inputs, surrogate.restore(file.arrays, file.inputs, file.system))


def _part_class(path: str | Path, name: str, part: str | type[Part] | None) -> type[Part]:
    if name in PARTS["surrogate"]:
        return part_class("surrogate", name)
    if part is None:
        raise StudyError(
            f"{path} was written by the surrogate {name!r}, which is not built in. If you trust "
            f"that code, name it: load_surrogate(path, part={name!r})."
        )
    try:
        if isinstance(part, str):
            return own_part_class("surrogate", part, Path.cwd())
        return checked_part_class("surrogate", part, repr(part))
    except FieldError as error:
        raise StudyError(f"part: {error}") from error.__cause__
