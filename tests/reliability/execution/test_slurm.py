"""A real Slurm with one node, on loopback."""

import getpass
import json
import logging
import os
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import psutil
import pytest

from reliability import analyze
from reliability.execution.child_guard import guarded
from reliability.execution.cluster import client, open_calls
from reliability.storage.journal import Journal
from reliability.storage.records import Evaluation

CONFIGURATION = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
SlurmUser={user}
SlurmdUser={user}
AuthType=auth/none
CredType=cred/none
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
KillWait=5
MpiDefault=none
MailProg=/bin/true
SlurmdParameters=config_overrides
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
StateSaveLocation={folder}
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
NodeName={host} NodeAddr=127.0.0.1 CPUs=1 RealMemory=4000
PartitionName=main Nodes=ALL Default=YES State=UP
"""
ON_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
# It leaves a file named after its job, and its thread setting in it.
SOLVER = """#!/bin/sh
here=$(dirname "$0")
echo "${OMP_NUM_THREADS-unset} ${MKL_NUM_THREADS-unset} $$ $PPID" > "$here/draft-$$"
mv "$here/draft-$$" "$here/$SLURM_JOB_ID.job"
while [ -e "$here/hold" ]; do sleep 0.2; done
echo g 1.5
"""


def slurm_says(*command):
    return subprocess.run(command, capture_output=True, text=True, timeout=120).stdout.split()


def jobs(states="pending,running,completing"):
    return slurm_says("squeue", "--noheader", "--format=%i", f"--states={states}")


@pytest.fixture(scope="module")
def daemons(require, tmp_path_factory, free_ports, wait_until):
    path = f"{os.environ['PATH']}:/usr/sbin"
    programs = [require(name, package=name, path=path) for name in ("slurmctld", "slurmd")]
    require("sbatch", package="slurm-client")
    folder, host = tmp_path_factory.mktemp("slurm"), socket.gethostname().partition(".")[0]
    values = {"host": host, "ports": free_ports(2), "user": getpass.getuser(), "folder": folder}
    (folder / "slurm.conf").write_text(CONFIGURATION.format(**values))
    (folder / "spool").mkdir()
    log = folder / "daemons.log"
    with pytest.MonkeyPatch.context() as patch, ExitStack() as stack:
        for name in [name for name in os.environ if name.startswith(("SLURM_", "SBATCH_"))]:
            patch.delenv(name)
        patch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
        started = [stack.enter_context(guarded([one, "-D"], log, os.environ)) for one in programs]

        def is_up():
            assert all(daemon.poll() is None for daemon in started), log.read_text()
            return slurm_says("sinfo", "--noheader", "--format=%T") == ["idle"]

        wait_until(is_up, log.read_text)
        yield


@pytest.fixture
def slurm(daemons, bench, monkeypatch):
    """Gives the executor for some options. The node runs one job at a time."""
    monkeypatch.chdir(bench.folder)

    def executor(**options):
        scheduler = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
        defaults = {"cores": 1, "memory": "2GB", "walltime": "00:20:00"}
        defaults |= {"scheduler_options": scheduler, "worker_extra_args": ON_LOOPBACK}
        # Without cgroups, Slurm loses sight of a worker whose shell has died.
        defaults |= {"python": f"exec {sys.executable}"}
        return {
            "name": "dask",
            "cluster": "dask_jobqueue.SLURMCluster",
            "options": defaults | options,
        }

    yield executor
    for state in bench.states:
        state.resources.close()
    slurm_says("scancel", f"--user={getpass.getuser()}")
    bench.wait_until(lambda: not jobs())


def held_solver(bench, **settings):
    """A study whose calls last until the file `hold` is removed."""
    (bench.folder / "hold").touch()
    (bench.folder / "solve").write_text(SOLVER)
    (bench.folder / "solve").chmod(0o755)
    solver = {
        "command": [str(bench.folder / "solve")],
        "outputs": {"m": {"regex": r"g (\S+)"}},
        "expression": "m",
        "on_error": "fail",
    }
    return bench.study(**settings) | {"limit_state": solver}


@contextmanager
def in_background(bench, study, values):
    with ThreadPoolExecutor() as pool:
        try:
            yield pool.submit(bench.evaluate, study, values)
        finally:
            for state in bench.states:
                state.resources.close()


def next_call(bench, has_ended):
    """Wait for a call. Gives its job, and the words that the solver left."""
    bench.wait_until(lambda: any(bench.folder.glob("*.job")) or has_ended())
    (file,) = bench.folder.glob("*.job")
    words = file.read_text().split()
    file.unlink()
    return file.stem, words


@contextmanager
def rareflow(*arguments):
    command = [sys.executable, "-m", "flows", *arguments, "--plain", "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, start_new_session=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def test_a_refused_job_is_a_prompt_error_and_the_run_resumes(
    bench, slurm, isolated_home, monkeypatch
):
    settings = {"method": "ak-mcs", "batch_size": 2, "max_calls": 14}
    study = bench.study(executor=slurm(queue="nowhere"), **settings)
    (bench.folder / "study.json").write_text(json.dumps(study))
    with rareflow("run", "study.json") as run:
        _, errors = run.communicate(timeout=300)
    (folder,) = isolated_home.glob("runs/*")
    assert run.returncode == 1 and "Traceback" not in errors, errors
    assert "sbatch: error: invalid partition specified: nowhere" in errors
    assert f"Continue with: rareflow resume {folder.name} --plain" in errors

    monkeypatch.setenv("SBATCH_PARTITION", "main")
    with rareflow("resume", folder.name) as resumed:
        output, errors = resumed.communicate(timeout=300)
    assert "Traceback" not in errors and not jobs("pending,running"), errors
    result, local = json.loads(output), analyze(bench.study(**settings))
    assert (result["pf"], result["calls"], result["failed_calls"]) == (local.pf, local.calls, 0)


def test_a_call_whose_job_ends_is_made_again_in_a_new_job(bench, slurm, monkeypatch, caplog):
    monkeypatch.setattr(open_calls, "FIRST_NOTICE_SECONDS", 0.1)
    monkeypatch.setattr(logging.getLogger("distributed"), "propagate", True)  # as under Prefect
    monkeypatch.delenv("OMP_NUM_THREADS")
    monkeypatch.delenv("MKL_NUM_THREADS")
    study = held_solver(bench, executor=slurm(job_script_prologue=["export MKL_NUM_THREADS=1"]))
    with in_background(bench, study, [1]) as batch:
        first, (omp, mkl, solver, watcher) = next_call(bench, batch.done)
        assert (omp, mkl) == ("unset", "1")
        # The worst order of the queue's signals: the solver has died before its worker hears.
        os.kill(int(solver), signal.SIGTERM)
        bench.wait_until(lambda: not psutil.pid_exists(int(watcher)))
        slurm_says("scancel", first)
        second, _ = next_call(bench, batch.done)
        (bench.folder / "hold").unlink()
        (done,) = batch.result(timeout=300)
    assert second != first
    assert (done.values, done.error) == ({"g": 1.5}, None)
    assert "A Dask worker ended during a call" in caplog.text
    assert "Register worker" not in caplog.text
    assert "Waiting for a Dask worker" in caplog.text and "The run's jobs: 1 " in caplog.text


def test_a_call_that_fits_no_job_is_an_error_and_no_failed_call(bench, slurm, monkeypatch):
    """Without a nanny, and with a second call that only waits for its turn."""
    monkeypatch.setattr(client, "MOST_CUTS", 2)
    study = held_solver(bench, executor=slurm(nanny=False, n_workers=1), workers=2)
    with in_background(bench, study, [1, 2]) as batch:

        def end_each_job():
            for file in bench.folder.glob("*.job"):
                file.unlink()
                slurm_says("scancel", file.stem)
            return batch.done()

        bench.wait_until(end_each_job)
        with pytest.raises(OSError, match="longer walltime"):
            batch.result()
    assert bench.states[0].ledger.evaluations() == []


def test_jobs_that_bring_no_worker_are_an_error(bench, slurm):
    study = bench.study(executor=slurm(job_script_prologue=["exit 3"], n_workers=3))
    with pytest.raises(OSError, match=r"ended before their Dask worker .* FAILED"):
        bench.evaluate(study, [1])


def test_a_refusal_of_some_jobs_leaves_the_others_to_work(bench, slurm, monkeypatch, caplog):
    """A limit on a user's jobs needs Slurm's database, so a wrapper plays that part."""
    wrapper = bench.folder / "bin" / "sbatch"
    wrapper.parent.mkdir()
    wrapper.write_text(
        '#!/bin/sh\nmkdir once 2>/dev/null && PATH=${PATH#*:} exec sbatch "$@"\n'
        "echo 'sbatch: error: QOSMaxSubmitJobPerUserLimit' >&2; exit 1\n"
    )
    wrapper.chmod(0o755)
    monkeypatch.setenv("PATH", str(wrapper.parent), prepend=":")
    (done,) = bench.evaluate(bench.study(executor=slurm(nanny=False), workers=2), [1])
    assert done.values == {"g": 1.5}
    bench.wait_until(lambda: "PerUserLimit. Going on with 1 of 2 jobs." in caplog.text)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_no_job_outlives_the_run(bench, slurm, isolated_home, ending):
    study = held_solver(bench, executor=slurm(nanny=False), workers=2, method="ak-mcs")
    (bench.folder / "study.json").write_text(json.dumps(study))
    before = jobs("all")
    with rareflow("run", "study.json") as run:
        _, (*_, solver, _) = next_call(bench, lambda: run.poll() is not None)
        bench.wait_until(lambda: len(jobs("pending")) == 1)
        (queued,) = jobs("pending")
        # Or it would start, find no scheduler, and end of itself.
        slurm_says("scontrol", "hold", queued)
        os.killpg(run.pid, ending)
        _, errors = run.communicate(timeout=300)
    if ending != signal.SIGKILL:
        assert not jobs("pending,running")
        assert "interrupted. Continue with" in errors and "Traceback" not in errors, errors
    bench.wait_until(lambda: not jobs() and not psutil.pid_exists(int(solver)))
    assert len(set(jobs("all")) - set(before)) == 2
    assert Journal.open(next(isolated_home.glob("runs/*/journal.jsonl"))).of(Evaluation) == []
