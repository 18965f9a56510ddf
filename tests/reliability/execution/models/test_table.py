import pytest

from reliability.execution.models import ModelError
from reliability.execution.models.table import read_column
from reliability.parsing.fields import FieldError

PLAIN = "0.5 1.25\n1.0 -30.5\n1.5 0.002\n"
NAMED = "t d\n" + PLAIN
VALUES = [1.25, -30.5, 0.002]


@pytest.mark.parametrize(
    "text",
    [
        *(NAMED.replace(" ", gap) for gap in (" ", ",", ", ", ";", " ; ", "\t", "|", "    ")),
        *(NAMED.replace(" ", gap).replace(".", ",") for gap in " ;\t"),
        NAMED.replace(" ", ",").replace("\n", ",\n"),
        NAMED.rstrip(),
        '"t","d"\n"0,5","1,25"\n"1,0","-30,5"\n"1,5","0,002"\n',
        "**********\n Beam 7, load case 2\n E = 2.1e11\n\n t   d\n ---------\n" + PLAIN,
        NAMED + "\n3 rows written\nmax 30.5\nCPU time 0.52 s\n*** END ***\n",
        "# made by solver 2.1\n#  t  d\n0.5 1.25 ! first\n# restart\n1.0 -30.5\n\n1.5 0.002\n",
        "Time (s)   d [mm]\n" + PLAIN,
        "t D\ns mm\n" + PLAIN,
        "t d\n0.5 1.25\n\ft d\n1.0 -30.5\n1.5 0.002\n",
        "t d\n 5.0D-01 1.25D+00\n 1.0D+00-3.05D+01\n 1.5D+00 0.2-002\n",
        "| t | d |\n|---|---|\n| 0.5 | 1.25 |\n| 1.0 | \u221230.5 |\n| 1.5 | 0.002 |\n",
        "member d state\nB1 1.25 ok\nB2 -30.5 ok\nB3 0.002 ok\nTotal -29.2 ok\n",
        "member,d,note\nBeam 1,1.25,\nBeam 2,-30.5,yields\nBeam 3,0.002,\n",
        "member\td\nBeam 1\t1.25\nBeam 2\t-30.5\nBeam 3\t0.002\n",
        "3\n" + NAMED,
    ],
)
@pytest.mark.parametrize("column", [2, "d"])
def test_spellings_of_one_table(text, column):
    assert read_column(text, column) == VALUES


@pytest.mark.parametrize(
    ("text", "column", "values"),
    [
        (PLAIN, 1, [0.5, 1, 1.5]),
        ("7.5\n", 1, [7.5]),
        ("Step 1\n0.5 1.25\n", 2, [1.25]),
        ("d\n1,25\n2,5\n", 1, [1.25, 2.5]),
        ("n,d\n1,25\n2,5\n", 1, [1, 2]),
        ("1,25\n2,5\n", 2, [25, 5]),
        ("1.000 1.234\n2.000 2.345\n", 2, [1.234, 2.345]),
        ("0,5 1,234\n1,0 2,345\n", 2, [1.234, 2.345]),
        ("nodes\n1 2 3\n4 5 6\n\nt  tip y\n" + PLAIN, "tip y", VALUES),
        ("u [m]  u [mm]\n" + PLAIN, "u [mm]", VALUES),
    ],
)
def test_further_tables(text, column, values):
    assert read_column(text, column) == values


@pytest.mark.parametrize("place", [0, 1, 3])
@pytest.mark.parametrize(
    "row",
    [
        "2.0 NaN",
        "2.0 ******",
        "**** 2.5",
        "*** ***",
        "2.0 -inf",
        "NaN NaN",
        "2.0 n/a",
        "n/a 2.5",
        "2.0",
        "2.0 2.5 3.5",
        "2.0*****",
        "2.0 1e999",
        "2.0 2.5 diverged",
        "2.0 #DIV/0!",
    ],
)
def test_a_damaged_row_is_never_passed_over(row, place):
    rows = PLAIN.splitlines()
    rows.insert(place, row)
    with pytest.raises(ModelError, match=f"line {place + 2}"):
        read_column("\n".join(["t d", *rows, ""]), 2)


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        ("", 1, "no rows"),
        ("t d\n", "d", "no rows"),
        (PLAIN, 3, "no column 3"),
        (PLAIN, "d", "no header"),
        ("t disp\n" + PLAIN, "dsp", "Did you mean 'disp'"),
        ("d d\n" + PLAIN, "d", "2 columns are named"),
        ("Step 1\nt d\n" + PLAIN + "Step 2\nt d\n" + PLAIN, 2, "interrupts"),
        (PLAIN + "2.0 solver has diverged\n", 2, "line 4"),
        ("1,25\n2,5\n", 1, "may separate two cells"),
        ("t,d\n0,5,1,25\n1,0,2,5\n", 2, "decimal commas"),
        ("0.5 1,234\n1.0 2,345\n", 2, "decimals or thousands"),
        ("t;d\n0,5;1.234\n1,0;2,5\n", 2, "decimals or thousands"),
        ("t,d\n0.5,1.25\n1.0,\n1.5,2.5\n", 2, "line 3"),
        ("B1 1.5 ok\nB2 2.5 ok\nB3 2.\n", 2, "line 3"),
        ("B1 1.5\nB2 2.5\nB3 NaN\n", 2, "line 3"),
        ("B1 lost\nB2 2.5\nB3 3.5\n", 2, "line 1"),
        ("t,d\nabout 0.5,1.25\n1.0,2.5\n1.5,3.5\n", 2, "line 2"),
        ("B1 1.5\nB2 2.5\nB3\n", 2, "line 3"),
        ("1.5\n2.5\n********\n", 1, "line 3"),
        ("1 1.50E+02\n" * 5 + "6 1.5", 2, "stops within a number"),
    ],
)
def test_doubt_is_a_failed_call(text, column, message):
    with pytest.raises(ModelError, match=message):
        read_column(text, column)


def test_a_huge_table_is_refused_unread():
    with pytest.raises(FieldError, match="limit is 100,000"):
        read_column("1 2\n" * 3_000_000, 2)
