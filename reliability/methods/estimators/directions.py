"""Random directions that lean towards failure, with the weights that undo the leaning."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import gammaln, ive
from scipy.stats import vonmises_fisher

from reliability.core.geometry import at_radii
from reliability.core.protocols import Array

# The share that stays uniform. It bounds every weight, whatever the lobes have missed.
UNIFORM_SHARE = 0.25
MAX_LOBES = 8


@dataclass(frozen=True)
class Directions:
    """The uniform law on the unit sphere, mixed with von Mises-Fisher lobes if there are any."""

    dimension: int
    lobes: tuple[tuple[Array, float], ...] = ()  # axis and concentration

    @classmethod
    def towards(cls, points: Array, weights: Array) -> Self:
        """One lobe for each cone of ``points`` that holds a noticeable share of the weight."""
        dimension = points.shape[1]
        units, left = at_radii(points, np.ones(len(points))), weights.copy()
        lobes: list[tuple[Array, float]] = []
        while dimension > 1 and len(lobes) < MAX_LOBES and left.sum() > 0.02 * weights.sum():
            axis = units[left.argmax()]
            for _ in range(4):
                members = left * (units @ axis > min(0.8, 1.2 / math.sqrt(dimension)))
                resultant = members @ units / members.sum()
                length = float(np.linalg.norm(resultant))
                axis = resultant / length
            # Banerjee's estimate, held back so that a lobe is wider than the cone that it covers.
            length = min(length, 0.95 if dimension < 10 else 0.85)
            lobes.append((axis, 0.8 * length * (dimension - length**2) / (1 - length**2)))
            left -= members
        return cls(dimension, tuple(lobes))

    def draw(self, count: int, random: np.random.Generator) -> tuple[Array, Array]:
        """Unit vectors (count, d), and the uniform density over this law's at each."""
        each = int(count * (1 - UNIFORM_SHARE)) // len(self.lobes) if self.lobes else 0
        uniform = count - each * len(self.lobes)
        units = np.vstack(
            [at_radii(random.standard_normal((uniform, self.dimension)), np.ones(uniform))]
            + [vonmises_fisher.rvs(*lobe, size=each, random_state=random) for lobe in self.lobes]
        )
        density = np.full(count, uniform / count)
        order = self.dimension / 2 - 1
        for axis, concentration in self.lobes:
            log_peak = order * math.log(concentration / 2) - gammaln(order + 1)
            log_peak -= math.log(ive(order, concentration))
            density += each / count * np.exp(log_peak + concentration * (units @ axis - 1))
        return units, 1 / density
