"""What a program or a notebook can ask of a result, with no run folder."""

import copy
import dataclasses
import pickle
import pydoc
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import reliability
from reliability import Result, Session, Study, StudyError, analyze
from reliability.drivers.opening import prepare


def solver(P, Q):
    if P > 6:
        raise ArithmeticError("no convergence,\nat step 7")
    return {"stress": np.linspace(0, P + Q.sum(), 150), "sway": 3 * P, "iteration": 4.0}


NORMAL = {"distribution": "normal", "mean": 3, "std": 1}
FRAME = {
    "name": "<b>frame",
    "variables": {"P": NORMAL, "limit": 14, "Q": NORMAL | {"size": 2}},
    "limit_state": {
        "python": solver,
        "expression": {"strength": "limit - stress", "comfort": "17.5 - sway"},
        "on_error": "fail",
    },
    "target_beta": 2,
    "max_calls": 14,
}
PLAIN = {
    "variables": {"R": NORMAL | {"mean": 7}, "S": NORMAL},
    "limit_state": {"expression": "R - S"},
}


@pytest.fixture(scope="module")
def result():
    return analyze(FRAME, audit=20)


def test_the_frame_holds_each_call_and_serves_as_data(result):
    frame = result.to_frame()
    assert frame["call"].tolist() == list(range(1, result.calls + 21))
    assert (frame["purpose"] == "audit").sum() == 20
    failed, solved = frame[frame["P"] > 6], frame[frame["P"] <= 6]
    assert len(failed) and failed["g"].isna().all() and failed["error"].str.contains("step 7").all()
    total = solved["P"] + solved["Q[0]"] + solved["Q[1]"]
    np.testing.assert_allclose(solved["stress[149]"], total)
    np.testing.assert_allclose(solved["g"], np.minimum(14 - total, 17.5 - 3 * solved["P"]))
    assert solved["error"].isna().all() and (solved["iteration_"] == 4).all()

    given = prepare(Study.load(FRAME | {"data": frame})).journal.prior
    assert len(given) == len(frame)
    for back, done in zip(given, result.evaluations, strict=False):
        assert (back.request.inputs, back.values) == (done.request.inputs, done.values)
    with pytest.raises(StudyError, match="another model"):
        analyze(FRAME | {"data": frame, "variables": FRAME["variables"] | {"limit": 15}})


def test_variables_keep_their_names_in_the_frame():
    study = {"variables": dict.fromkeys(["g", "call", "purpose"], NORMAL), "audit": False}
    study["limit_state"] = {"expression": "14 - g - call - purpose"}
    frame = analyze(study, max_calls=7).to_frame()
    np.testing.assert_allclose(frame["g_"], 14 - frame["g"] - frame["call"] - frame["purpose"])
    assert len(prepare(Study.load(study | {"data": frame})).journal.prior) == 7


def test_the_surrogate_takes_mappings_frames_and_arrays(result):
    rows = np.array([[4.0, 5, 4.5], [5.5, 3, 3]])
    frame = pd.DataFrame(rows, columns=["P", "Q[0]", "Q[1]"])
    mapping = {"Q": rows[:, 1:], "P": rows[:, 0]}
    for given in (rows, rows.tolist(), frame.iloc[:, ::-1], frame.to_records(), mapping):
        assert result.surrogate.predict(given)[0] == pytest.approx([0.5, 1], abs=0.05)
    assert result.surrogate.predict(rows[0])[0] == pytest.approx([0.5], abs=0.05)
    assert result.surrogate.predict_responses(rows)["sway"] == pytest.approx([12, 16.5], abs=0.05)
    with pytest.raises(StudyError, match=r"\(n, 3\) of P, Q, in that order; got \(3, 2\)"):
        result.surrogate.predict(rows.T)


def test_it_shows_itself_and_writes_its_report(result, tmp_path):
    view = result._repr_html_()
    assert f"{result.pf:.2e}" in view and "&lt;b&gt;frame" in view and view.count("<img") == 2
    page = result.write_report(str(tmp_path / "frame.html")).read_text(encoding="utf-8")
    assert f"{result.pf:.2e}" in page and "no convergence" in page
    with pytest.raises(StudyError, match="folder that exists"):
        result.write_report(tmp_path / "absent" / "frame.html")


def test_a_copy_holds_the_fields_and_says_what_it_lacks(result):
    for duplicate in (
        pickle.loads(pickle.dumps(result)),
        copy.copy(result),
        copy.deepcopy(result),
        dataclasses.replace(result),
        Result(**vars(result)),
    ):
        assert type(duplicate) is Result and duplicate == result
        assert len(duplicate.evaluations) == result.calls
        with pytest.raises(StudyError, match="is a copy"):
            duplicate.to_frame()
    assert f"{result.pf:.2e}" in duplicate._repr_html_()
    assert dataclasses.asdict(result).keys() == vars(result).keys()
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.pf = 0


def test_help_names_each_field_and_the_types_are_exported(result):
    text = pydoc.render_doc(Result, renderer=pydoc.plaintext)
    assert [one.name for one in dataclasses.fields(Result) if f"  {one.name}: " not in text] == []
    done = result.evaluations[0]
    for held in (done, done.request, result.history[0], result.failure_points[0], result.surrogate):
        name = type(held).__name__
        assert name in reliability.__all__ and getattr(reliability, name) is type(held)


def test_a_session_gives_the_same(tmp_path):
    session = Session({"variables": PLAIN["variables"]}, max_calls=8)
    while asked := session.ask():
        session.tell({one.call: one.inputs["R"] - one.inputs["S"] for one in asked})
    result = session.result
    frame = result.to_frame()
    assert result.surrogate.predict(frame)[0] == pytest.approx(frame["R"] - frame["S"], abs=0.02)
    page = result.write_report(tmp_path / "told.html").read_text(encoding="utf-8")
    assert "evaluated outside rareflow" in page


def test_a_run_without_a_surrogate_says_why(tmp_path):
    direct = analyze(PLAIN, method="form")
    with pytest.raises(StudyError, match="form works on g itself, and has no surrogate"):
        direct.surrogate.predict([[7, 3]])
    with pytest.raises(StudyError, match="keeps no single calls"):
        direct.to_frame()
    assert f"{direct.pf:.2e}" in direct._repr_html_()
    assert "gives no design points" in direct.write_report(tmp_path / "form.html").read_text(
        "utf-8"
    )

    failed = analyze(PLAIN | {"limit_state": {"python": lambda R, S: 1 / 0}})
    with pytest.raises(StudyError, match="before it had fitted"):
        failed.surrogate.predict([[7, 3]])
    assert "Do not rely" in failed._repr_html_()
    assert "ZeroDivisionError" in failed.to_frame()["error"][0]


def test_progress_goes_to_standard_error_and_changes_nothing(capsys):
    quiet = analyze(PLAIN, max_calls=9)
    assert capsys.readouterr() == ("", "")
    assert analyze(PLAIN, max_calls=9, progress=True) == quiet
    out, err = capsys.readouterr()
    assert (out, err.count("iteration")) == ("", quiet.iterations)


def test_an_analysis_loads_nothing_that_only_showing_it_needs():
    heavy = {"matplotlib", "jinja2", "pandas", "mlflow", "prefect", "rich", "IPython"}
    script = f"import sys, reliability; reliability.analyze({PLAIN}, max_calls=8).surrogate\n"
    script += f"print(sorted({heavy} & sys.modules.keys()))"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "[]\n", done.stderr
