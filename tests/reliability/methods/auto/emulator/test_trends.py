import json
from dataclasses import replace

import numpy as np
import pytest

from reliability.methods.auto.emulator.surrogate import LayeredProcess

RANDOM = np.random.default_rng(0)
TURN = np.linalg.qr(RANDOM.normal(size=(10, 10)))[0]
POINTS, UNSEEN = 2 * RANDOM.normal(size=(75, 10)), RANDOM.normal(size=(300, 10))


def learn(g, make_context):
    """The predictor after a refit, and the trend it saves for g, a component beside a safe one."""
    memory = {}
    for points in (POINTS[:60], POINTS):
        context = make_context(points, g(points @ TURN), memory=memory)
        components = np.column_stack([context.data.values, 100 + points[:, 0]])
        data = replace(context.data, components=components, component_names=("g", "safe"))
        predictor = LayeredProcess().fit(replace(context, data=data))
    return predictor, json.loads(str(predictor.to_arrays()["processes"]))[0].get("trend")


@pytest.mark.parametrize(
    ("g", "kind", "size"),
    [
        (lambda t: 3 - t[:, 0] + 0.2 * t[:, 1] ** 2, "bends", 1),
        (lambda t: 3 - t[:, 0] + 0.2 * t[:, 1] ** 2 - 0.1 * t[:, 2] ** 2, "bends", 2),
        (lambda t: np.minimum(3 - t[:, 0], 2 * (2 + t[:, 1])), "facets", 2),
        (lambda t: np.maximum(2 - t[:, 0], 2 - t[:, 1]), "facets", 2),
    ],
)
def test_finds_a_form_that_is_oblique_to_the_inputs(g, kind, size, make_context):
    predictor, form = learn(g, make_context)
    assert (form["kind"], len(form["rows"])) == (kind, size)
    np.testing.assert_allclose(predictor.predict(UNSEEN)[0], g(UNSEEN @ TURN), atol=0.05)
    context = make_context(POINTS, POINTS[:, 0])
    restored = LayeredProcess().restore(predictor.to_arrays(), context.inputs, context.system)
    np.testing.assert_array_equal(restored.predict(UNSEEN), predictor.predict(UNSEEN))


@pytest.mark.parametrize("g", [lambda t: 3 - t[:, 0], lambda t: np.sin(3 * t).sum(1)])
def test_finds_none_where_there_is_none(g, make_context):
    assert learn(g, make_context)[1] is None
