"""The posterior of g that follows from the emulators of the responses and the study's formula."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reliability.core.protocols import Array, ErrorSource
from reliability.expressions import intervals
from reliability.expressions.expression import Expression
from reliability.expressions.intervals import Interval
from reliability.inputs import InputModel
from reliability.methods.auto.constants import PLAUSIBLE, SETTLED
from reliability.methods.auto.emulator.responses.called import ExactAtCalls
from reliability.methods.auto.emulator.responses.emulators import Prediction, restore_emulator
from reliability.methods.auto.emulator.responses.formula import (
    deciding_elements,
    element_limits,
    from_json,
    least,
    shortened,
    system_expression,
)
from reliability.methods.auto.emulator.responses.table import Layout
from reliability.methods.surrogates.coordinates import coordinates_of
from reliability.study import System

# Numbers in one intermediate matrix: few enough to stay in the cache.
_CHUNK_ELEMENTS, _GPU_CHUNK_ELEMENTS = 2**16, 2**21
_BISECTIONS = 2
_LARGEST = 1e150


@dataclass(frozen=True)
class _Chunk:
    """The variables that the formula names and the predictions of each group, at n points."""

    count: int
    known: dict[str, Any]
    predictions: dict[int, Prediction]

    def columns(self, points: np.ndarray) -> "_Chunk":
        known = {name: x[..., points] if np.ndim(x) else x for name, x in self.known.items()}
        return _Chunk(
            len(points), known, {k: each.columns(points) for k, each in self.predictions.items()}
        )


class ResponsePosterior:
    """g is the formula at the responses' medians. It lies z standard deviations from zero where
    the formula's bounds reach zero once every response may move by z of its own.
    """

    def __init__(
        self,
        arrays: Mapping[str, NDArray[Any]],
        inputs: InputModel,
        system: System,
        device: str = "cpu",
    ) -> None:
        described = json.loads(str(arrays["responses"]))
        self._arrays, self._inputs, self._unit = dict(arrays), inputs, described["unit"]
        self._components = {
            name: from_json(steps) for name, steps in described["components"].items()
        }
        arrays_by_name = [name for name, length in described["lengths"].items() if length]
        arrays_by_name += [name for name, size in inputs.sizes.items() if size]
        self._expression = shortened(system_expression(self._components, system), arrays_by_name)
        self._variables = [name for name in inputs.names if name in self._expression.names]
        self._elements = sum(inputs.sizes.get(name) or 0 for name in self._expression.names)
        self._layout = Layout(described["lengths"])
        self._coordinates = coordinates_of(inputs, tuple(described["inputs"]))
        views, has_low = self._coordinates.views(arrays["points"]), "low_points" in arrays
        low_views = self._coordinates.views(arrays["low_points"]) if has_low else None
        parts = (part for group in described["groups"] for part in group.get("elements", [group]))
        self.has_low = any("low" in part for part in parts)
        groups, home = described["groups"], arrays["group"] % len(described["groups"])
        self._rows = [
            np.array([each["row"] for each in group["elements"]])
            if "elements" in group
            else np.flatnonzero(home == index)
            for index, group in enumerate(groups)
        ]
        self._emulators = [
            restore_emulator(group, arrays, rows, views, low_views, device)
            for group, rows in zip(groups, self._rows, strict=True)
        ]
        if inputs.is_discrete(described["inputs"]):
            self._emulators = [
                ExactAtCalls(emulator, views, arrays["latent"][rows])
                for emulator, rows in zip(self._emulators, self._rows, strict=True)
            ]
        # Each response lies in one group: its index, and the response's rows there.
        self._places: dict[str, tuple[int, int | slice]] = {}
        for name, rows in self._layout.rows.items():
            group, length = int(home[rows.start]), self._layout.lengths[name]
            first = int(np.argmax(self._rows[group] == rows.start))
            self._places[name] = group, slice(first, first + length) if length else first
        # The last group may take elements over from another: their rows there, and in the last.
        self._last = len(groups) - 1
        self._taken_over = {
            index: np.intersect1d(self._rows[index], self._rows[-1], return_indices=True)[1:]
            for index in set(home[self._rows[-1]].tolist()) - {self._last}
        }
        used = {self._places[name][0] for name in self._expression.names & self._places.keys()}
        self._in_g = sorted(used | {self._last} if self._taken_over else used)
        self._chunk_elements = _CHUNK_ELEMENTS if device == "cpu" else _GPU_CHUNK_ELEMENTS
        self._width = max(*arrays["points"].shape, len(arrays.get("low_points", ())))

    def predict(self, points: Array) -> tuple[Array, Array]:
        """The median of g, and the standard deviation that gives its sign its probability."""
        median, margin = np.hstack([self._margin(chunk) for chunk in self._chunks(points)])
        median = np.where(np.abs(median) < 1e-200, np.where(median > 0, 1e-200, -1e-200), median)
        return median, np.abs(median) / margin.clip(1e-100, 1e100)

    def level(self, points: Array, shift: float) -> Array:
        levels = [
            self._bounds(chunk, abs(shift))[shift > 0] if shift else self._median(chunk)
            for chunk in self._chunks(points)
        ]
        return np.concatenate(levels) / self._unit

    def error_sources(self, points: Array, with_low: bool = False) -> list[ErrorSource]:
        """The loadings are secants of the formula along each pattern of each emulator's error."""
        views = self._coordinates.views(points)
        errors = [
            (group, error)
            for group in self._in_g
            for error in self._emulators[group].errors(views, with_low)
        ]
        secants = [
            [
                np.array([self._secant(chunk, k, pattern) for pattern in error.patterns])
                for k, error in errors
            ]
            for chunk in self._chunks(points)
        ]
        loadings = [
            (np.hstack(parts) * error.share).T
            for parts, (_, error) in zip(zip(*secants, strict=True), errors, strict=True)
        ]
        # Where g is flat, the sources count alike.
        is_flat = ~np.hstack(loadings).any(1, keepdims=True)
        largest = np.abs(np.hstack(loadings)).max(1, keepdims=True) + is_flat
        loadings = [part / largest + is_flat for part in loadings]
        norms = np.linalg.norm(np.hstack(loadings), axis=1, keepdims=True)
        return [
            ErrorSource(part / norms, error.correlation, error.observed)
            for part, (_, error) in zip(loadings, errors, strict=True)
        ]

    def failing(self, points: Array) -> dict[str, NDArray[np.bool_]]:
        margins = [least(component) for component in self._components.values()]
        values = [
            [self._median(chunk, margin) for margin in margins] for chunk in self._chunks(points)
        ]
        return dict(zip(self._components, np.hstack(values) <= 0, strict=True))

    def responses(self, points: Array, shift: float = 0.0) -> dict[str, Array]:
        parts = []
        for chunk in self._chunks(points, everything=True):
            ends = self._ends(chunk, abs(shift))
            parts.append(self._by_name({k: interval[shift > 0] for k, interval in ends.items()}))
        return {name: np.concatenate([part[name] for part in parts], -1) for name in parts[0]}

    def governing(self, points: Array) -> list[str]:
        rows = np.concatenate(
            [
                deciding_elements(
                    self._expression, self._medians(chunk), self._layout.rows, chunk.count
                )
                for chunk in self._chunks(points)
            ]
        )
        labels = {row: self._layout.label(row) for row in set(rows.tolist())}
        return [labels[row] for row in rows.tolist()]

    def limits(self, point: Array, name: str, elements: np.ndarray) -> Array:
        (chunk,) = self._chunks(point[None])
        return element_limits(self._expression, self._medians(chunk), name, elements)

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        return self._arrays

    def _chunks(self, points: Array, *, everything: bool = False) -> Iterator[_Chunk]:
        groups = range(len(self._rows)) if everything else self._in_g
        block = max(_CHUNK_ELEMENTS // 2 // self._width, 256)
        elements = self._elements + sum(len(self._rows[k]) for k in groups)
        size = max(self._chunk_elements // max(elements, 1), 16)
        for start in range(0, max(len(points), 1), block):
            part = points[start : start + block]
            views, terms = self._coordinates.views(part), self._terms(part)
            predictors = {k: self._emulators[k].predict(views) for k in groups}
            for first in range(0, max(len(part), 1), size):
                stretch = slice(first, first + size)
                known = {name: x[..., stretch] if np.ndim(x) else x for name, x in terms.items()}
                yield _Chunk(
                    len(part[stretch]),
                    known,
                    {k: predict(stretch) for k, predict in predictors.items()},
                )

    def _terms(self, points: Array) -> dict[str, Any]:
        """The constants, and the formula's variables. Every array has a column for each point."""
        constants = {
            name: np.broadcast_to(x, (len(x), len(points))) if np.ndim(x) else x
            for name, x in self._inputs.constant_terms.items()
        }
        return constants | self._inputs.values(points, self._variables)

    def _by_name(self, tables: Mapping[int, Array]) -> dict[str, Array]:
        tables = dict(tables)
        for group, (there, in_last) in self._taken_over.items():
            tables[group] = tables[group].copy()
            tables[group][there] = tables[self._last][in_last]
        places = self._places.items()
        return {name: tables[group][rows] for name, (group, rows) in places if group in tables}

    def _medians(self, chunk: _Chunk) -> dict[str, Any]:
        return chunk.known | self._by_name(
            {k: each.median for k, each in chunk.predictions.items()}
        )

    def _median(self, chunk: _Chunk, expression: Expression | None = None) -> Array:
        value = (expression or self._expression).evaluate(self._medians(chunk))
        if np.isnan(value).any():
            # A median may stray outside a function's domain, where the bounds do not.
            return self._bounds(chunk, 0.0, expression).lower
        return np.broadcast_to(value, chunk.count).clip(-_LARGEST, _LARGEST)

    def _ends(self, chunk: _Chunk, reach: float | Array) -> dict[int, Interval]:
        return {k: Interval(*each.within(reach)) for k, each in chunk.predictions.items()}

    def _bounds(
        self, chunk: _Chunk, reach: float | Array, expression: Expression | None = None
    ) -> Interval:
        """Where the formula is undefined they are zero, so that a call is made there to see."""
        ends = self._ends(chunk, reach)
        lower, upper = (
            self._by_name({k: interval[side] for k, interval in ends.items()}) for side in (0, 1)
        )

        def operand(step: float | str) -> intervals.Value:
            if isinstance(step, str) and step in lower:
                return Interval(lower[step], upper[step])
            return np.asarray(chunk.known[step] if isinstance(step, str) else step)

        with np.errstate(all="ignore"):
            bounds = (expression or self._expression).fold(operand, intervals.apply)
        both = np.empty((2, chunk.count))
        both[0], both[1] = intervals.as_interval(bounds)
        both[0, np.isnan(both[0])], both[1, np.isnan(both[1])] = 0, 1e-200
        return Interval(*both.clip(-_LARGEST, _LARGEST))

    def _margin(self, chunk: _Chunk) -> Array:
        """The median of g, and its distance from zero in standard deviations: (2, n)."""
        median = self._median(chunk)

        def gap(part: _Chunk, is_safe: np.ndarray, reach: float | Array) -> Array:
            lower, upper = self._bounds(part, reach)
            # A g of zero fails, so from that side only a positive one has crossed.
            return np.where(is_safe, lower, np.where(upper == 0, 1e-250, -upper))

        reaches = np.array([[0.0], [SETTLED]]) * np.ones(chunk.count)
        gaps = np.array([np.abs(median) + 1e-250, gap(chunk, median > 0, SETTLED)])
        if len(open_ := np.flatnonzero(gaps[1] <= 0)):
            part = chunk.columns(open_)
            for _ in range(_BISECTIONS):
                middle = reaches[:, open_].mean(0)
                there = gap(part, median[open_] > 0, middle)
                side = (there <= 0).astype(int)
                reaches[side, open_], gaps[side, open_] = middle, there
        share = gaps[0] / np.maximum(gaps[0] - gaps[1], 1e-30 * gaps[0])
        return np.array([median, reaches[0] + share * (reaches[1] - reaches[0])])

    def _secant(self, chunk: _Chunk, group: int, pattern: Array) -> Array:
        tables, ends = {k: each.median for k, each in chunk.predictions.items()}, []
        for step in (PLAUSIBLE, -PLAUSIBLE):
            tables[group] = chunk.predictions[group].at(step * pattern[:, None])
            ends.append(self._expression.evaluate(chunk.known | self._by_name(tables)))
        with np.errstate(invalid="ignore"):
            return np.nan_to_num(
                np.broadcast_to(ends[0] - ends[1], chunk.count).clip(-_LARGEST, _LARGEST)
            )
