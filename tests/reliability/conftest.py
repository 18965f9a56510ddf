from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from reliability import Study
from reliability.core.protocols import LOW_FIDELITY, Context, Data, ErrorSource


class Known:
    """A joint predictor that is told its mean and standard deviation."""

    has_low = False

    def __init__(self, mean, std):
        self.mean, self.std = mean, std

    def predict(self, points):
        return self.mean(points), np.full(len(points), self.std)

    def level(self, points, shift):
        return self.mean(points) + shift * self.std

    def error_sources(self, points, with_low=False):
        correlation = np.exp(-0.5 * cdist(points, points, "sqeuclidean"))
        return [ErrorSource(np.ones((len(points), 1)), correlation)]

    def to_arrays(self):
        return {}


@pytest.fixture
def known():
    return lambda mean, std=1e-9: Known(mean, std)


@pytest.fixture(scope="session")
def normal_study():
    """A study of standard normal variables u1, u2, ... It tests the method, so has no audit."""

    def build(limit_state, dimension=2, **settings):
        variable = {"distribution": "normal", "mean": 0, "std": 1}
        form = "python" if callable(limit_state) else "expression"
        return {
            "name": "test",
            "variables": {f"u{index + 1}": variable for index in range(dimension)},
            "limit_state": {form: limit_state},
            "audit": False,
            **settings,
        }

    return build


@pytest.fixture(scope="session")
def make_context(normal_study):
    """The context of a run on standard normal variables that has seen these points."""

    def build(points, values, **fields):
        study = Study.load(normal_study("u1", points.shape[1]))
        data = Data(points, values, values[:, None], ("g",), points[:0])
        return Context(study.inputs, study.limit_state.system, data, **{"iteration": 1, **fields})

    return build


@pytest.fixture(scope="session")
def with_low():
    """Give a part that needs it a cheap model's data: g scaled and tilted, at the same points."""

    def build(part, context):
        if LOW_FIDELITY not in part.needs:
            return context
        data = context.data
        values = 0.7 * data.values + 0.1 * np.abs(data.values).max(initial=0) * data.points[:, 0]
        low = replace(data, values=values, components=values[:, None])
        return replace(context, data=replace(data, low=low), low_cost=0.1)

    return build
