import json
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from reliability.errors import StudyError
from reliability.execution.models import ModelError, build_model, end_running_solvers, outputs
from reliability.execution.models.solver import solvers_owned_by
from reliability.study import Study
from reliability.study.command import Output

NORMAL = {"distribution": "normal", "mean": 5, "std": 1}
POINT = {"R": 1 / 3}
HANG = 'trap "exit 0" TERM; echo y 1; sleep 60 & echo $! > pid.new; mv pid.new pid; wait'


@pytest.fixture(params=["group", "tree"])
def either_guard(request, monkeypatch):
    """With process groups, and without them as on Windows."""
    if request.param == "tree":
        monkeypatch.delattr("os.killpg")
    return request.param


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    path = tmp_path / "Bridge A" / "load case $1"
    path.mkdir(parents=True)
    return path


def load(folder, script="echo y 2", **keys):
    (folder / "solve").write_text(f"#!/bin/sh\n{script}\n")
    (folder / "solve").chmod(0o755)
    form = {"command": ["./solve"], "outputs": {"y": {"regex": r"y (\S+)"}}, "expression": "y"}
    variables = {"R": NORMAL, "é": 2}
    return Study.load({"variables": variables, "limit_state": form | keys, "folder": folder})


def build(folder, *script, **keys):
    study = load(folder, *script, **keys)
    return build_model(study.limit_state, study, folder / "calls")


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def wait_for_end(pid_file):
    command = ["ps", "-o", "stat=", "-p", pid_file.read_text().strip()]
    wait_until(lambda: subprocess.run(command, capture_output=True).stdout[:1] in (b"", b"Z"))


def read(folder, content, **output):
    (folder / "stdout.txt").write_bytes(content)
    return outputs.read_outputs({"y": Output(**output)}, folder).outputs["y"]


def test_a_call_gets_its_inputs_and_files_in_a_folder_of_its_own(folder):
    (folder / "deck").write_text("y {{R}}\n")
    (folder / "mesh").mkdir()
    (folder / "mesh" / "nodes").write_text("1")
    keys = {"templates": ["deck"], "extra_files": ["mesh"], "expression": {"a": "é * y", "b": "R"}}
    model = build(folder, "cat mesh/nodes deck", **keys)
    assert not (folder / "calls").exists()
    assert model.call(POINT, 7).values == {"a": 2 / 3, "b": 1 / 3}
    assert json.loads((folder / "calls/000007/inputs.json").read_text()) == {"R": 1 / 3, "é": 2}
    np.testing.assert_equal(model.call_block(np.array([[1.0], [2.0]])), {"a": [2, 4], "b": [1, 2]})
    study = load(folder, **keys)
    assert study.limit_state.files() == [folder / name for name in ("deck", "mesh/nodes", "solve")]
    assert Study.load(json.loads(json.dumps(study.to_mapping()))) == study


def test_scripts_are_found_beside_the_study_and_other_arguments_stay_text(folder):
    (folder / "run.sh").write_text('printf "%s\\n" "$@" y\\ 1')
    (folder / "log").write_text("from a run by hand")
    words = ["log", "$HOME; *", "x" * 300]
    build(folder, command=["sh", "run.sh", *words]).call(POINT, 0)
    assert (folder / "calls/000000/stdout.txt").read_text().splitlines()[:3] == words


def test_a_repeated_call_never_reads_stale_output(folder):
    form = {"outputs": {"y": {"file": "out", "key": "y"}}}
    assert build(folder, """echo '{"y": 4}' > out""", **form).call(POINT, 3).values == {"g": 4}
    with pytest.raises(ModelError, match=r"no such file.*000003-2"):
        build(folder, "true", **form).call(POINT, 3)


def test_a_failed_call_is_kept_and_named(folder):
    build(folder, keep_folders="failed").call(POINT, 3)
    with pytest.raises(ModelError, match=r"status 3; stderr.txt ends with 'singular'.*000004"):
        build(folder, "echo y 1; echo singular >&2; exit 3", keep_folders="failed").call(POINT, 4)
    assert [path.name for path in (folder / "calls").iterdir()] == ["000004"]


def test_without_a_run_folder_only_a_failed_call_remains(folder, tmp_path):
    study = load(folder, expression="log(R)")
    model = build_model(study.limit_state, study)
    model.call(POINT, 0)
    with pytest.raises(ModelError, match="not a finite") as failure:
        model.call({"R": -1}, 1)
    [kept] = tmp_path.glob("rareflow-0*")
    assert str(kept) in str(failure.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-be"])
def test_a_template_keeps_its_encoding_and_line_ends(folder, encoding):
    (folder / "deck").write_bytes("béton\r\n{{ R:10.3E }}{{é:4.0f}}\n".encode(encoding))
    build(folder, templates=["deck"]).call(POINT, 0)
    expected = "béton\r\n 3.333E-01   2\n".encode(encoding)
    assert (folder / "calls/000000/deck").read_bytes() == expected


def test_a_number_may_not_overflow_its_column(folder):
    (folder / "deck").write_text("{{ R:5.2f }}")
    with pytest.raises(ModelError, match=r"R = 123.00 is too wide"):
        build(folder, templates=["deck"]).call({"R": 123}, 0)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1251", "shift_jis", "utf-16", "utf-32"])
@pytest.mark.parametrize(("text", "value"), [("1.25D+02", 125), ("0.4321-105", 4.321e-106)])
def test_the_last_match_is_read_in_any_encoding(folder, encoding, text, value):
    content = f"прогиб\r\ny 9\r\ny {text}\r\n".encode(encoding)
    assert read(folder, content, regex=r"^y (\S+)$") == value


@pytest.mark.parametrize("text", ["*******", "NaN", "1e999", "1,25", "1_0", "1.5-2", ""])
def test_what_is_no_number_is_a_failed_call(folder, text):
    with pytest.raises(ModelError, match="cannot read 'y'"):
        read(folder, f"y {text}".encode(), regex=r"y (\S+)")


def test_a_regex_may_not_cut_an_exponent_off(folder):
    with pytest.raises(ModelError, match="cuts the exponent"):
        read(folder, b"y 1.25D+02", regex=r"y ([-+.\dE]+)")
    assert read(folder, b"y 1.25-100.50", regex=r"y (.{4})") == 1.25


def test_json_keys_reach_into_objects_and_lists(folder):
    content = b'{"tip": {"u": [1, 2.5e-3]}, "done": true}'
    assert read(folder, content, key="tip.u.1") == 2.5e-3
    for key, reason in [("done", "not a finite"), ("tipp", "Did you mean 'tip'")]:
        with pytest.raises(ModelError, match=reason):
            read(folder, content, key=key)


def test_output_past_the_limit_is_refused(folder):
    with (folder / "stdout.txt").open("wb") as file:
        file.truncate(outputs.MOST_BYTES + 1)
    with pytest.raises(ModelError, match="exceed the limit"):
        outputs.read_outputs({"y": Output(regex="1")}, folder)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"command": "ccx beam"}, "as a list"),
        ({"command": ["./gone"]}, r"no program .*Bridge A.*gone"),
        ({"command": ["./deck"]}, "not executable"),
        ({"command": ["solve"]}, "write ./solve"),
        ({"command": [".\tools\new.exe"]}, "use single quotes"),
        ({"templates": ["dek"]}, "Did you mean 'deck'"),
        ({"templates": ["deck"]}, "line 2: 'r' is not a variable"),
        ({"templates": ["deck"], "extra_files": ["deck"]}, "already"),
        ({"extra_files": ["."]}, "holds the study"),
        ({"extra_files": ["deck"], "outputs": {"y": {"file": "deck", "key": "y"}}}, "an old deck"),
        ({"outputs": {"y": {"file": "../out", "key": "y"}}}, "inside the call's folder"),
        ({"outputs": {"y": {"regex": "("}}}, "not a regular expression"),
        ({"outputs": {"y": {"regex": "(a)(b)"}}}, "2 groups"),
        ({"outputs": {"R": {"key": "R"}}}, "also a variable"),
        ({"outputs": {}}, "needs 'outputs'"),
        ({"command": None}, "Add 'command'"),
    ],
)
def test_mistakes_are_refused_before_any_call(folder, keys, message):
    (folder / "deck").write_text("\n{{ r }}")
    with pytest.raises(StudyError, match=message):
        build(folder, **keys)


def test_a_backslash_separates_folders_unless_a_file_has_it_in_its_name(folder):
    (folder / "bin").mkdir()
    (folder / "bin" / "post").write_text("echo y 5")
    (folder / "odd\\name").write_text("echo y 6")
    for script, value in ((r".\bin\post", 5), (r"./odd\name", 6)):
        model = build(folder, 'sh "$1"; echo "$2" > word', command=[r".\solve", script, r"\d+"])
        assert model.call(POINT, value).values == {"g": value}
    assert (folder / "calls/000005/word").read_text() == "\\d+\n"


def test_a_program_that_cannot_start_is_no_failed_call(folder):
    model = build(folder)
    (folder / "solve").write_text("#!/no/such/shell\n")
    with pytest.raises(ChildProcessError, match=r"Cannot start .*solve.*#! line"):
        model.call(POINT, 0)


def test_the_death_of_the_watcher_is_no_failed_call(folder):
    with pytest.raises(ChildProcessError, match="watches the solver ended with status -9"):
        build(folder, "kill -KILL $PPID").call(POINT, 0)
    with pytest.raises(ModelError, match="exited with status 137"):
        build(folder, "kill -KILL $$").call(POINT, 0)


def test_a_timeout_ends_the_solver_and_its_children(folder, either_guard):
    with pytest.raises(ModelError, match="timeout of 2 s"):
        build(folder, HANG, timeout=2).call(POINT, 0)
    wait_for_end(folder / "calls/000000/pid")


def test_what_a_solver_leaves_running_is_ended(folder, either_guard):
    """Its parent has exited by then, so only the group or the mark leads to it."""
    model = build(folder, "sh -c 'sleep 600 & echo $! > pid'; echo y 2")
    assert model.call(POINT, 0).values == {"g": 2}
    wait_for_end(folder / "calls/000000/pid")


def test_an_interrupt_is_neither_a_value_nor_a_failed_call(folder, either_guard):
    model = build(folder, HANG)
    pid_files = [folder / f"calls/00000{call}/pid" for call in range(2)]
    with ThreadPoolExecutor(2) as pool:
        calls = [pool.submit(model.call, POINT, call) for call in range(2)]
        wait_until(lambda: all(map(Path.exists, pid_files)))
        end_running_solvers()
    assert [type(call.exception()) for call in calls] == [KeyboardInterrupt] * 2
    for pid_file in pid_files:
        wait_for_end(pid_file)
    assert build(folder).call(POINT, 2).values == {"g": 2}


def test_one_run_ends_only_its_own_solvers(folder, wait_until):
    model, owners = build(folder, HANG), (object(), object())

    def call(number):
        with solvers_owned_by(owners[number]):
            return model.call(POINT, number)

    with ThreadPoolExecutor(2) as pool:
        calls = [pool.submit(call, number) for number in range(2)]
        wait_until(lambda: len(list(folder.glob("calls/*/pid"))) == 2)
        end_running_solvers(owners[0])
        assert isinstance(calls[0].exception(), KeyboardInterrupt) and not calls[1].done()
        end_running_solvers(owners[1])


def test_no_solver_outlives_a_killed_process(folder, either_guard):
    (folder / "study.json").write_text(json.dumps(load(folder, HANG).to_mapping()))
    code = (
        "from pathlib import Path; from reliability.execution.models import Study, build_model\n"
        f"import os\nif {either_guard == 'tree'}: del os.killpg\n"
        "study = Study.load('study.json')\n"
        "build_model(study.limit_state, study, Path('calls')).call({'R': 1}, 0)"
    )
    with subprocess.Popen([sys.executable, "-c", code], cwd=folder) as process:
        wait_until((folder / "calls/000000/pid").exists)
        process.kill()
    wait_for_end(folder / "calls/000000/pid")
