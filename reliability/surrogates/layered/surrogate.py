"""One process for each component, each checked against the values that it had not yet seen."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reliability.protocols import JOINT_POSTERIOR, Array, Context, Part
from reliability.study import InputModel, System
from reliability.surrogates.layered.coordinates import Views, coordinates_of
from reliability.surrogates.layered.kernel import initial_theta
from reliability.surrogates.layered.process import Process, fit_theta

# Each older prediction counts this much less towards the caution than the next.
FORGETTING = 0.8
# A larger miss counts as this one: the refit has learnt from it too.
LARGEST_SURPRISE = 4.0
# What the caution is before any prediction has been checked.
INITIAL_CAUTION = 1.5
# Hyperparameters are fitted, not integrated over, which hides part of the doubt: most while
# few points are left over from fitting a plane. The caution grows by this, divided by their number.
PLUG_IN_ALLOWANCE = 2.0
# A failure where the fit saw safety by this many standard deviations, and by half the spread of the
# data, is an ambush. Unlike other surprises it is not forgotten: g has shown that it has cliffs.
AMBUSH_SURPRISE, AMBUSH_CAUTION, MOST_AMBUSHES = 6.0, 0.5, 4
# Numbers in one intermediate matrix of a prediction: few enough to stay in the cache.
CHUNK_ELEMENTS = 2**14


class LayeredProcess(Part):
    """Warped Gaussian processes, as simple as the data allow, and as unsure as their misses ask.

    With ``per_component: false`` one process learns the system's g, as if that were all there is.
    """

    offers = (JOINT_POSTERIOR,)

    per_component: bool = True

    def fit(self, context: Context) -> "SystemPosterior":
        data = context.data
        if self.per_component:
            names, values = data.component_names, data.components
        else:
            names, values = ("g",), data.values[:, None]
        views = coordinates_of(context.inputs).views(data.points)
        earlier = context.memory.get("processes", [None] * len(names))
        fits = [
            _update(last, views, column) for last, column in zip(earlier, values.T, strict=True)
        ]
        context.memory["processes"] = fits
        arrays = {
            "points": data.points,
            "values": values,
            "names": np.array(names),
            "thetas": np.array([fit["theta"] for fit in fits]),
            "cautions": np.array([_caution(fit, context.inputs.dimension) for fit in fits]),
        }
        return self.restore(arrays, context.inputs, context.system)

    def restore(
        self, arrays: Mapping[str, NDArray[Any]], inputs: InputModel, system: System
    ) -> "SystemPosterior":
        return SystemPosterior(arrays, inputs, system if self.per_component else System())


def _update(last: dict[str, Any] | None, views: Views, values: Array) -> dict[str, Any]:
    """Check the last fit against the new values, then refit."""
    count, fresh = len(values), initial_theta(views.shape.shape[1])
    if last is None:
        theta = fit_theta(views, values, [fresh], effort=60)
        return {
            "theta": theta.tolist(),
            "count": count,
            "tuned": count,
            "surprises": [],
            "ambushes": 0,
        }

    seen, theta = last["count"], np.array(last["theta"])
    old, new = (Views(*(view[rows] for view in views)) for rows in (slice(seen), slice(seen, None)))
    process = Process(old, values[:seen], theta)
    misses, spreads = process.misses(new, values[seen:])
    surprises = misses / spreads
    startled = bool((np.abs(surprises) > LARGEST_SURPRISE).any())
    ambushed = (values[seen:] <= 0) & (surprises < -AMBUSH_SURPRISE) & (misses < -0.5)
    tuned = last["tuned"]
    # Among many points one more changes the hyperparameters little, unless it is a surprise.
    if count >= 1.04 * tuned or startled:
        restart = count < 60 and (startled or count // 4 > tuned // 4)
        restart |= int(np.log(count) * 4) > int(np.log(tuned) * 4)
        theta = fit_theta(views, values, [theta, fresh] if restart else [theta], effort=40)
        tuned = count
    return {
        "theta": theta.tolist(),
        "count": count,
        "tuned": tuned,
        "surprises": [*last["surprises"], *surprises.tolist()][-20:],
        "ambushes": last["ambushes"] + int(ambushed.sum()),
    }


def _caution(fit: dict[str, Any], dimension: int) -> float:
    """The factor on every spread: the root mean square of recent surprises, with allowances."""
    squares = np.minimum(np.abs(fit["surprises"][::-1]), LARGEST_SURPRISE) ** 2
    squares = np.append(squares, [INITIAL_CAUTION**2] * 2)
    mean_square = np.average(squares, weights=FORGETTING ** np.arange(len(squares)))
    allowance = 1 + PLUG_IN_ALLOWANCE / max(fit["count"] - dimension - 1, 4)
    allowance += AMBUSH_CAUTION * min(fit["ambushes"], MOST_AMBUSHES)
    return allowance * max(1.0, float(mean_square)) ** 0.5


class SystemPosterior:
    """Independent processes for the components of a system."""

    def __init__(
        self, arrays: Mapping[str, NDArray[Any]], inputs: InputModel, system: System
    ) -> None:
        self.names: list[str] = arrays["names"].tolist()
        self.system, self._arrays, self._coordinates = system, dict(arrays), coordinates_of(inputs)
        views = self._coordinates.views(arrays["points"])
        fits = zip(arrays["values"].T, arrays["thetas"], arrays["cautions"], strict=True)
        self._processes = [Process(views, *fit) for fit in fits]
        self._chunk = max(CHUNK_ELEMENTS // max(arrays["points"].shape), 128)

    def predict(self, points: Array) -> tuple[Array, Array]:
        """The median of g, and the spread that gives its sign the right probability."""
        mean, std = self.components(points)
        medians = [process.warp.inverse(mean[:, k]) for k, process in enumerate(self._processes)]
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

    def covariance(self, points: Array, component: int) -> Array:
        return self._processes[component].covariance(self._coordinates.views(points))

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        return self._arrays
