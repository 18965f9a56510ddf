"""Databases whose schema is not that of the installed MLflow."""

import shlex
import shutil
import signal
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from importlib.resources import files

import alembic.command
import pytest
from alembic.config import Config
from mlflow import MlflowClient

from flows.cli import main
from reliability import StudyError
from tracking.record.database import known_revisions
from tracking.record.recorder import Recorder
from tracking.record.store import open_client, tracking_uri

KILLED_IN_THE_MIGRATION = """
import os, signal, sys
from pathlib import Path
from sqlalchemy import Engine, event
from tracking.record.store import tracking_uri

@event.listens_for(Engine, "after_cursor_execute")
def kill(connection, cursor, statement, *rest):
    if statement.startswith("UPDATE alembic_version"):
        os.kill(os.getpid(), signal.SIGKILL)

tracking_uri(Path(sys.argv[1]))
"""


def query(database, statement):
    with closing(sqlite3.connect(database)) as connection, connection:
        return connection.execute(statement).fetchall()


def revision(database):
    return query(database, "SELECT version_num FROM alembic_version")[0][0]


@pytest.fixture(scope="module")
def original(copy_mlflow_store, tmp_path_factory):
    """With one experiment, and taken back one revision by MLflow's own script."""
    database = copy_mlflow_store(tmp_path_factory.mktemp("behind")) / "mlflow.db"
    MlflowClient(f"sqlite:///{database}").create_experiment("kept")
    config = Config()
    config.set_main_option("script_location", str(files("mlflow.store") / "db_migrations"))
    config.set_main_option("sqlalchemy.url", f"sqlite:///{database}")
    alembic.command.downgrade(config, "-1")
    return database


@pytest.fixture
def database(original, tmp_path):
    (tmp_path / "100%25 mine?").mkdir()
    return shutil.copyfile(original, tmp_path / "100%25 mine?" / "mlflow.db")


def test_runs_that_start_at_once_back_up_and_migrate_the_home_once(database, caplog):
    latest, earlier, *_ = known_revisions()
    with closing(sqlite3.connect(database)) as open_all_along:
        open_all_along.execute("SELECT * FROM experiments").fetchall()
        with ThreadPoolExecutor(4) as pool:
            (uri,) = set(pool.map(tracking_uri, [database.parent] * 4))
        with open_all_along:
            open_all_along.execute("UPDATE experiments SET name = 'renamed' WHERE name = 'kept'")
    assert MlflowClient(uri).get_experiment_by_name("renamed")
    backup = database.with_name(f"mlflow-{earlier}.backup.db")
    assert (revision(database), revision(backup)) == (latest, earlier)
    assert ("kept",) in query(backup, "SELECT name FROM experiments")
    assert caplog.text.count(backup.name) == 1
    assert not list(database.parent.glob("mlflow.draft*"))


def test_a_kill_in_the_migration_changes_nothing_and_the_next_start_migrates(database, original):
    killed = subprocess.run([sys.executable, "-c", KILLED_IN_THE_MIGRATION, database.parent])
    assert killed.returncode == -signal.SIGKILL
    assert database.read_bytes() == original.read_bytes()
    assert open_client(database.parent).get_experiment_by_name("kept")


def test_nobody_writes_during_a_migration_and_one_that_fails_changes_nothing(
    database, original, monkeypatch
):
    def write_meanwhile(*arguments):
        with closing(sqlite3.connect(database, timeout=0)) as other, other:
            other.execute("DELETE FROM experiments")

    monkeypatch.setattr(alembic.command, "upgrade", write_meanwhile)
    with pytest.raises(StudyError, match=r"database is locked\. It is unchanged"):
        tracking_uri(database.parent)
    assert database.read_bytes() == original.read_bytes()


def test_a_database_of_a_later_mlflow_is_left_alone(database, tmp_path, monkeypatch):
    query(database, "UPDATE alembic_version SET version_num = 'ffffffffffff'")
    with pytest.raises(StudyError, match="Upgrade the package mlflow"):
        open_client(database.parent)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{shutil.copy(database, tmp_path)}")
    with pytest.raises(StudyError, match="Upgrade the package mlflow"):
        open_client(database.parent)


@pytest.mark.filterwarnings("ignore:Query string argument")
def test_a_configured_database_gets_advice(
    original, tmp_path, home, new_state, monkeypatch, caplog, capsys, free_ports
):
    team = shutil.copyfile(original, tmp_path / "team.db")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "sqlite:///team.db?password=secret")
    with Recorder(home, new_state()) as recorder:
        assert recorder.mlflow_run_id is None
    assert main(["ui", "--port", str(free_ports(1)[0])]) == 2
    for told in (caplog.text, capsys.readouterr().err):
        assert f"mlflow db upgrade {shlex.quote(f'sqlite:///{team}?password=')}" in told
        assert "secret" not in told
    assert team.read_bytes() == original.read_bytes()


def test_the_ui_makes_no_database_of_a_wrong_path(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "sqlite:///records/mlflow.db")
    assert main(["ui"]) == 2
    assert f"{tmp_path}/records/mlflow.db, which does not exist" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
