"""Serve the MLflow UI on the home, until Ctrl-C."""

import os
import socket
import sys
import tempfile
import time
from argparse import ArgumentParser, Namespace
from contextlib import suppress
from pathlib import Path

from flows.home import find_run, home_path, run_folders
from reliability.errors import StudyError


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("run_id", metavar="RUN_ID", nargs="?", help="link to it (the latest run)")
    parser.add_argument("--port", type=int, default=5000, metavar="N", help="on 127.0.0.1 (5000)")


def execute(arguments: Namespace) -> int:
    from flows.recovery.dead_runs import mark_dead_runs
    from tracking.record.store import open_client, run_url, sqlite_file, without_password

    home = home_path()
    mark_dead_runs(home)
    record = _mlflow_record(home, arguments.run_id)

    def link(base: str) -> str:
        if record is None:
            return without_password(base)
        return run_url(base, record["experiment_id"], record["mlflow_run_id"])

    configured = os.environ.get("MLFLOW_TRACKING_URI", "")
    if configured.startswith("http"):
        print(f"MLFLOW_TRACKING_URI names a server with a UI of its own: {link(configured)}")
        return 0
    if record is None and not configured:
        raise StudyError(f"No tracked run in {home}. Start one, or set RAREFLOW_HOME.")
    if (database := sqlite_file(configured)) and not database.is_file():
        raise StudyError(
            f"MLFLOW_TRACKING_URI names {database}, which does not exist. A relative path, after "
            "sqlite:///, starts from the working directory; an absolute one has a fourth slash."
        )
    _check_port(arguments.port)
    print("Starting the MLflow UI", file=sys.stderr)
    try:
        # Open the store here first: the server would only leave its complaint in a log.
        store = open_client(home).tracking_uri
    except StudyError:
        raise
    except Exception as error:
        from tracking.record.runs import describe_failure

        raise ConnectionError(f"Cannot open MLflow's store ({describe_failure(error)})") from None
    _serve(_log_file(home), store, arguments.port, link(f"http://127.0.0.1:{arguments.port}"))
    return 0


def _mlflow_record(home: Path, run_id: str | None) -> dict[str, str] | None:
    if run_id is None:
        records = (folder.read("mlflow") for folder in reversed(run_folders(home)))
        return next(filter(None, records), None)
    folder = find_run(home, run_id)
    if record := folder.read("mlflow"):
        return record
    raise StudyError(f"Run {folder.run_id} has no MLflow record. Its files are in {folder.path}.")


def _check_port(port: int) -> None:
    if not 0 < port < 65536:
        raise StudyError(f"--port must be between 1 and 65535, not {port}.")
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError:
        raise StudyError(f"Port {port} is not free. Choose another with --port.") from None


def _log_file(home: Path) -> Path:
    """The path of the UI's log: in the home, or in a temporary folder if that is read-only."""
    log = home / "ui.log"
    if os.access(log if log.exists() else home, os.W_OK):
        return log
    return Path(tempfile.mkdtemp(prefix="rareflow-ui-"), log.name)


def _serve(log: Path, store: str, port: int, link: str) -> None:
    from reliability.execution.child_guard import guarded

    # MLflow's defaults start 16 processes that take over 2 GB.
    command = [sys.executable, "-P", "-m", "mlflow", "server", "--workers", "1"]
    command += ["--host", "127.0.0.1", "--port", str(port)]
    settings = dict.fromkeys(("MLFLOW_BACKEND_STORE_URI", "MLFLOW_TRACKING_URI"), store)
    settings["MLFLOW_SERVER_ENABLE_JOB_EXECUTION"] = "false"
    with suppress(KeyboardInterrupt), guarded(command, log, os.environ | settings) as server:
        while server.poll() is None and not _answers(port):
            time.sleep(0.2)
        if server.poll() is None:
            print(f"Open {link}\nCtrl-C stops the UI.", flush=True)
            server.wait()
        raise ChildProcessError(f"The MLflow UI has stopped. See {log}.")


def _answers(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
