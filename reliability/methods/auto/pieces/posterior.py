"""The posterior of g as a system of pieces."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from reliability.core.error_sources import deciding_source
from reliability.core.protocols import Array, ErrorSource
from reliability.methods.auto.memory import Partition
from reliability.methods.auto.pieces.bounds import LOG_ROOT_2_PI
from reliability.methods.auto.pieces.fitting import PieceFitter
from reliability.methods.auto.pieces.piece import Observed, Piece
from reliability.methods.auto.process.resolved import plain, restore_kernel, with_arrays
from reliability.methods.auto.process.warp import warped
from reliability.methods.auto.system import SystemOfProcesses
from reliability.methods.surrogates.coordinates import Views, coordinates_of
from reliability.study import InputModel, System


def resolve_pieces(partition: Partition, views: Views, values: Array, inflation: float) -> str:
    fitter, labels = PieceFitter(views, values, partition["sign"]), np.array(partition["labels"])
    fits = enumerate(partition["fits"])
    observed = (fitter.at(labels == label, fit, inflation).observed for label, fit in fits)
    pieces = [plain(each) | {"kernel": plain(each.kernel)} for each in observed]
    return json.dumps({"sign": partition["sign"], "pieces": pieces})


class PiecewisePosterior(SystemOfProcesses):
    signs_only = has_low = False

    def __init__(self, arrays: Mapping[str, NDArray[Any]], inputs: InputModel) -> None:
        described = json.loads(str(arrays["pieces"]))
        views, self._sign = coordinates_of(inputs).views(arrays["points"]), described["sign"]
        self._pieces = [
            Piece(views, Observed(**with_arrays(piece) | {"kernel": restore_kernel(piece)}))
            for piece in described["pieces"]
        ]
        names = [f"piece {number}" for number in range(len(self._pieces))]
        system = System("series" if self._sign > 0 else "parallel")
        processes = [_Signed(piece, self._sign) for piece in self._pieces]
        super().__init__(processes, names, system, arrays, inputs)

    def error_sources(self, points: Array, with_low: bool = False) -> list[ErrorSource]:
        """A call shows a piece's value only if no other piece hides it."""
        mean, std = self.components(points)
        views, mean = self._coordinates.views(points), self._sign * mean
        medians = np.array([piece.to_values(mean[:, k]) for k, piece in enumerate(self._pieces)])
        deciding, sources = (mean / std).argmin(1), []
        for k in np.unique(deciding):
            piece, margin = self._pieces[k], (mean[:, k] / std[:, k]).clip(-8, 8)
            source = deciding_source(deciding == k, piece.covariance(views), margin)
            if not piece.observed.is_jump:
                ceiling = warped(np.delete(medians, k, 0).min(0), *piece.observed.warp)
                shown = _censored_information((mean[:, k] - ceiling) / std[:, k])
                source = replace(source, observed=shown)
            sources.append(source)
        return sources


class _Signed:
    """A piece of -g, as one of g."""

    def __init__(self, piece: Piece, sign: int) -> None:
        self._piece, self._sign = piece, sign

    def moments(self, views: Views) -> tuple[Array, Array]:
        mean, std = self._piece.moments(views)
        return self._sign * mean, std

    def to_values(self, latent: Array, /) -> Array:
        return self._sign * self._piece.to_values(self._sign * latent)


def _censored_information(height: Array) -> Array:
    """What is left of a normal value's Fisher information if it is seen only below a ceiling.

    Its mean lies ``height`` standard deviations above that ceiling.
    """
    height = height.clip(-8, 8)
    density = np.exp(-0.5 * height**2 - LOG_ROOT_2_PI)
    return np.asarray(ndtr(-height) + height * density + density**2 / ndtr(height))
