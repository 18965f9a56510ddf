"""One table of calls as CSV with units, as a workbook and as a data frame."""

import datetime

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

from reliability import Study, StudyError
from reliability.data.prior import read_prior_evaluations
from reliability.tables.cells import read_table

VARIABLES = {
    "fy": {"distribution": "normal", "mean": 400, "std": 30},
    "S": {"distribution": "normal", "mean": 1, "std": 1},
}
ROWS = [["fy", "S", "g"], [410.5, 1.234, -0.5], [390, 0.25, "#N/A"]]
EXPECTED = [({"fy": 410.5, "S": 1.234}, {"g": -0.5}), ({"fy": 390, "S": 0.25}, None)]


def read(data, **limit_state):
    study = {"variables": VARIABLES, "data": data, "limit_state": limit_state}
    (record,) = read_prior_evaluations(Study.load(study))
    return [(done.request.inputs, done.values) for done in record.evaluations]


@pytest.fixture
def workbook(tmp_path):
    def write(**sheets):
        book = Workbook()
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "runs.xlsx")
        return tmp_path / "runs.xlsx"

    return write


@pytest.mark.parametrize(
    "header",
    ["fy [MPa],S (kN/m),g / MPa", "fy,S,g\nMPa,1/s,[-]", "fy [MPa],S,g\n(MPa),,", "fy,S,g"],
)
def test_units_in_the_header_or_below_it(tmp_path, header):
    (tmp_path / "runs.csv").write_text(f"{header}\n410.5,1.234,-0.5\n390,0.25,#N/A\n")
    assert read(tmp_path / "runs.csv") == EXPECTED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("fy,S,g\n410 MPa,1 kN,2 kN\n400,1,1\n", "line 2: .*not a number"),
        ("fy [MPa],S,g\nksi,kN,kN\n400,1,1\n", "fy has two units"),
        ("fy,S,g\n400,1,#REF!\n", "not a number"),
    ],
)
def test_what_is_no_unit_and_no_failed_call(tmp_path, text, message):
    (tmp_path / "runs.csv").write_text(text)
    with pytest.raises(StudyError, match=message):
        read(tmp_path / "runs.csv")


def test_a_note_beside_its_column_stays_a_note(tmp_path):
    (tmp_path / "runs.csv").write_text("fy,fy (old),S,g,error (%)\n410.5,1,1.234,-0.5,3\n")
    assert read(tmp_path / "runs.csv") == EXPECTED[:1]


def test_a_workbook_with_a_title_notes_and_numbers_as_text(workbook):
    typed = [["Tests of May"], [], *([None, *row] for row in ROWS)]
    typed[-1][2] = "0,25"
    assert read(workbook(Notes=[["fy is from the mill"], ["fy"]], Runs=typed)) == EXPECTED


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"A": ROWS, "B": ROWS}, "the sheets A and B"),
        ({"A": [ROWS[0], [400, 1, "=A2-B2"]]}, "sheet A, row 2: g: .*formula without its value"),
        ({"A": [ROWS[0], [400, datetime.date(2020, 1, 5), 1]]}, "row 2: S: .*not a number"),
        ({"A": ROWS[::-1]}, "row 1: numbers above the header"),
        ({"A": [["x", "y"]]}, "no header"),
    ],
)
def test_doubt_about_a_workbook(workbook, sheets, message):
    with pytest.raises(StudyError, match=message):
        read(workbook(**sheets))


def test_a_data_frame():
    frame = pd.DataFrame(ROWS[1:], columns=ROWS[0]).assign(g=[-0.5, np.nan], error=np.nan)
    assert read(frame) == EXPECTED
    assert read(frame.assign(g=1.234e-5))[0][1] == {"g": 1.234e-5}
    arrays = frame[["fy", "S"]].assign(d=[np.array([1.0, 2.5]), [3.0]])
    values = [values for _, values in read(arrays, outputs=["d"], expression="4 - max(d)")]
    assert values == [{"g": 1.5}, {"g": 1.0}]
    with pytest.raises(StudyError, match="row 1: fy: 'high' is not a number"):
        read(frame.assign(fy=[400, "high"]))
    stored = Study.load({"variables": VARIABLES, "data": frame}).to_mapping()
    with pytest.raises(StudyError, match="Pass it again"):
        read_prior_evaluations(Study.load(stored))


def test_a_title_with_a_unit_does_not_displace_one_in_another_case(tmp_path):
    (path := tmp_path / "calls.csv").write_text("R,G,g (old)\n10,1,3\n")
    with pytest.raises(StudyError, match=r"either 'G' or 'g \(old\)' may be g"):
        read_table(path, ["R", "g"])
    assert read_table(path, ["R", "G", "g"]).header == ["R", "G", "g"]


def test_a_line_of_units_above_the_header_is_not_taken_for_it(tmp_path):
    (path := tmp_path / "calls.csv").write_text("R [kN],g [kN]\nR,g\n10,1\n")
    assert read_table(path, ["R", "g"]).rows == {3: ["10", "1"]}
