import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from tracking.record.store import run_url, tracking_uri, without_password


def test_a_configured_server_is_used_and_nothing_is_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for configured, used in {
        "http://127.0.0.1:5000": "http://127.0.0.1:5000",
        "sqlite:///team.db?timeout=9": f"sqlite:///{tmp_path}/team.db?timeout=9",
    }.items():
        monkeypatch.setenv("MLFLOW_TRACKING_URI", configured)
        assert tracking_uri(tmp_path / "home") == used
    assert not list(tmp_path.iterdir())


def test_first_opens_at_once_make_one_store_despite_a_ruined_draft(tmp_path):
    from mlflow import MlflowClient

    (tmp_path / "mlflow.draft").write_text("cut short by a kill")
    with ThreadPoolExecutor(4) as pool:
        (uri,) = set(pool.map(tracking_uri, [tmp_path] * 4))
    (default,) = MlflowClient(uri).search_experiments()
    assert default.artifact_location.startswith((tmp_path / "artifacts").as_uri())
    assert not list(tmp_path.glob("mlflow.draft*"))


def test_import_is_light_and_turns_telemetry_off_unless_the_user_has_chosen():
    script = (
        "import os, sys, tracking.record.store;"
        "print(os.environ['MLFLOW_DISABLE_TELEMETRY'], os.environ['MLFLOW_HTTP_REQUEST_TIMEOUT'],"
        " {'mlflow', 'numpy', 'sqlalchemy'} & set(sys.modules))"
    )
    output = subprocess.check_output(
        [sys.executable, "-c", script], env={"MLFLOW_HTTP_REQUEST_TIMEOUT": "99"}, text=True
    )
    assert output.split() == ["true", "99", "set()"]


@pytest.mark.parametrize(
    ("uri", "shown"),
    [
        ("postgresql://team:p@s/s@localhost:5432/db", "postgresql://team@localhost:5432/db"),
        ("postgresql://localhost/db?password=x&a=b", "postgresql://localhost/db?password=&a=b"),
        ("http://localhost:5000", "http://localhost:5000"),
        ("sqlite:////data/a:b@c/mlflow.db", "sqlite:////data/a:b@c/mlflow.db"),
    ],
)
def test_passwords_are_removed(uri, shown):
    assert without_password(uri) == shown


def test_run_url():
    link = run_url("http://team:secret@localhost:5000/", "7", "abc")
    assert link.startswith("http://team@localhost:5000/#/experiments/7/runs/abc")
