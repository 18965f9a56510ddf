"""An array whose elements are correlated by their distance: a translation field.

The normal scores of a smooth field are cut down to the leading terms of their Karhunen-Loeve
expansion. Stored points are coefficients of these terms, so the basis is part of that format.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Annotated, Any, Literal

import numpy as np
from numpy.polynomial.polynomial import polyval
from pydantic import Field, PlainValidator
from scipy.interpolate import CubicSpline
from scipy.spatial.distance import cdist

from reliability.arrays import Array
from reliability.inputs.dependence.nataf import repaired
from reliability.parsing.fields import (
    AnyCase,
    FieldError,
    Fraction,
    Section,
    compose,
    is_listed,
    read_number_or_list,
    read_numbers,
)

# A field that needs more than this share of its terms keeps them all.
_WORTH_REDUCING = 0.8
_NEGLIGIBLE_EIGENVALUE = 1e-7


def _read_positions(value: Any) -> str | list[float] | list[list[float]]:
    if isinstance(value, str):
        return compose(value).strip()
    if not is_listed(value) or not all(map(is_listed, value)) or not len(value):
        return read_numbers(value)
    rows = list(map(read_numbers, value))
    if len(set(map(len, rows))) > 1:
        raise FieldError("every position needs as many coordinates as the first.")
    return rows


def _read_length(value: Any) -> float | list[float]:
    length = read_number_or_list(value)
    if np.min(length) <= 0:
        raise FieldError("must be positive. For independent elements, remove 'autocorrelation'.")
    return length


_Positions = str | list[float] | list[list[float]]
Positions = Annotated[
    _Positions, PlainValidator(_read_positions, json_schema_input_type=_Positions)
]


class Autocorrelation(Section):
    """Pearson's correlation at the distance h: exp(-h/length), or exp(-(h/length)^2)."""

    model: Annotated[Literal["exponential", "gaussian"], AnyCase]
    length: Annotated[
        float | list[float],
        PlainValidator(_read_length, json_schema_input_type=float | list[float]),
    ]
    positions: Positions | None = None
    variance_kept: Annotated[Fraction, Field(ge=0.5, le=1)] = 0.999


@dataclass(frozen=True, eq=False)
class RandomField:
    """A field whose `factor` (k, r) gives the elements' normal scores from r independent ones.

    `factor` is a Cholesky factor if r = k. `note` tells of any repair of the correlation matrix.
    """

    factor: Array
    variance_kept: float
    note: str | None

    @property
    def is_reduced(self) -> bool:
        return self.factor.shape[1] < len(self.factor)

    @cached_property
    def sizes(self) -> Array:
        """How far each term moves the field, relative to the largest term: (r,)."""
        norms = np.linalg.norm(self.factor, axis=0)
        return norms / norms.max()

    @cached_property
    def _projection(self) -> Array:
        return np.asarray(np.linalg.pinv(self.factor), dtype=np.float64)

    def terms(self, scores: Array) -> Array:
        """The nearest coefficients (r, n) to elements' scores (k, n), by least squares.

        NaN where they miss the scores by far more than the dropped terms explain.
        """
        terms, misses = self.nearest(scores)
        tolerance = max(4 * (1 - self.variance_kept) ** 0.5, 0.02)
        return np.where(misses <= tolerance, terms, np.nan)

    def nearest(self, scores: Array) -> tuple[Array, Array]:
        """The coefficients (r, n), and the root mean square (n,) by which they miss the scores."""
        with np.errstate(invalid="ignore"):
            terms = self._projection @ scores
            return terms, np.sqrt(np.mean((scores - self.factor @ terms) ** 2, axis=0))


def locate_elements(
    positions: _Positions | None, size: int | None, constants: Mapping[str, Any]
) -> Array:
    """Coordinates (k, m), from numbers, from the name of a constant array, or 0, 1, 2 ..."""
    if isinstance(positions, str):
        if not np.ndim(constants.get(positions, 0)):
            raise FieldError(f"'{positions}' is no constant array.", "positions")
        positions = constants[positions]
    if positions is None and size is None:
        raise FieldError("belongs to an array. Add 'size' or 'positions'.", "autocorrelation")
    places = np.arange(size or 0.0) if positions is None else np.array(positions)
    if size not in (None, len(places)):
        raise FieldError(f"{len(places)} positions for an array of size {size}.", "positions")
    return places.astype(float).reshape(len(places), -1)


def build_field(spec: Autocorrelation, places: Array, hermite: Array) -> RandomField:
    """The field at `places` (k, m), whose elements' marginal has these `hermite` coefficients."""
    if np.ndim(spec.length) and np.size(spec.length) != places.shape[1]:
        raise FieldError(f"give one, or one for each of {places.shape[1]} coordinates.", "length")
    scaled = tuple(map(tuple, (places / spec.length).tolist()))
    return _expand(spec.model, scaled, tuple((hermite**2).tolist()), spec.variance_kept)


@lru_cache(maxsize=4)  # Every surrogate file and every report loads the study again.
def _expand(
    model: str, places: tuple[tuple[float, ...], ...], series: tuple[float, ...], share: float
) -> RandomField:
    pearson = np.exp(-cdist(places, places, "sqeuclidean" if model == "gaussian" else "euclidean"))
    normal = np.linspace(0, 1, 2001)
    matrix, note = repaired(
        CubicSpline(polyval(normal, series) / sum(series), normal)(pearson),
        "Choose the model 'exponential', or a smaller cov.",
        least=0.0,
    )
    # On a regular grid, eigenvalues repeat and signs are arbitrary, so another machine could choose
    # other vectors. Slightly uneven weights, and a fixed vector to agree with, leave no choice.
    uneven = np.sin(1.0 + np.arange(len(matrix)) ** 2)
    weights = 1 + 0.01 * uneven
    values, vectors = np.linalg.eigh(matrix * np.outer(weights, weights))
    values, vectors = values[::-1].clip(0), vectors[:, ::-1]
    factor = vectors * np.sign(uneven @ vectors) * np.sqrt(values) / weights[:, None]
    kept = np.cumsum(np.mean(factor**2, axis=0))
    count = int(np.searchsorted(kept, share)) + 1
    count = min(count, int((values > _NEGLIGIBLE_EIGENVALUE).sum()))
    if count > _WORTH_REDUCING * len(matrix):
        nugget = _NEGLIGIBLE_EIGENVALUE * np.eye(len(matrix))
        factor, share = np.linalg.cholesky(matrix + nugget), 1.0
    else:
        factor, share = factor[:, :count], min(float(kept[count - 1]), 1.0)
    # Each element keeps its whole variance, and so its exact distribution.
    return RandomField(factor / np.linalg.norm(factor, axis=1, keepdims=True), share, note)
