import signal
import subprocess
import sys
import threading

import psutil
import pytest

from reliability import Study, StudyError, analyze
from reliability.storage.journal import Journal
from reliability.storage.records import Evaluation


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_hang_or_a_crash_costs_that_call_only(bench):
    study = bench.study({"timeout": 1, "on_error": "skip"})
    first, hung, exited, killed, imports, last = bench.evaluate(study, [1, 101, 102, 103, 105, 2])
    assert (first.values, last.values) == ({"g": 1.5}, {"g": 0.5})
    assert "timeout of 1 s" in hung.error
    assert "status 7" in exited.error
    assert "signal 9" in killed.error
    assert imports.values == {"g": 0}
    assert bench.processes(1) == bench.processes(101)
    assert all(is_gone(pid) for pid, _ in bench.processes(101))


def test_processes_give_the_same_result_and_end_with_the_run(bench):
    settings = {"method": "ak-mcs", "batch_size": 2, "max_calls": 16}
    result = analyze(bench.study(executor="processes"), **settings)
    workers = bench.processes()
    assert 1 <= len(workers) <= 2
    assert all(is_gone(pid) for pid, _ in workers)
    assert result.pf == analyze(bench.study(), **settings).pf


def test_a_closure_is_sent_and_an_unpicklable_one_refused(bench):
    margin, lock = 4, threading.Lock()
    study = bench.study({"python": lambda u1, u2: margin - u1}, executor="processes")
    assert bench.evaluate(study, [1])[0].values == {"g": 3}
    with pytest.raises(StudyError, match="cannot be sent"):
        analyze(bench.study({"python": lambda u1, u2: lock and u1, "timeout": 5}))


def test_a_direct_method_keeps_the_timeout_and_names_what_it_ignores(bench, caplog):
    model = {"python": lambda u1, u2: threading.Event().wait(), "timeout": 0.2, "retries": 1}
    result = analyze(bench.study(model), method="form")
    assert (result.status, result.failed_calls) == ("model_failed", 1)
    assert "timeout of 0.2 s" in " ".join(result.warnings)
    assert "does not apply retries" in caplog.text


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_no_worker_outlives_the_run_and_no_call_counts_as_failed(bench, ending):
    (bench.folder / "hold").touch()
    script, study = bench.folder / "script.py", bench.study(executor="processes", workers=2)
    script.write_text(
        "import signal, reliability\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "print('main', flush=True)\n"
        f"reliability.analyze({study!r}, method='ak-mcs', runs_folder={str(bench.folder)!r})"
    )
    with subprocess.Popen([sys.executable, script], stdout=subprocess.PIPE) as run:
        try:
            bench.wait_until(lambda: len(bench.processes()) == 2)
            run.send_signal(ending)
            assert run.communicate(timeout=60)[0] == b"main\n"
        finally:
            run.kill()
    bench.wait_until(lambda: all(is_gone(pid) for pid, _ in bench.processes()))
    assert Journal.open(next(bench.folder.glob("*/journal*"))).of(Evaluation) == []


@pytest.mark.parametrize(
    ("executor", "message"),
    [
        ("mpi", "processes"),
        ({"address": "tcp://127.0.0.1:1"}, "name: dask"),
        ({"name": "dask", "address": "a", "cluster": "b"}, "not both"),
        ({"name": "dask", "options": {"cores": 1}}, "Add 'cluster'"),
    ],
)
def test_a_bad_executor_is_refused(bench, executor, message):
    with pytest.raises(StudyError, match=message):
        Study.load(bench.study(executor=executor))
