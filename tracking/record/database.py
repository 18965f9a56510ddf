"""The home's own MLflow database, made and migrated so that no kill can ruin it."""

import logging
import os
import sqlite3
from contextlib import closing, nullcontext
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

from filelock import FileLock

from reliability.errors import StudyError

logger = logging.getLogger(__name__)

# How long to wait for another process's transaction.
_BUSY_SECONDS = 60.0


def prepare_database(database: Path, artifact_root: str) -> None:
    """Create the database, or bring its schema up to that of the installed MLflow."""
    database.parent.mkdir(parents=True, exist_ok=True)
    lock = database.with_name("mlflow.lock")
    is_writable = all(os.access(path, os.W_OK) for path in (lock.parent, lock) if path.exists())
    with FileLock(lock) if is_writable else nullcontext():
        if not database.exists():
            _create(database, artifact_root)
            return
        revision = _revision(database)
        if revision in (None, known_revisions()[0]):
            return
        if revision not in known_revisions():
            raise from_later_mlflow(str(database))
        if not is_writable:
            raise StudyError(
                f"{database} is of an earlier MLflow, and you may not write there to migrate it. "
                "Ask its owner to run rareflow ui once, or work on a copy of the home."
            )
        _migrate(database, database.with_name(f"mlflow-{revision}.backup.db"))


@cache
def known_revisions() -> tuple[str, ...]:
    """The revisions of the installed MLflow's schema, the latest first."""
    from alembic.script import ScriptDirectory

    scripts = ScriptDirectory(str(files("mlflow.store") / "db_migrations"))
    return tuple(script.revision for script in scripts.walk_revisions())


def from_later_mlflow(place: str) -> StudyError:
    return StudyError(
        f"{place} has the schema of a later MLflow than {version('mlflow')}, which is installed "
        "here. Upgrade the package mlflow."
    )


def sqlite_uri(database: Path) -> str:
    from sqlalchemy import URL

    return URL.create("sqlite", database=str(database)).render_as_string()


def _revision(database: Path) -> str | None:
    """The revision of the schema, or None for an empty database, which MLflow fills by itself."""
    try:
        with closing(sqlite3.connect(database, timeout=_BUSY_SECONDS)) as connection:
            tables = connection.execute("SELECT name FROM sqlite_master").fetchall()
            if ("alembic_version",) not in tables:
                return None
            row = connection.execute("SELECT version_num FROM alembic_version").fetchone()
    except sqlite3.DatabaseError as error:
        raise StudyError(f"Cannot read {database}: {error}.") from None
    return row[0] if row else None


def _create(database: Path, artifact_root: str) -> None:
    """Build a draft and rename it, since a kill halfway leaves a file that MLflow cannot open."""
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    draft = _clear_draft(database)
    SqlAlchemyStore(sqlite_uri(draft), artifact_root).engine.dispose()
    draft.replace(database)


def _migrate(database: Path, backup: Path) -> None:
    """Back the database up and migrate a copy, since MLflow's migrations are no transactions.

    The copy comes back in one transaction, and not by renaming: a process that has the database
    open would be left with the old file.
    """
    try:
        with closing(sqlite3.connect(database, _BUSY_SECONDS, isolation_level=None)) as live:
            # In this mode the lock outlasts the transaction, so nobody writes what the copy lacks.
            live.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT;")
            _copy_to_draft(live, database).replace(backup)
            draft = _copy_to_draft(live, database)
            _upgrade(draft)
            with closing(sqlite3.connect(draft)) as migrated:
                migrated.backup(live)
    except Exception as error:
        reason = str(error).partition("\n")[0]
        raise StudyError(
            f"Could not migrate {database} to MLflow {version('mlflow')}: {reason}. "
            "It is unchanged, and the MLflow that wrote it still opens it."
        ) from error
    _clear_draft(database)
    logger.warning(
        "Migrated %s to MLflow %s. The database as it was is in %s.",
        database,
        version("mlflow"),
        backup.name,
    )


def _upgrade(database: Path) -> None:
    from alembic.command import upgrade
    from alembic.config import Config

    config = Config()
    scripts = files("mlflow.store") / "db_migrations"
    for option, value in {
        "script_location": scripts,
        "sqlalchemy.url": sqlite_uri(database),
    }.items():
        config.set_main_option(option, str(value).replace("%", "%%"))
    upgrade(config, "heads")


def _copy_to_draft(source: sqlite3.Connection, database: Path) -> Path:
    draft = _clear_draft(database)
    with closing(sqlite3.connect(draft)) as copy:
        source.backup(copy)
    return draft


def _clear_draft(database: Path) -> Path:
    for leftover in database.parent.glob("mlflow.draft*"):
        leftover.unlink()
    return database.with_name("mlflow.draft")
