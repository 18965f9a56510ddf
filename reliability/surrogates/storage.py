"""Surrogate files: NumPy archives with a JSON description, and no pickle."""

import json
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from reliability.errors import StudyError, check_format_version
from reliability.parts import part_class
from reliability.protocols import Array, Context, Predictor, Surrogate
from reliability.study import InputModel, System

FORMAT_VERSION = 1


@dataclass(frozen=True)
class SavedSurrogate:
    """A surrogate of g that takes physical inputs by name.

    It was trained to be right near g = 0, where Pf is decided. Elsewhere, heed its spread.
    """

    inputs: InputModel
    predictor: Predictor

    def predict(self, columns: Mapping[str, ArrayLike]) -> tuple[Array, Array]:
        """Mean and standard deviation of g, for a mapping or data frame of the random variables."""
        names = self.inputs.names
        if missing := [name for name in names if name not in columns]:
            raise StudyError(f"The surrogate needs a value for {', '.join(missing)}.")
        values = [np.atleast_1d(np.asarray(columns[name], dtype=float)) for name in names]
        points = self.inputs.to_standard(np.column_stack(np.broadcast_arrays(*values)))
        if not np.isfinite(points).all():
            row, column = np.argwhere(~np.isfinite(points))[0]
            raise StudyError(f"Row {row}: {names[column]} lies outside its distribution's range.")
        return self.predictor.predict(points)


def save_surrogate(
    path: Path, predictor: Predictor, settings: Mapping[str, Any], context: Context
) -> None:
    """``settings`` are the surrogate part's name and options."""
    description = {
        "version": FORMAT_VERSION,
        "surrogate": settings,
        "inputs": context.inputs.to_mapping(),
        "system": context.system.to_mapping(),
    }
    arrays: dict[str, Any] = {"description": json.dumps(description), **predictor.to_arrays()}
    draft = path.with_suffix(".draft")
    with draft.open("wb") as file:
        np.savez(file, allow_pickle=False, **arrays)
    draft.replace(path)


def load_surrogate(path: str | Path) -> SavedSurrogate:
    """Open a surrogate file from a run folder or from MLflow."""
    try:
        with np.load(path, allow_pickle=False) as archive:
            arrays = dict(archive)
        description = json.loads(str(arrays.pop("description")))
    except (OSError, EOFError, ValueError, KeyError, zipfile.BadZipFile) as error:
        raise StudyError(f"{path} is not a readable surrogate file: {error}") from None
    check_format_version(path, description["version"], FORMAT_VERSION)
    options = description["surrogate"]
    surrogate = cast(Surrogate, part_class("surrogate", options.pop("name"))(**options))
    inputs = InputModel.from_mapping(description["inputs"])
    system = System.from_mapping(description["system"])
    return SavedSurrogate(inputs, surrogate.restore(arrays, inputs, system))
