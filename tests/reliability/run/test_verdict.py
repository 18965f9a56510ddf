import pytest

from reliability import Status
from reliability.run.verdict import Doubt, verdict

BELOW, ACROSS, ABOVE = (0.1, 0.2), (0.4, 0.6), (0.7, 0.8)


@pytest.mark.parametrize(
    ("interval", "doubts", "expected"),
    [
        (BELOW, [], "meets"),
        ((0.4, 0.5), [], "meets"),
        ((0.5, 0.6), [], "undecided"),
        (ACROSS, [], "undecided"),
        (ABOVE, [], "fails"),
        (BELOW, [Doubt(0.3)], "meets"),
        (BELOW, [Doubt(0.3), Doubt(0.6)], "undecided"),
        (ACROSS, [Doubt(0.3)], "undecided"),
        (ABOVE, [Doubt()], "fails"),
        (BELOW, [Doubt(overrules=True)], "undecided"),
        (ABOVE, [Doubt(overrules=True, lower=0.1)], "undecided"),
        (BELOW, [Doubt(overrules=True), Doubt(overrules=True, lower=0.6)], "fails"),
    ],
)
def test_a_target_is_met_only_with_every_doubt_on_its_safe_side(interval, doubts, expected):
    assert verdict(0.5, Status.CONVERGED, interval, doubts) == expected


@pytest.mark.parametrize("interval", [BELOW, ABOVE])
def test_an_untested_interval_decides_nothing_and_no_target_needs_no_verdict(interval):
    assert verdict(0.5, Status.BUDGET_EXHAUSTED, interval) == "undecided"
    assert verdict(None, Status.CONVERGED, interval) is None
