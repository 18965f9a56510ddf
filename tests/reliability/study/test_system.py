import numpy as np
import pytest

from reliability.errors import StudyError
from reliability.study import System


@pytest.mark.parametrize(
    ("structure", "cut_sets", "expected"),
    [
        ("series", [[0], [1], [2]], [-1, -3]),
        ("parallel", [[0, 1, 2]], [5, 4]),
        ([["a", "b"], ["c"]], [[0, 1], [2]], [2, -2]),
    ],
)
def test_combine(structure, cut_sets, expected):
    system = System.from_mapping(structure)
    assert system.to_mapping() == structure
    assert system.cut_sets(["a", "b", "c"]) == cut_sets
    assert system.combine([[-1, 2, 5], [-3, -2, 4]], ["a", "b", "c"]).tolist() == expected
    assert np.isnan(system.combine([np.nan, 1, 1], ["a", "b", "c"]))


def test_unknown_component():
    with pytest.raises(StudyError, match="Did you mean 'shear'"):
        System.from_mapping([["sheer"]]).combine([1.0], ["shear"])


@pytest.mark.parametrize("structure", ["serial", [], [[]], ["a", "b"], 3])
def test_bad_structure(structure):
    with pytest.raises(StudyError, match="series"):
        System.from_mapping(structure)


@pytest.mark.parametrize(
    ("text", "margins", "expected"),
    [
        ("2-out-of-3", [5, -1, 2], 2),
        ("2 out of 4:F", [7, 5, -1, 2], 2),
        ("2-out-of-4:G", [7, 5, -1, 2], 5),
    ],
)
def test_k_out_of_n(text, margins, expected):
    system = System.from_mapping(text)
    assert system.combine(margins, list("abcd")[: len(margins)]) == expected
    assert System.from_mapping(system.to_mapping()) == system
    with pytest.raises(StudyError, match="the limit state has 1: g"):
        system.combine([1.0], ["g"])


@pytest.mark.parametrize(
    ("text", "message"),
    [("2-out-of-4", "two meanings"), ("4-out-of-3", "from 1 to n"), ("20-out-of-39", "limit")],
)
def test_bad_vote(text, message):
    with pytest.raises(StudyError, match=message):
        System.from_mapping(text)
