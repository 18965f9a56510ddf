import csv
import io
import math

import pytest

from reliability.core.progress import Progress
from reliability.storage.records import Evaluation, Request
from tracking.record.metrics import metrics
from tracking.record.tables import batch_table


def test_table_keeps_every_digit_and_every_column_when_names_clash(new_state):
    state = new_state(limit_state={"expression": {"a": "R", "b": "S"}})
    inputs = {"g": 9.81, "g_": 0.1 + 0.2, "call": 3e-17}
    request = Request(call=7, iteration=1, inputs=inputs, point=(0, 0, 0))
    batch = [
        Evaluation(request=request, error='no "convergence",\nat step 3'),
        Evaluation(request=request, values={"a": 2.0, "b": -1 / 3}),
    ]
    failed, good = csv.DictReader(io.StringIO(batch_table(batch, state)))
    assert ",".join(good) == "call_,fidelity,g,g_,call,g.a,g.b,g__,error,seconds"
    assert {name: float(good[name]) for name in inputs} == inputs
    assert (good["call_"], float(good["g__"])) == ("7", -1 / 3)
    assert (failed["g__"], failed["error"]) == ("", batch[0].error)


def test_each_fidelity_has_its_own_components_and_system(new_state):
    state = new_state(
        limit_state={"expression": {"a": "R", "b": "S"}},
        low_fidelity={"expression": {"b": "R", "c": "S"}, "system": "parallel", "cost": 0.1},
    )
    request = {"iteration": 0, "inputs": {"R": 1, "S": 2}, "point": (0, 0)}
    batch = [
        Evaluation(request=Request(call=1, **request), values={"a": 1, "b": 2}),
        Evaluation(request=Request(call=2, fidelity="low", **request), values={"b": 3, "c": 4}),
    ]
    rows = csv.DictReader(io.StringIO(batch_table(batch, state)))
    assert [[row[key] for key in ("fidelity", "g.a", "g.b", "g.c", "g")] for row in rows] == [
        ["high", "1.0", "2.0", "", "1.0"],
        ["low", "", "3.0", "4.0", "4.0"],
    ]


@pytest.mark.parametrize(("pf", "kept"), [(0, {"pf"}), (1, {"pf", "log10_pf"}), (math.nan, set())])
def test_numbers_that_are_not_finite_are_left_out(pf, kept):
    progress = Progress(iteration=1, calls=9, pf=pf, interval=(0, 1), measure=math.inf, met=False)
    assert {"pf", "log10_pf", "beta", "stopping_measure"} & set(metrics(progress, [])) == kept
