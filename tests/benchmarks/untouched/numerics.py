"""Root finding, tridiagonal systems and random fields. The last axis runs over the points."""

import numpy as np


def increasing_root(function, lower, upper, halvings=24):
    """The root of an increasing function, or the end of the bracket that it lies beyond.

    Bisection is followed by one secant step, so that the root does not move in stairs.
    """
    width = upper - lower
    for _ in range(halvings):
        width = width / 2
        lower = lower + width * (function(lower + width) < 0)
    below, above = function(lower), function(lower + width)
    return lower + width * np.clip(-below / np.maximum(above - below, 1e-300), 0, 1)


def solve_chain(links, grounding, source):
    """The potentials (nodes, n) of a chain of conductances, by the Thomas algorithm.

    `links[i]` joins the nodes i and i + 1, `grounding[i]` joins node i to zero potential, and
    `source[i]` flows into node i.
    """
    pivots, flows = [], []
    leak, flow = grounding[0], source[0]
    for node, link in enumerate(links, start=1):
        pivots.append(leak + link)
        flows.append(flow)
        passed_on = link / pivots[-1]
        leak, flow = grounding[node] + passed_on * leak, source[node] + passed_on * flow
    potentials = [flow / leak]
    for link, pivot, flow in zip(links[::-1], pivots[::-1], flows[::-1], strict=True):
        potentials.append((flow + link * potentials[-1]) / pivot)
    return np.array(potentials[::-1])


def matern_modes(points, correlation_lengths, count):
    """The leading principal components (points, count) of a unit Matern 3/2 field at `points`."""
    scaled = np.reshape(points, (len(points), -1)) / correlation_lengths
    distance = np.sqrt(3) * np.linalg.norm(scaled[:, None] - scaled[None], axis=2)
    variances, shapes = np.linalg.eigh((1 + distance) * np.exp(-distance))
    leading = np.argsort(-variances)[:count]
    modes = shapes[:, leading] * np.sqrt(variances[leading])
    return np.where(modes[0] < 0, -modes, modes)  # LAPACK's choice of sign is not portable
