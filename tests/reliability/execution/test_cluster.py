"""Real Dask schedulers and workers on loopback."""

import json
import os
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import dask
import psutil
import pytest

from reliability import Study, StudyError, analyze
from reliability.execution.cluster import open_calls

SETTINGS = {"method": "ak-mcs", "batch_size": 2, "max_calls": 16}


@pytest.fixture
def cluster(bench):
    """An executor on a scheduler that lets a call see one worker die, and a way to add workers."""
    file, started = bench.folder / "scheduler.json", []
    environment = os.environ | {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "1"}

    def start(role, *options):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *options]
        command += ["--host", "127.0.0.1", "--scheduler-file", file, "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0"]
        started.append(subprocess.Popen(command, env=environment, cwd=bench.folder))
        return started[-1]

    try:
        start("scheduler", "--port", "0")
        bench.wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        executor = {"name": "dask", "address": json.loads(file.read_text())["address"]}
        yield executor, lambda nanny="--no-nanny": start("worker", nanny, "--nthreads", "1")
    finally:
        for process in started:
            process.kill()
            process.wait()


def test_workers_that_die_and_a_run_that_is_killed(bench, cluster):
    """One story, since a cluster takes seconds to start."""
    from distributed import Client

    executor, add_worker = cluster
    study, hold = bench.study(executor=executor), bench.folder / "hold"
    victim, _ = add_worker(), add_worker()
    with Client(executor["address"], set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)

    hold.touch()
    with ThreadPoolExecutor() as pool:
        run = pool.submit(analyze, study, **SETTINGS)
        try:
            bench.wait_until(lambda: victim.pid in dict(bench.processes()).values() or run.done())
            victim.kill()
        finally:
            hold.unlink()
    result, unbroken = run.result(), analyze(bench.study(), **SETTINGS)
    assert (result.pf, result.calls, result.failed_calls) == (unbroken.pf, unbroken.calls, 0)

    # The cluster outlives a run that is killed, but the run's call does not.
    hold.touch()
    before = bench.processes()
    script = f"import reliability; reliability.analyze({study!r}, method='ak-mcs')"
    with subprocess.Popen([sys.executable, "-c", script]) as killed:
        try:
            bench.wait_until(lambda: bench.processes() - before)
        finally:
            killed.kill()
    ((pid, _),) = bench.processes() - before
    bench.wait_until(lambda: not psutil.pid_exists(pid))

    add_worker()
    (fatal,) = bench.evaluate(study, [104])
    assert "2 Dask worker(s) died" in fatal.error


def test_a_wait_for_workers_is_shown_and_ends_with_the_scheduler(
    bench, cluster, monkeypatch, caplog
):
    from distributed import Client

    monkeypatch.setattr(open_calls, "FIRST_NOTICE_SECONDS", 0.1)
    executor, _ = cluster
    with Client(executor["address"], set_as_default=False) as client:
        scheduler = psutil.Process(client.run_on_scheduler(os.getpid))
    with ThreadPoolExecutor() as pool:
        batch = pool.submit(bench.evaluate, bench.study(executor=executor), [1])
        try:
            bench.wait_until(lambda: "Waiting for a Dask worker" in caplog.text or batch.done())
        finally:
            scheduler.kill()
    assert "Waiting for a Dask worker" in caplog.text
    with pytest.raises(ConnectionError, match="Check that the scheduler runs"):
        batch.result()


LOCAL = {
    "n_workers": 1,
    "processes": False,
    "protocol": "tcp://",
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
}


@pytest.mark.parametrize(
    "executor", ["dask", {"name": "dask", "cluster": "distributed.LocalCluster", "options": LOCAL}]
)
def test_a_cluster_of_the_run_keeps_the_timeout(bench, executor):
    study = Study.load(bench.study({"timeout": 0.5}, executor=executor)).to_mapping()
    done, hung = bench.evaluate(study, [1, 101, 2])
    assert done.values == {"g": 1.5}
    assert "timeout" in hung.error


def test_a_command_runs_on_dask(bench):
    solver = {
        "command": ["echo", "g = 1.5"],
        "outputs": {"m": {"regex": r"g = (\S+)"}},
        "expression": "m",
    }
    (done,) = bench.evaluate(bench.study(executor="dask") | {"limit_state": solver}, [1])
    assert done.values == {"g": 1.5}


THREADS = {
    "command": ["sh", "-c", "echo omp ${OMP_NUM_THREADS-0} mkl ${MKL_NUM_THREADS-0}"],
    "outputs": {name: {"regex": rf"{name} (\d+)"} for name in ("omp", "mkl")},
    "expression": "omp + mkl",
}


@pytest.mark.parametrize("by_address", [False, True])
def test_a_solver_under_a_nanny_has_the_users_threads(bench, monkeypatch, request, by_address):
    """The solver gives 0 for a variable that is unset."""
    monkeypatch.delenv("OMP_NUM_THREADS")
    monkeypatch.delenv("MKL_NUM_THREADS")
    options = LOCAL | {"processes": True, "scheduler_kwargs": {"dashboard": False}}
    executor = {"name": "dask", "cluster": "distributed.LocalCluster", "options": options}
    if by_address:
        executor, add_worker = request.getfixturevalue("cluster")
        add_worker("--nanny")
    monkeypatch.setenv("MKL_NUM_THREADS", "3")
    (done,) = bench.evaluate(bench.study(executor=executor) | {"limit_state": THREADS}, [1])
    assert dict(done.outputs) == {"omp": 0, "mkl": 3}
    bench.states[0].resources.close()
    assert "OMP_NUM_THREADS" not in os.environ


def test_what_cannot_start_is_named(bench, monkeypatch):
    with socket.socket() as unused, dask.config.set({"distributed.comm.timeouts.connect": "0.3s"}):
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(ConnectionError, match=f"{address} does not answer"):
            analyze(bench.study(executor={"name": "dask", "address": address}))
    with pytest.raises(StudyError, match="Missing did not start"):
        analyze(bench.study(executor={"name": "dask", "cluster": "distributed.Missing"}))
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(StudyError, match=r"rareflow\[dask\]"):
        analyze(bench.study(executor="dask"))
