import csv
import io
import json
from pathlib import Path

import pytest
from openpyxl import load_workbook
from scipy.stats import norm

from flows.cli import main

STUDY = """
variables:
  R: {distribution: normal, mean: 10, std: 1}
  S: {distribution: normal, mean: 5, std: 1}
batch_size: 4
"""


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("study.yaml").write_text(STUDY)
    return lambda *arguments: (main(arguments), *capsys.readouterr())


@pytest.fixture
def run(command, isolated_home):
    status, _, errors = command("ask", "study.yaml", "-o", "points.csv")
    (folder,) = (isolated_home / "runs").iterdir()
    assert status == 0
    assert f"rareflow tell {folder.name} points.csv" in errors
    return folder.name


@pytest.fixture
def asked(command, run):
    def rows():
        table = csv.DictReader(io.StringIO(command("ask", run)[1]))
        return [(int(row["call"]), float(row["R"]), float(row["S"])) for row in table]

    return rows


@pytest.fixture
def tell(command, run):
    def told(*lines):
        Path("results.csv").write_text("\n".join(lines))
        return command("tell", run, "results.csv", "--json")

    return told


def test_through_a_spreadsheet_to_the_result(asked, tell, command, run):
    while rows := asked():
        lines = [f"{r - s:.6f};{s:.4f};{r:.4f}".replace(".", ",") for _, r, s in reversed(rows)]
        status, output, _ = tell("Lab results", "", "g;S;R", *lines)
        assert status == 0
    result = json.loads(output)
    assert result["status"] == "converged"
    assert result["pf"] == pytest.approx(norm.sf(5 / 2**0.5), rel=0.1)
    assert tell("g;S;R", *lines)[:2] == (0, output)
    assert f"Pf        {result['pf']:.3e}" in command("ask", run)[2]


def test_partial_repeated_and_failed_rows(asked, tell):
    table = "call,g,error", "1,0.5,", "2,,", "3,failed,", "4,,no mesh"
    assert "3 recorded, 0 known already, 1 without result" in tell(*table)[2]
    status, output, errors = tell(*table)
    assert (status, json.loads(output)["pending"][:2]) == (0, [2, 5])
    assert "0 recorded, 3 known already" in errors
    status, _, errors = tell("call,g", "2,1", "1,0.6")
    assert status == 2
    assert "line 3: call 1 was told before" in errors
    assert asked()[0][0] == 2


@pytest.mark.parametrize("shift", [0.003, 1.0])
def test_other_inputs_are_refused(asked, tell, shift):
    before = asked()
    call, r, s = before[0]
    assert "but call 1 asked for" in tell("call,R,S,g", f"{call},{r + shift},{s},1")[2]
    assert "no asked call" in tell("R,S,g", f"{r + shift},{s},1")[2]
    assert asked() == before


def test_rounding_that_moves_a_point_is_refused(asked, tell):
    lines = [f"{call},{r:.0f},{s:.0f},1" for call, r, s in asked()]
    assert "asked for" in tell("call,R,S,g", *lines)[2]


def test_ask_never_overwrites_untold_results(command, run):
    points = Path("points.csv")
    filled = points.read_text().replace(",\n", ",1.5\n", 1)
    points.write_text(filled)
    for target in (run, "study.yaml"):
        assert command("ask", target, "-o", "points.csv")[0] == 2
        assert points.read_text() == filled
    assert command("tell", run, "points.csv")[0] == 0
    assert command("ask", run, "-o", "points.csv")[0] == 0
    assert points.read_text().splitlines()[1].startswith("2,")
    points.write_text("call,g,my result\n2,,0.7\n")
    assert command("ask", run, "-o", "points.csv")[0] == 2


def test_a_workbook_goes_out_and_comes_back(command, run):
    assert command("ask", run, "-o", "points.xlsx")[0] == 0
    book = load_workbook("points.xlsx")
    header, *rows = book.active.rows
    assert [cell.value for cell in header] == ["call", "R", "S", "g"]
    for _, resistance, load, margin in rows:
        margin.value = resistance.value - load.value
    book.create_sheet("Notes").append(["checked"])
    book.save("points.xlsx")
    status, _, errors = command("tell", run, "points.xlsx")
    assert status == 0 and f"{len(rows)} recorded" in errors
    assert "may hold results or notes" in command("ask", run, "-o", "points.xlsx")[2]
