"""The posterior of g as a system of pieces."""

import json
from dataclasses import replace

import numpy as np

from reliability.core.error_sources import deciding_source
from reliability.core.protocols import Array, ErrorSource
from reliability.inputs import InputModel
from reliability.methods.auto.emulator.pieces.piece import Piece
from reliability.methods.auto.emulator.pieces.system import restore_pieces, shown_shares
from reliability.methods.auto.emulator.system import Arrays, SystemOfProcesses
from reliability.methods.surrogates.coordinates import Views, coordinates_of
from reliability.study import System


class PiecewisePosterior(SystemOfProcesses):
    has_low = False

    def __init__(self, arrays: Arrays, inputs: InputModel) -> None:
        resolved = json.loads(str(arrays["pieces"]))
        self._pieces = restore_pieces(resolved, coordinates_of(inputs).views(arrays["points"]))
        self._sign = resolved["sign"]
        names = [f"piece {number}" for number in range(len(self._pieces))]
        system = System("series" if self._sign > 0 else "parallel")
        processes = [_Signed(piece, self._sign) for piece in self._pieces]
        super().__init__(processes, names, system, arrays, inputs)

    def error_sources(self, points: Array, with_low: bool = False) -> list[ErrorSource]:
        mean, std = np.transpose(self.components(points), (0, 2, 1))
        views, mean = self._coordinates.views(points), self._sign * mean
        deciding, shown = (mean / std).argmin(0), shown_shares(self._pieces, mean, std)
        sources = []
        for k in np.unique(deciding):
            source = deciding_source(deciding == k, self._pieces[k].covariance(views))
            sources.append(replace(source, observed=shown[k]))
        return sources


class _Signed:
    """A piece of ``sign`` x g, turned back into a process with the sign of g."""

    def __init__(self, piece: Piece, sign: int) -> None:
        self._piece, self._sign = piece, sign

    def moments(self, views: Views) -> tuple[Array, Array]:
        mean, std = self._piece.moments(views)
        return self._sign * mean, std

    def to_values(self, latent: Array, /) -> Array:
        return self._sign * self._piece.to_values(self._sign * latent)
