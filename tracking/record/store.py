"""Where the MLflow record lives. MLflow itself is imported only when it is needed."""

import os
import re
from pathlib import Path

from filelock import FileLock


def tracking_uri(home: Path) -> str:
    """``MLFLOW_TRACKING_URI`` if it is set, else the SQLite store of this home, made if need be."""
    if configured := os.environ.get("MLFLOW_TRACKING_URI"):
        return configured
    database = home.resolve() / "mlflow.db"
    if not database.exists():
        home.mkdir(parents=True, exist_ok=True)
        with FileLock(database.with_name("mlflow.lock")):
            if not database.exists():
                _create_store(database)
    return _sqlite_uri(database)


def artifact_root(home: Path) -> str:
    """The URI of the folder for artifacts that no server looks after."""
    return (home.resolve() / "artifacts").as_uri()


def run_url(base_url: str, experiment_id: str, run_id: str) -> str:
    """The page of a run in the MLflow UI that is served at ``base_url``."""
    page = f"experiments/{experiment_id}/runs/{run_id}?workflowType=machine_learning"
    return f"{without_password(base_url).rstrip('/')}/#/{page}"


def flow_run_url(flow_run_id: str) -> str | None:
    """The page of a flow run on the configured Prefect server. The embedded one has no pages."""
    api = os.environ.get("PREFECT_API_URL", "").rstrip("/")
    beside_api = api.removesuffix("/api") if api.endswith("/api") else None
    if not (api and (base := os.environ.get("PREFECT_UI_URL") or beside_api)):
        return None
    return f"{without_password(base).rstrip('/')}/runs/flow-run/{flow_run_id}"


def without_password(text: str) -> str:
    """A URI, or a message that quotes one, made fit to store or show."""
    text = re.sub(r"(://[^\s:/]*):\S*@", r"\1@", text)
    return re.sub(r"(?i)([?&](?:password|passwd|pwd)=)[^\s&]*", r"\1", text)


def _create_store(database: Path) -> None:
    """Migrate under another name, since a kill halfway leaves a file that MLflow cannot open."""
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    draft = database.with_name("mlflow.draft")
    for leftover in database.parent.glob("mlflow.draft*"):
        leftover.unlink()
    SqlAlchemyStore(_sqlite_uri(draft), artifact_root(database.parent)).engine.dispose()
    draft.replace(database)


def _sqlite_uri(database: Path) -> str:
    from sqlalchemy import URL

    return URL.create("sqlite", database=str(database)).render_as_string()
