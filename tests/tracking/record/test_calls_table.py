import io
import itertools

import numpy as np
import pandas as pd

from reliability import Study
from reliability.drivers.batches import run_loop
from reliability.drivers.opening import prepare
from reliability.run.steps import Steps
from reliability.storage.records import Evaluation, Plan, Request
from tracking.record.mirror import Mirror
from tracking.record.tables import calls_table

NORMAL = {"distribution": "normal", "mean": 0, "std": 1}


def test_it_holds_every_call_with_constants_and_responses_and_serves_as_data(tmp_path):
    count = itertools.count(1)

    def solver(x, y):
        if next(count) == 2:
            raise ArithmeticError("diverged")
        unused = {"pair": [x, y], "X": 2 * x, "history": np.linspace(-1, 2, 500) * abs(y)}
        return {"stress": [x, x + y / 2], **unused}

    study = {
        "variables": {"x": NORMAL, "y": NORMAL, "purpose": 3.5, "g": 9.81},
        "limit_state": {
            "python": solver,
            "expression": "purpose - max(stress)",
            "on_error": "skip",
        },
        "method": "sbalq",
        "max_calls": 11,
    }
    state = prepare(Study.load(study, audit=4))
    run_loop(state, Steps())
    text = calls_table(state)
    table = pd.read_csv(io.StringIO(text))
    assert table["call"].tolist() == list(range(1, 16))
    assert table["purpose_"].tolist() == ["initial design"] * 10 + ["learning"] + ["audit"] * 4
    assert (set(table["purpose"]), set(table["constant.g"])) == ({3.5}, {9.81})
    assert "diverged" in table["error"][1]
    good = table.drop(1)
    x, y = good["x"], good["y"]
    columns = {"stress[1]": x + y / 2, "pair[1]": y, "X_": 2 * x, "history.max": 2 * abs(y)}
    for title, expected in columns.items():
        np.testing.assert_allclose(good[title], expected, atol=1e-12)
    assert "history[0]" not in table

    (tmp_path / "calls.csv").write_text(text, encoding="utf-8")
    again = prepare(Study.load(study | {"data": str(tmp_path / "calls.csv")}))
    made = [call.evaluation for call in state.ledger.calls]
    assert [(done.request.inputs, done.values) for done in again.journal.prior] == [
        (done.request.inputs, done.values) for done in made
    ]


def test_a_large_table_is_sent_ever_more_rarely_and_whole_at_the_end(home, client, new_state):
    state = new_state()
    mirror = Mirror(home, state, state.folder, {})

    def rows_after(calls, **options):
        numbers = range(state.ledger.next_id, calls + 1)
        place = {"iteration": state.journal.iteration, "point": (0, 0)}
        requests = [Request(call=n, inputs={"R": n, "S": 0}, **place) for n in numbers]
        state.journal.append(Plan(iteration=place["iteration"], requests=requests))
        for request in requests:
            state.ledger.enter(Evaluation(request=request, error="no mesh " * 2000))
        mirror.sync(**options)
        (path,) = home.glob(f"artifacts/{mirror.run.run_id}/artifacts/calls.csv")
        return len(pd.read_csv(path))

    assert [rows_after(calls) for calls in (8, 9, 16, 19, 20, 21)] == [8, 9, 16, 16, 20, 20]
    assert rows_after(22, is_last=True) == 22
    tags = client.get_run(mirror.run.run_id).data.tags
    assert (tags["failed_calls"], tags["last_error"][:16]) == ("22", "Call 22: no mesh")
    assert "Call 22: no mesh" in tags["mlflow.note.content"]
