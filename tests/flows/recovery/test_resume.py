"""Plain runs that break off in every way, and are resumed to the unbroken run's result."""

import json
import signal

import pytest

from flows.cli import main
from flows.home import find_run
from reliability import StudyError
from reliability.storage.journal import Journal
from reliability.storage.records import Evaluation
from reliability.storage.run_folder import RunFolder

# Logs each call that it finishes. In the call named by BREAK_AT it waits, or it lets the journal
# grow by only a part of a line, as a disk that is filling up does.
MODEL = """
import itertools, os, pathlib, resource, time
count = itertools.count(1)

def margin(R, S):
    if next(count) == int(os.environ.get("BREAK_AT", 0)):
        if "FULL_DISK" in os.environ:
            [journal] = pathlib.Path(".rareflow").glob("runs/*/journal.jsonl")
            resource.setrlimit(resource.RLIMIT_FSIZE, [journal.stat().st_size + 30] * 2)
        elif "FAIL" in os.environ:
            raise ArithmeticError("no licence")
        else:
            pathlib.Path("reached").touch()
            time.sleep(300)
    with open("calls.log", "a") as log:
        print(R, S, R - S, file=log)
    return R - S
"""
RUN = "run", "study.yaml", "--plain", "--json"


def calls(rareflow):
    return (rareflow.folder / "calls.log").read_text().splitlines()


def only_run(rareflow):
    [path] = (rareflow.home / "runs").iterdir()
    return RunFolder(path)


def resume(rareflow, *options, **variables):
    prefix = only_run(rareflow).run_id[:-3]
    return rareflow("resume", prefix, "--plain", "--json", *options, **variables)


def result_of(done):
    return json.loads(done.stdout) | {"run_id": None}


@pytest.fixture(autouse=True)
def study(rareflow):
    rareflow.write_study(MODEL)


@pytest.fixture(scope="module")
def unbroken(shared_rareflow):
    shared_rareflow.write_study(MODEL)
    return result_of(shared_rareflow(*RUN)), calls(shared_rareflow)


@pytest.mark.parametrize(
    ("ending", "call"),
    [(signal.SIGINT, 3), (signal.SIGTERM, 1), (signal.SIGKILL, 2), (signal.SIGKILL, "last")],
)
def test_a_signal_costs_only_the_call_in_flight(rareflow, unbroken, ending, call):
    call = len(unbroken[1]) if call == "last" else call
    with rareflow.start(*RUN, BREAK_AT=str(call)) as process:
        rareflow.wait_until(lambda: process.poll() or (rareflow.folder / "reached").exists())
        process.send_signal(ending)
        output, errors = process.communicate(timeout=60)
    if ending != signal.SIGKILL:
        assert (process.returncode, output) == (1, "")
        assert errors.endswith(f"rareflow resume {only_run(rareflow).run_id} --plain\n"), errors
    assert (result_of(resume(rareflow)), calls(rareflow)) == unbroken
    assert not rareflow.processes()


def test_a_full_disk_tears_a_line_and_the_value_is_printed(rareflow, unbroken):
    full = rareflow(*RUN, BREAK_AT="4", FULL_DISK="1")
    assert (full.returncode, full.stdout) == (1, "")
    assert "no room" in full.stderr and "rareflow resume" in full.stderr
    assert all(number in full.stderr for number in calls(rareflow)[3].split())
    journal = only_run(rareflow).journal_path
    assert not journal.read_bytes().endswith(b"\n")
    assert len(Journal.open(journal).of(Evaluation)) == 3

    result, expected = unbroken
    assert result_of(resume(rareflow)) == result
    assert calls(rareflow) == expected[:4] + expected[3:]


def test_a_converged_run_calls_nothing(shared_rareflow, unbroken):
    done = resume(shared_rareflow)
    assert (done.returncode, result_of(done), calls(shared_rareflow)) == (0, *unbroken)


def test_a_run_in_use_or_with_a_changed_model_is_refused(shared_rareflow, unbroken):
    with only_run(shared_rareflow).lock():
        busy = resume(shared_rareflow)
    assert busy.returncode == 2 and "another process" in busy.stderr
    shared_rareflow.write_study(MODEL.replace("return R - S", "return R - 2 * S"))
    changed = resume(shared_rareflow)
    shared_rareflow.write_study(MODEL)
    assert changed.returncode == 2 and "model.py" in changed.stderr
    assert only_run(shared_rareflow).read("result") and calls(shared_rareflow) == unbroken[1]


def test_a_budget_can_be_raised(rareflow, unbroken):
    short = rareflow("run", "study.yaml", "--plain", "--max-calls", len(unbroken[1]) - 1)
    assert short.returncode == 3 and "rareflow resume" in short.stdout
    raised = result_of(resume(rareflow, "--max-calls", 100))
    assert raised["status"] == "converged"
    assert len(set(calls(rareflow))) == len(calls(rareflow)) == raised["calls"]


def test_a_run_that_a_failed_call_stopped_can_skip_it(rareflow):
    assert result_of(rareflow(*RUN, BREAK_AT="2", FAIL="1"))["status"] == "model_failed"
    skipped = result_of(resume(rareflow, "--on-error", "skip"))
    assert (skipped["status"], skipped["failed_calls"]) == ("converged", 1)


def test_a_run_is_found_by_a_unique_start_or_else_suggested(isolated_home):
    for name in ("20260101-1200-abc", "20260101-1300-def"):
        (isolated_home / "runs" / name).mkdir(parents=True)
        (isolated_home / "runs" / name / "study.json").touch()
    assert find_run(isolated_home, "20260101-13").run_id == "20260101-1300-def"
    with pytest.raises(StudyError, match="2 runs start with"):
        find_run(isolated_home, "2026")
    with pytest.raises(StudyError, match="Did you mean '20260101-1200-abc'"):
        find_run(isolated_home, "20260101-1200-abd")


def test_a_run_by_hand_is_waiting_and_points_to_ask(rareflow, isolated_home, capsys):
    folder = RunFolder.create(isolated_home / "runs")
    folder.write("study", {"name": "rod", "method": {"label": "auto"}, "seed": 0})
    folder.write("manual", {})
    assert main(["runs", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)[0]["status"] == "waiting"
    refused = rareflow("resume", folder.run_id, RAREFLOW_HOME=str(isolated_home))
    assert refused.returncode == 2 and "rareflow ask" in refused.stderr
