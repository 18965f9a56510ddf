"""What the calls tell of the model's responses. It knows of no formula, system or threshold."""

import json
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from reliability.core.protocols import Array
from reliability.inputs import InputModel
from reliability.methods.auto.emulator.responses.emulators import (
    Error,
    ExactAtCalls,
    Prediction,
    restore_emulator,
)
from reliability.methods.auto.emulator.responses.table import Layout
from reliability.methods.auto.emulator.system import Arrays
from reliability.methods.surrogates.coordinates import coordinates_of

# Numbers in one intermediate matrix: few enough to stay in the cache.
_CHUNK_ELEMENTS, _GPU_CHUNK_ELEMENTS = 2**16, 2**21

Predictions = dict[int, Prediction]  # by the index of the group
Responses = dict[str, Array]  # by name: (n,) for a number, and (k, n) for an array


class LearntResponses:
    """The emulators of a model's responses, one for each group of elements."""

    def __init__(self, arrays: Arrays, inputs: InputModel, device: str = "cpu") -> None:
        described = json.loads(str(arrays["responses"]))
        self.arrays, self.inputs, self.layout = dict(arrays), inputs, Layout(described["lengths"])
        self._coordinates = coordinates_of(inputs, tuple(described["inputs"]))
        views, has_low = self._coordinates.views(arrays["points"]), "low_points" in arrays
        low_views = self._coordinates.views(arrays["low_points"]) if has_low else None
        groups, home = described["groups"], arrays["group"] % len(described["groups"])
        parts = (part for group in groups for part in group.get("elements", [group]))
        self.has_low = any("low" in part for part in parts)
        self._rows, self._emulators = [], []
        for index, group in enumerate(groups):
            own_rows = [element["row"] for element in group.get("elements", [])]
            rows = np.array(own_rows) if own_rows else np.flatnonzero(home == index)
            emulator = restore_emulator(group, arrays, rows, views, low_views, device)
            if inputs.is_discrete(described["inputs"]):
                emulator = ExactAtCalls(emulator, views, arrays["latent"][rows])
            self._rows.append(rows)
            self._emulators.append(emulator)
        # Each response lies in one group: its index, and the response's rows there.
        self._places: dict[str, tuple[int, int | slice]] = {}
        for name, span in self.layout.rows.items():
            group, length = int(home[span.start]), self.layout.lengths[name]
            first = int(np.argmax(self._rows[group] == span.start))
            self._places[name] = group, slice(first, first + length) if length else first
        # The last group may take elements over from another: their rows there, and in the last.
        self._last = len(groups) - 1
        self._taken_over = {
            index: np.intersect1d(self._rows[index], self._rows[-1], return_indices=True)[1:]
            for index in set(home[self._rows[-1]].tolist()) - {self._last}
        }
        self._chunk_elements = _CHUNK_ELEMENTS if device == "cpu" else _GPU_CHUNK_ELEMENTS
        self._width = max(*arrays["points"].shape, len(arrays.get("low_points", ())))

    def groups_of(self, names: Collection[str]) -> list[int]:
        """The groups that must be predicted to know the responses among these names."""
        used = {group for name, (group, _) in self._places.items() if name in names}
        return sorted(used | {self._last} if self._taken_over else used)

    def blocks(self, points: Array) -> Iterator[Array]:
        """Split the points so that each block's covariance with the calls stays in the cache."""
        size = max(_CHUNK_ELEMENTS // 2 // self._width, 256)
        return (points[start : start + size] for start in range(0, max(len(points), 1), size))

    def predict(
        self, block: Array, groups: Sequence[int], extra_rows: int
    ) -> Iterator[tuple[slice, Predictions]]:
        """Predict a block in stretches that fit in the cache beside the caller's ``extra_rows``."""
        rows = extra_rows + sum(len(self._rows[k]) for k in groups)
        size, views = max(self._chunk_elements // max(rows, 1), 16), self._coordinates.views(block)
        predictors = {k: self._emulators[k].predict(views) for k in groups}
        for first in range(0, max(len(block), 1), size):
            stretch = slice(first, first + size)
            yield stretch, {k: predict(stretch) for k, predict in predictors.items()}

    def errors(
        self, points: Array, groups: Sequence[int], with_low: bool
    ) -> list[tuple[int, Error]]:
        """The independent parts of these groups' errors, each with the index of its group."""
        views = self._coordinates.views(points)
        return [(k, error) for k in groups for error in self._emulators[k].errors(views, with_low)]

    def medians(self, predictions: Predictions) -> Responses:
        return self._by_name({k: each.median for k, each in predictions.items()})

    def within(self, predictions: Predictions, reach: float | Array) -> list[Responses]:
        """The least and the greatest responses within ``reach`` standard deviations."""
        ends = {k: each.within(reach) for k, each in predictions.items()}
        return [self._by_name({k: both[side] for k, both in ends.items()}) for side in (0, 1)]

    def moved(self, predictions: Predictions, group: int, shifts: Array) -> Responses:
        """The medians, but with one group's elements moved by ``shifts`` standard deviations."""
        medians = {k: each.median for k, each in predictions.items()}
        return self._by_name(medians | {group: predictions[group].at(shifts[:, None])})

    def _by_name(self, tables: dict[int, Array]) -> Responses:
        """Cut the groups' tables (k, n) into responses. It replaces some entries of ``tables``."""
        for group in self._taken_over.keys() & tables.keys():
            there, in_last = self._taken_over[group]
            tables[group] = tables[group].copy()
            tables[group][there] = tables[self._last][in_last]
        places = self._places.items()
        return {name: tables[group][rows] for name, (group, rows) in places if group in tables}
