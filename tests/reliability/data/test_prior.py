import numpy as np
import pytest
from scipy.stats import norm

from reliability import Study, StudyError, analyze
from reliability.data.prior import read_prior_evaluations
from reliability.drivers.opening import prepare
from reliability.run.planning import initial_design
from reliability.tables import cells
from tracking.record.tables import batch_table

VARIABLES = {
    "R": {"distribution": "lognormal", "mean": 1000, "std": 200},
    "Sé": {"distribution": "normal", "mean": 1, "std": 1},
    "k": 2.5,
}
PLAIN = "R,Sé,g\n1200.5,1.234,-0.5\n900,0.25,125\n"


@pytest.fixture
def given(tmp_path):
    def read(content, expression="R - Sé"):
        path = tmp_path / "runs.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        study = {"variables": VARIABLES, "limit_state": {"expression": expression}}
        (record,) = read_prior_evaluations(Study.load(study | {"data": str(path)}))
        return [(*e.request.inputs.values(), e.values or e.error) for e in record.evaluations]

    return read


@pytest.mark.parametrize(
    "content",
    [
        *(PLAIN.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "cp1252")),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", ";").replace(".", ","),
        "Tests of R, May\n\n" + PLAIN.replace("\n", "\r\n,,\r\n"),
        'G , note,sé,k,r\n\u22120.5,"a,\nb",1.234,2.5,"1,200.5"\n1.25D+02,,.25,2.5,9E2',
        "R;Sé;g\n1.200,5;1,234;-0,5\nR;Sé;g\n900;0,25;125\n",
        "R,Sé,g,error\n1200.5,1.234,,crash\n1200.5,1.234,-0.5,\n900,0.25,125,\n",
    ],
)
def test_spellings_of_one_table(given, content):
    assert given(content) == [(1200.5, 1.234, {"g": -0.5}), (900, 0.25, {"g": 125})]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("R;Sé;g\n1.200;0,5;1\n", "line 2: R: '1.200' may mean 1.2 or 1200"),
        ('R,Sé,g\n"1,200",0.5,1\n', "line 2: R: '1,200' may mean"),
        (PLAIN + "900,1,2,5\n", "line 4: more cells"),
        (PLAIN + "900,1\n", "line 4: only 2"),
        (PLAIN + "900,1,\n", "line 4: no result"),
        (PLAIN + "900,1,2 kN\n", "line 4: g: '2 kN' is not a number"),
        (PLAIN + '900,1,"2\n800,1,2\n', "line 4: .*quotes"),
        (PLAIN + "-900,1,2\n", "line 4: R = -900.0 is outside"),
        (PLAIN + "900,1e6,2\n", "line 4: Sé = .* Check its unit"),
        (PLAIN + "900,0.25,126\n", "line 4: the same point as in .*line 3"),
        ("900,1,2\n" + PLAIN, "line 1: numbers above the header"),
        ("R,Sé,k,g\n900,1,3,2\n", "line 2: k is 3.0, but 2.5"),
        ("R,Sé,g,g\n900,1,3,2\n", "two columns for g"),
        ("R,g\n900,1\n", "no column for Sé"),
        ("R,Sé,g,fidelity\n900,1,2,low\n", "no low_fidelity"),
        ("R,Sé,g,error\n900,1,2,5\n", "both a result and the error"),
        ("R,Sé,g.a,g.b\n900,1,2,5\n", "the limit state has g"),
        (b"PK\x03\x04", "Save the sheet as CSV"),
        ("", "no header"),
        pytest.param(PLAIN + "900,1,2\n" * cells.MAX_ROWS, "limit of 10,000 rows", id="long"),
    ],
)
def test_doubt_is_refused_with_its_line(given, content, message):
    with pytest.raises(StudyError, match=message):
        given(content)


def test_components_and_failures(given):
    system = {"a": "R", "b": "Sé"}
    rows = given("R,Sé,b,g.a\n900,1,2,3\n800,1,FAILED,\n", system)
    assert rows == [(900, 1, {"a": 3, "b": 2}), (800, 1, "given as 'FAILED'")]
    with pytest.raises(StudyError, match="the limit state has a, b"):
        given(PLAIN, system)
    with pytest.raises(StudyError, match="the components give 2"):
        given("R,Sé,b,a,g\n900,1,2,3,3\n", system)


def test_own_batch_table_reads_back(normal_study, tmp_path):
    study = normal_study({"a": "3 - u1", "b": "3 - g"})
    study["variables"]["g"] = study["variables"].pop("u2")
    state = prepare(Study.load(study))
    made = analyze(study, max_calls=len(initial_design(state).points)).evaluations
    (tmp_path / "batch.csv").write_text(batch_table(made, state))
    (record,) = read_prior_evaluations(Study.load(study | {"data": str(tmp_path / "batch.csv")}))
    assert [(e.request.inputs, e.values) for e in record.evaluations] == [
        (e.request.inputs, e.values) for e in made
    ]


def test_repeated_points_fit_and_are_not_paid_for_again(normal_study, tmp_path):
    study = normal_study("3 - u1")
    design = initial_design(prepare(Study.load(study))).points[:5]
    points = np.vstack([design, design[0], design[0] + 1e-12])
    path = tmp_path / "runs.csv"
    table = np.column_stack([points, 3 - points[:, 0]])
    np.savetxt(path, table, delimiter=",", header="u1,u2,g", comments="")
    result = analyze(study | {"data": str(path)})
    assert result.status == "converged"
    assert result.pf == pytest.approx(norm.sf(3), rel=0.1)
    paid = np.array([done.request.point for done in result.evaluations])
    assert np.linalg.norm(paid[:, None] - points, axis=2).min() > 1e-6
