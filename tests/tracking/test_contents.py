import csv
import io
import math

import pytest

from reliability.journal import Evaluation, Progress, Request
from tracking.contents import batch_table, metrics


def test_table_keeps_every_digit_and_every_column_when_names_clash(new_state):
    system = new_state(limit_state={"expression": {"a": "R", "b": "S"}}).study.limit_state.system
    inputs = {"g": 9.81, "g_": 0.1 + 0.2, "call": 3e-17}
    request = Request(call=7, iteration=1, inputs=inputs, point=(0, 0, 0))
    batch = [
        Evaluation(request=request, error='no "convergence",\nat step 3'),
        Evaluation(request=request, values={"a": 2.0, "b": -1 / 3}),
    ]
    failed, good = csv.DictReader(io.StringIO(batch_table(batch, system)))
    assert list(good) == ["call_", "g", "g_", "call", "g.a", "g.b", "g__", "error", "seconds"]
    assert {name: float(good[name]) for name in inputs} == inputs
    assert (good["call_"], float(good["g__"])) == ("7", -1 / 3)
    assert (failed["g__"], failed["error"]) == ("", batch[0].error)


@pytest.mark.parametrize(("pf", "kept"), [(0, {"pf"}), (1, {"pf", "log10_pf"}), (math.nan, set())])
def test_numbers_that_are_not_finite_are_left_out(pf, kept):
    progress = Progress(iteration=1, calls=9, pf=pf, interval=(0, 1), measure=math.inf, met=False)
    assert {"pf", "log10_pf", "beta", "stopping_measure"} & set(metrics(progress, [])) == kept
