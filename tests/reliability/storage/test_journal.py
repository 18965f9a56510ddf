import json
import math
import shutil

import numpy as np
import pytest

from reliability import StudyError
from reliability.core.progress import Progress
from reliability.storage.journal import Journal
from reliability.storage.records import Evaluation, Plan, Request


def request(call):
    return Request(call=call, iteration=0, inputs={"x": 0.1 * call}, point=(1 / 3,))


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "journal.jsonl"
    journal = Journal().copied_to(path)
    journal.append(Plan(iteration=0, requests=[request(1), request(2), request(3)]))
    journal.append(Evaluation(request=request(3), values={"g": 3e-300}))
    journal.append(Evaluation(request=request(1), error="crashed"))
    return path


def ended(journal):
    return [done.request.call for done in journal.of(Evaluation)]


def test_reads_back_what_was_written(path):
    journal = Journal.open(path)
    assert ended(journal) == [3, 1]
    assert journal.of(Evaluation)[0].values == {"g": 3e-300}
    assert journal.last(Plan).requests == (request(1), request(2), request(3))


def test_a_kind_that_no_question_writes_is_damage_unless_only_the_calls_are_wanted(path):
    path.write_bytes(path.read_bytes() + b'{"kind":"curev"}\n')
    assert ended(Journal.open(path)) == [3, 1]
    with pytest.raises(StudyError, match="line 5: the journal is damaged"):
        Journal.open(path, kinds=())


def test_keeps_an_infinite_measure(path):
    progress = Progress(iteration=1, calls=3, pf=0, interval=(0, 1), measure=math.inf, met=False)
    Journal.open(path).append(progress)
    assert Journal.open(path).history == [progress]


def test_drops_a_torn_last_line_and_goes_on(path):
    path.write_bytes(path.read_bytes()[:-9])
    journal = Journal.open(path)
    assert ended(journal) == [3]
    journal.append(Evaluation(request=request(2), values={"g": 1.0}))
    assert ended(Journal.open(path)) == [3, 2]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [(b'"plan"', b'"pl', "line 2"), (b'"version":3', b'"version":99', "Upgrade")],
)
def test_refuses_damage_and_later_formats(path, old, new, message):
    path.write_bytes(path.read_bytes().replace(old, new))
    with pytest.raises(StudyError, match=message):
        Journal.open(path)


def with_arrays(call, length=10_000):
    outputs = {"tip": 0.1, "short": [1 / 3], "long": np.arange(length) / 7}
    return Evaluation(request=request(call), values={"g": 1}, outputs=outputs)


def test_large_arrays_lie_beside_their_line(path):
    Journal.open(path).append(with_arrays(2))
    read = Journal.open(path).of(Evaluation)[-1]
    assert read == with_arrays(2) != with_arrays(2, 9_999)
    assert read == Evaluation.model_validate_json(read.model_dump_json())
    assert read.outputs["long"].dtype == np.float64
    assert path.stat().st_size < 2_000


@pytest.mark.parametrize("fault", ["missing", "damaged"])
def test_a_file_of_arrays_is_checked(path, fault):
    Journal.open(path).append(with_arrays(2))
    (file,) = path.parent.glob("responses/*")
    file.write_bytes(file.read_bytes()[:-1] + b"?")
    if fault == "missing":
        file.unlink()
    with pytest.raises(StudyError, match=f"{file.name} is {fault}.*line 5"):
        Journal.open(path)


def test_a_call_with_no_outputs_dumps_as_in_version_1():
    dumped = Evaluation(request=request(1), values={"g": 1}).model_dump()
    assert list(dumped) == ["kind", "request", "values", "error", "seconds"]


@pytest.mark.parametrize("version", [1, 2])
def test_an_older_journal_states_the_present_version_before_it_grows(path, version):
    path.write_bytes(old := path.read_bytes().replace(b'"version":3', b'"version":%d' % version))
    for call in (2, 4):
        Journal.open(path).append(with_arrays(call))
    added = [json.loads(line) for line in path.read_bytes().removeprefix(old).splitlines()]
    assert [record.get("version") for record in added] == [3, None, None]


def test_a_refresh_reads_only_what_is_new(path):
    reader = Journal.open(path)
    reader.append(with_arrays(2))
    Journal.open(path).append(with_arrays(4, 3))
    shutil.rmtree(path.parent / "responses")
    reader.refresh()
    assert ended(reader) == [3, 1, 2, 4]
