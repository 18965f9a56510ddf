"""``run_study`` in this process, on real Prefect and MLflow."""

import itertools
import json
import os
import socket
import sys
import threading
from collections import Counter
from contextlib import ExitStack, contextmanager

import mlflow
import numpy as np
import pandas as pd
import psutil
import pytest
from mlflow import MlflowClient

import flows
import reliability
from flows.server import prefect_server
from reliability.drivers.opening import prepare
from reliability.execution.child_guard import guarded
from reliability.methods.presets import PRESETS
from reliability.run.evaluation import ReadyCall
from reliability.run.planning import initial_design, plan_batch
from reliability.storage.run_folder import RunFolder
from reliability.storage.surrogate_file import save_surrogate
from tracking.record.store import tracking_uri


def study(margin, **settings):
    variables = {
        "R": {"distribution": "lognormal", "mean": 10, "cov": 0.1},
        "S": {"distribution": "normal", "mean": 5, "std": 1},
    }
    return {"name": "rod", "variables": variables, "limit_state": {"python": margin}, **settings}


@contextmanager
def mlflow_server(folder, store, port, wait_until):
    def answers():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    command = [sys.executable, "-m", "mlflow", "server", "--workers", "1", "--port", str(port)]
    command += ["--host", "127.0.0.1", "--backend-store-uri", store]
    environment = os.environ | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    with guarded(command, folder / "mlflow.log", environment) as server:
        wait_until(lambda: server.poll() is not None or answers())
        yield


STUDY = study(lambda R, S: R - S, batch_size=3, seed=2)


@pytest.fixture(scope="module")
def tracked(tmp_path_factory, copy_mlflow_store):
    """One run on the embedded server: its home, its result and the processes that it left."""
    home = copy_mlflow_store(tmp_path_factory.mktemp("home"))
    before = set(psutil.Process().children(recursive=True))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("RAREFLOW_HOME", str(home))
        result = flows.run_study(STUDY)
    return home, result, set(psutil.Process().children(recursive=True)) - before


def test_a_tracked_run_equals_analyze(tracked):
    _, result, _ = tracked
    plain = reliability.analyze(STUDY)
    assert result.status == "converged"
    assert result.to_dict() | {"run_id": None} == plain.to_dict()
    assert [done.request for done in result.evaluations] == [
        done.request for done in plain.evaluations
    ]


def test_a_tracked_result_has_its_calls_its_surrogate_and_its_report(tracked, tmp_path):
    _, result, _ = tracked
    frame = result.to_frame()
    assert len(frame) == result.calls
    assert result.surrogate.predict(frame)[0] == pytest.approx(
        frame["g"], abs=frame["g"].std() / 20
    )
    assert result.run_id in result.write_report(tmp_path / "run.html").read_text(encoding="utf-8")


def test_no_process_is_left(tracked):
    assert not tracked[2]


def test_every_step_and_call_is_a_recorded_task(tracked, query):
    home, result, _ = tracked
    names, states = zip(*query(home, "SELECT name, state_type FROM task_run"), strict=True)
    assert set(states) == {"COMPLETED"} and len(set(names)) == len(names)
    assert Counter(name.rpartition("-")[0] for name in names) == {
        "fit": result.iterations,
        "estimate": result.iterations,
        "check-stop": result.iterations,
        "select-batch": result.iterations - 1,
        "evaluate": result.calls,
    }


def test_the_flow_run_and_the_mlflow_run_name_each_other(tracked, query):
    home, result, _ = tracked
    [(flow_run_id, name, tags)] = query(home, "SELECT id, name, tags FROM flow_run")
    mlflow_run_id = dict(tag.split(":", 1) for tag in json.loads(tags))["mlflow_run_id"]
    run = MlflowClient(tracking_uri(home)).get_run(mlflow_run_id)
    assert run.info.status == "FINISHED"
    assert run.data.tags["prefect_flow_run_id"] == flow_run_id
    assert run.data.tags["run_id"] == name == result.run_id


def test_bad_input_starts_and_writes_nothing(isolated_home):
    with pytest.raises(reliability.StudyError, match="max_calls"):
        flows.run_study(STUDY, max_calls=2)
    assert not isolated_home.exists()


def test_a_configured_server_that_is_down_is_named(isolated_home, monkeypatch):
    monkeypatch.setenv("PREFECT_HOME", str(isolated_home))
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setenv("PREFECT_API_URL", f"http://127.0.0.1:{deaf.getsockname()[1]}/api")
        with pytest.raises(ConnectionError, match="unset PREFECT_API_URL"):
            flows.run_study(STUDY)
    assert not list((isolated_home / "runs").iterdir())


def ended_tasks(query, home, result):
    """The names of their states."""
    statement = (
        "SELECT task_run.state_name FROM task_run JOIN flow_run ON flow_run.id = flow_run_id "
        f"WHERE flow_run.name = '{result.run_id}' AND task_run.end_time IS NOT NULL"
    )
    return [name for (name,) in query(home, statement)]


class TestOnAConfiguredServer:
    """A second server and a second home in this process, on the ruins of a first set-up."""

    @pytest.fixture(scope="class", autouse=True)
    @classmethod
    def server(cls, tmp_path_factory, copy_mlflow_store):
        home = copy_mlflow_store(tmp_path_factory.mktemp("server"))
        (home / "prefect").mkdir()
        (home / "prefect" / "unfinished").touch()
        (home / "prefect" / "prefect.db").write_text("half a database")
        with prefect_server(home) as url, pytest.MonkeyPatch.context() as patch:
            patch.setenv("PREFECT_API_URL", url)
            patch.setenv("MLFLOW_TRACKING_URI", tracking_uri(home))
            yield home

    def test_a_batch_runs_at_once_within_workers(self, isolated_home):
        # Only two calls at once pass the barrier, and a third would find no seat.
        barrier, seats = threading.Barrier(2, timeout=60), threading.Semaphore(2)

        def margin(R, S):
            assert seats.acquire(blocking=False)
            barrier.wait()
            seats.release()
            return R - S

        result = flows.run_study(
            study(margin, workers=2, method="sbalq"), batch_size=4, max_calls=14
        )
        assert (result.calls, result.failed_calls) == (14, 0)
        assert not (isolated_home / "prefect").exists()

    @pytest.mark.parametrize("workers", [1, 3])
    def test_a_failed_call_is_a_failed_task(self, server, rareflow, query, workers):
        count = itertools.count(1)
        result = flows.run_study(study(lambda R, S: R / (next(count) - 4), workers=workers))
        assert (result.status, result.failed_calls) == ("model_failed", 1)

        def calls():
            return [state for state in ended_tasks(query, server, result) if state != "Skipped"]

        rareflow.wait_until(lambda: len(calls()) == result.calls)
        assert calls().count("Failed") == 1

    def test_a_task_whose_call_never_began_is_skipped(self, server, rareflow, query, monkeypatch):
        submitted, failed, make = threading.Event(), threading.Event(), ReadyCall.__call__

        def in_turn(call):
            if call.request.call == 2:
                submitted.set()
                assert failed.wait(60)
            assert submitted.wait(60)
            evaluation = make(call)
            failed.set()
            return evaluation

        monkeypatch.setattr(ReadyCall, "__call__", in_turn)
        result = flows.run_study(study(lambda R, S: R / 0, workers=2))
        assert (result.status, result.calls) == ("model_failed", 1)
        rareflow.wait_until(lambda: len(ended_tasks(query, server, result)) == 2)
        assert sorted(ended_tasks(query, server, result)) == ["Failed", "Skipped"]

    def test_a_record_that_lost_its_mlflow_server_is_completed_by_resume(
        self, server, rareflow, free_ports, monkeypatch, caplog
    ):
        [port] = free_ports(1)
        settings = rareflow.folder, tracking_uri(server), port, rareflow.wait_until
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://127.0.0.1:{port}")
        monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
        calls = itertools.count(1)

        def margin(R, S):
            if next(calls) == 3:
                running.close()
            return R - S

        with ExitStack() as running:
            running.enter_context(mlflow_server(*settings))
            result = flows.run_study(study(margin, name="outage"))
        assert result.status == "converged"
        assert f"rareflow resume {result.run_id}" in result.warnings.pop()
        assert caplog.text.count("Could not record") == 1

        with mlflow_server(*settings):
            again = flows.resume_run(result.run_id, study=study(margin, name="outage"))
            client = MlflowClient(f"http://127.0.0.1:{port}")
            [run] = client.search_runs([client.get_experiment_by_name("outage").experiment_id])
            points = client.get_metric_history(run.info.run_id, "pf")
            files = [file.path for file in client.list_artifacts(run.info.run_id)]
        assert (again, next(calls)) == (result, result.calls + 1)
        assert (run.info.status, run.data.tags["status"]) == ("FINISHED", "converged")
        assert sorted((point.step, point.value) for point in points) == [
            (past.iteration, past.pf) for past in result.history
        ]
        assert {"batches", "result.json", "surrogates"} <= set(files)

    @pytest.mark.parametrize("method", [name for name, preset in PRESETS.items() if preset.parts])
    def test_every_preset_logs_the_surrogate_that_it_fitted(
        self, method, isolated_home, monkeypatch, tmp_path
    ):
        fitted = []

        def save(path, predictor, *description):
            fitted.append(predictor)
            save_surrogate(path, predictor, *description)

        monkeypatch.setattr("reliability.run.last_fit.save_surrogate", save)
        wavy = study(lambda R, S: R - S - 3 + np.sin(3 * S), method=method, batch_size=2)
        if method.startswith("mf-"):
            wavy["low_fidelity"] = {"expression": "R - S - 2.8 + 0.8 * sin(3 * S)", "cost": 0.1}
        state = prepare(reliability.Study.load(wavy))
        design = plan_batch(state, initial_design(state), state.context()).requests
        budget = sum(request.fidelity == "high" for request in design) + 2
        result = flows.run_study(wavy, max_calls=budget)
        assert (result.calls, result.failed_calls) == (budget, 0)

        record = RunFolder(isolated_home / "runs" / result.run_id).read("mlflow")
        run = MlflowClient().get_run(record["mlflow_run_id"])
        assert (run.info.status, run.data.metrics["pf"]) == ("FINISHED", result.pf)
        (copy := tmp_path / "model").mkdir()
        model = mlflow.pyfunc.load_model(run.data.tags["model_uri"], dst_path=str(copy))
        points, inputs = np.random.default_rng(0).normal(size=(20, 2)), state.study.inputs
        loaded = model.predict(pd.DataFrame(inputs.to_physical(points), columns=inputs.names))
        np.testing.assert_allclose(loaded.T, fitted[-1].predict(points), rtol=1e-6, atol=1e-8)

    def test_a_step_gets_the_very_objects_that_it_is_called_with(self):
        from prefect import flow

        from flows.tasks import Tasks

        state = prepare(reliability.Study.load(STUDY))
        given, received = (state, state.context()), []
        step = Tasks(threading.Event()).step(
            "probe", lambda state, context: received.extend([state, context])
        )
        flow(lambda: step(*given), name="probe")()
        assert list(map(id, received)) == list(map(id, given))

    def test_a_task_runner_that_leaves_the_process_is_refused(self, isolated_home):
        from prefect.task_runners import ProcessPoolTaskRunner

        elsewhere = flows.analysis_flow.with_options(task_runner=ProcessPoolTaskRunner(1))
        with pytest.raises(reliability.StudyError, match="the study's 'executor'"):
            elsewhere("oscillator")
        assert not isolated_home.exists()

    def test_a_batch_goes_through_the_task_runner(self):
        threads = set()

        def margin(R, S):
            threads.add(threading.current_thread())
            return R - S

        from prefect.task_runners import ThreadPoolTaskRunner

        narrow = flows.analysis_flow.with_options(task_runner=ThreadPoolTaskRunner(max_workers=1))
        assert narrow(study(margin, workers=4), max_calls=7).calls == 7
        assert len(threads) == 1 and threading.current_thread() not in threads
