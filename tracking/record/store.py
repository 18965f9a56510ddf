"""Where the MLflow record lives. MLflow itself is imported only when it is needed."""

import os
import re
import shlex
from pathlib import Path
from typing import TYPE_CHECKING

from reliability.errors import StudyError
from tracking.record.database import (
    from_later_mlflow,
    known_revisions,
    prepare_database,
    sqlite_uri,
)

if TYPE_CHECKING:
    from mlflow import MlflowClient


def tracking_uri(home: Path) -> str:
    """``MLFLOW_TRACKING_URI`` if it is set, else the SQLite store of this home.

    That store is made or migrated if need be, also where the variable names it.
    """
    database = home.resolve() / "mlflow.db"
    configured = os.environ.get("MLFLOW_TRACKING_URI")
    if configured and sqlite_file(configured) != database.resolve():
        return absolute_uri(configured)
    prepare_database(database, artifact_root(home))
    return absolute_uri(configured) if configured else sqlite_uri(database)


def open_client(home: Path) -> "MlflowClient":
    """A client of the store. A team's outdated database raises ``StudyError``: they migrate it."""
    from mlflow import MlflowClient, MlflowException

    uri = tracking_uri(home)
    try:
        return MlflowClient(uri)
    except MlflowException as error:
        if not (found := re.search(r"database schema \(found version (\w+)", error.message)):
            raise
    shown = without_password(uri)
    if found[1] not in (*known_revisions(), "None"):
        raise from_later_mlflow(shown)
    password = "" if shown == uri else ", with the password put back"
    raise StudyError(
        f"The database of MLFLOW_TRACKING_URI is of an earlier MLflow. Back it up, and then "
        f"migrate it{password}: mlflow db upgrade {shlex.quote(shown)}"
    )


def sqlite_file(uri: str) -> Path | None:
    """The file that a URI names from the working directory, if it is one of SQLite."""
    if not re.match(r"sqlite(\+\w+)?:///", uri):
        return None
    from sqlalchemy import make_url

    url = make_url(uri)
    is_path = url.database and url.database != ":memory:" and "uri" not in url.query
    return Path(str(url.database)).resolve() if is_path else None


def absolute_uri(uri: str) -> str:
    """The URI with an absolute SQLite path, for a process with another working directory."""
    if (file := sqlite_file(uri)) is None:
        return uri
    from sqlalchemy import make_url

    return make_url(uri).set(database=str(file)).render_as_string()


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
