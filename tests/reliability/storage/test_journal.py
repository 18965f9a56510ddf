import math

import pytest

from reliability import StudyError
from reliability.core.progress import Progress
from reliability.storage.journal import Evaluation, Journal, Plan, Request


def request(call):
    return Request(call=call, iteration=0, inputs={"x": 0.1 * call}, point=(1 / 3,))


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "journal.jsonl"
    journal = Journal.create(path)
    journal.append(Plan(iteration=0, requests=[request(1), request(2), request(3)]))
    journal.append(Evaluation(request=request(3), values={"g": 3e-300}))
    journal.append(Evaluation(request=request(1), error="crashed"))
    return path


def test_reads_back_in_the_order_of_the_calls(path):
    journal = Journal.open(path)
    assert [done.request for done in journal.evaluations] == [request(1), request(3)]
    assert journal.evaluations[1].values == {"g": 3e-300}
    assert journal.pending == [request(2)]


def test_keeps_an_infinite_measure(path):
    progress = Progress(iteration=1, calls=3, pf=0, interval=(0, 1), measure=math.inf, met=False)
    Journal.open(path).append(progress)
    assert Journal.open(path).history == [progress]


def test_drops_a_torn_last_line_and_goes_on(path):
    path.write_bytes(path.read_bytes()[:-9])
    journal = Journal.open(path)
    assert journal.pending == [request(1), request(2)]
    journal.append(Evaluation(request=request(2), values={"g": 1.0}))
    assert Journal.open(path).pending == [request(1)]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [(b'"plan"', b'"pl', "line 2"), (b'"version":2', b'"version":99', "Upgrade")],
)
def test_refuses_damage_and_later_formats(path, old, new, message):
    path.write_bytes(path.read_bytes().replace(old, new))
    with pytest.raises(StudyError, match=message):
        Journal.open(path)
