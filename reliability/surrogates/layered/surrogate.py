"""One process for each component, and one more for each where there is a low-fidelity model."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reliability.protocols import FUSION, JOINT_POSTERIOR, Array, Context, Data, Part
from reliability.study import InputModel, System
from reliability.surrogates.classifier import Classifier, classify
from reliability.surrogates.layered.coordinates import coordinates_of
from reliability.surrogates.layered.fitting import builder, caution, shows_cliff, update
from reliability.surrogates.layered.forms import guided_by
from reliability.surrogates.layered.process import Process

# Numbers in one intermediate matrix of a prediction: few enough to stay in the cache.
CHUNK_ELEMENTS = 2**14

Arrays = Mapping[str, NDArray[Any]]


class LayeredProcess(Part):
    """Warped Gaussian processes, as simple as the data allow, and as unsure as their misses ask.

    With ``per_component: false`` one process learns the system's g, as if that were all there is.
    """

    offers = (JOINT_POSTERIOR, FUSION)

    per_component: bool = True

    def fit(self, context: Context) -> "SystemPosterior":
        data, low = context.data, context.data.low
        names = data.component_names if self.per_component else ("g",)
        arrays: dict[str, NDArray[Any]] = {"names": np.array(names)}
        guides: Sequence[Process | None] = [None] * len(names)
        if low is not None and len(low.values) > 2:
            arrays |= _fit_all("low_", low, names, guides, context)
            guides = _processes(arrays, "low_", context.inputs, guides)
        arrays |= _fit_all("", data, names, guides, context)
        return self.restore(arrays, context.inputs, context.system)

    def restore(self, arrays: Arrays, inputs: InputModel, system: System) -> "SystemPosterior":
        return SystemPosterior(arrays, inputs, system if self.per_component else System())


def _fit_all(
    prefix: str,
    data: Data,
    names: Sequence[str],
    guides: Sequence[Process | None],
    context: Context,
) -> dict[str, Array]:
    """Fit each named component of one fidelity. Where it lacks one, its whole g stands in."""
    columns = dict(zip(data.component_names, data.components.T, strict=True))
    values = [columns.get(name, data.values) if len(names) > 1 else data.values for name in names]
    views = coordinates_of(context.inputs).views(data.points)
    # A guided process has more hyperparameters, so it cannot start from a plain one's.
    key = f"{prefix}{'guided_' if any(guides) else ''}processes"
    earlier = context.memory.get(key, [None] * len(names))
    fits = context.memory[key] = [
        update(last, views, column, guide, forms=context.data.low is None)
        for last, column, guide in zip(earlier, values, guides, strict=True)
    ]
    if not prefix and any(map(shows_cliff, earlier, fits, [context.iteration] * len(fits))):
        context.memory["cliff"] = True
    return {
        f"{prefix}points": data.points,
        f"{prefix}values": np.array(values),
        f"{prefix}thetas": np.array([fit["theta"] for fit in fits]),
        f"{prefix}forms": np.array([json.dumps(fit.get("form")) for fit in fits]),
        f"{prefix}cautions": np.array([caution(fit, context.inputs.dimension) for fit in fits]),
    }


def _processes(
    arrays: Arrays, prefix: str, inputs: InputModel, guides: Sequence[Process | None]
) -> list[Process]:
    views = coordinates_of(inputs).views(arrays[f"{prefix}points"])
    fits = (arrays[prefix + name] for name in ("values", "thetas", "cautions"))
    forms = map(json.loads, arrays.get(f"{prefix}forms", ["null"] * len(guides)))
    return [
        guided_by(form, views, values, factor)
        if form
        else builder(views, values, cheap)(theta, factor)
        for cheap, form, values, theta, factor in zip(guides, forms, *fits, strict=True)
    ]


def _shows_signs_only(values: Array) -> bool:
    """A model that says only "holds" or "fails", or is cut off at zero, has no slope there."""
    levels = np.unique(values)
    two_valued = len(values) > 4 and len(levels) == 2 and levels[0] <= 0 < levels[1]
    return bool(two_valued or np.count_nonzero(values == 0) > 1)


class SystemPosterior:
    """Independent processes for the components of a system."""

    def __init__(self, arrays: Arrays, inputs: InputModel, system: System) -> None:
        self.names: list[str] = arrays["names"].tolist()
        self.system, self._arrays, self._coordinates = system, dict(arrays), coordinates_of(inputs)
        self.has_low = "low_points" in arrays
        guides: Sequence[Process | None] = [None] * len(self.names)
        if self.has_low:
            guides = _processes(arrays, "low_", inputs, guides)
        processes = _processes(arrays, "", inputs, guides)
        self.signs_only = [_shows_signs_only(values) for values in arrays["values"]]
        views = self._coordinates.views(arrays["points"])
        self._processes: list[Process | Classifier] = [
            classify(views, np.where(values > 0, 1.0, -1.0))
            if _shows_signs_only(values)
            else process
            for process, values in zip(processes, arrays["values"], strict=True)
        ]
        width = max(*arrays["points"].shape, len(arrays.get("low_points", ())))
        self._chunk = max(CHUNK_ELEMENTS // width, 128)

    def predict(self, points: Array) -> tuple[Array, Array]:
        """The median of g, and the spread that gives its sign the right probability."""
        mean, std = self.components(points)
        medians = [process.to_values(mean[:, k]) for k, process in enumerate(self._processes)]
        median = self.system.combine(np.column_stack(medians), self.names)
        margin = self.system.combine(mean / std, self.names)
        return median, np.maximum(np.abs(median), 1e-200) / np.maximum(np.abs(margin), 1e-100)

    def components(self, points: Array) -> tuple[Array, Array]:
        mean, std = np.empty((2, len(points), len(self.names)))
        for start in range(0, len(points), self._chunk):
            rows = slice(start, start + self._chunk)
            views = self._coordinates.views(points[rows])
            for k, process in enumerate(self._processes):
                mean[rows, k], std[rows, k] = process.moments(views)
        return mean, std

    def covariance(self, points: Array, component: int, with_low: bool = False) -> Array:
        return self._processes[component].covariance(self._coordinates.views(points), with_low)

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        return self._arrays
