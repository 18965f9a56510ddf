"""Start a Prefect server of our own, on loopback, that cannot outlive this process."""

import os
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

from reliability.errors import StudyError
from reliability.execution.child_guard import guarded

_NO_TELEMETRY = {
    "DO_NOT_TRACK": "true",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
}
_SERVER_SETTINGS = {
    "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": "false",
    "PREFECT_SERVER_DATABASE_TIMEOUT": "60",
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "200",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
}
# Long, because runs that start together on a new home wait for one another's set-up.
_START_SECONDS = 300


def switch_off_telemetry() -> None:
    for name, value in _NO_TELEMETRY.items():
        os.environ.setdefault(name, value)


@contextmanager
def own_server(
    folder: Path, kind: str, port: int, settings: dict[str, str]
) -> Iterator[tuple[str, subprocess.Popen[bytes]]]:
    if os.name != "posix":
        raise StudyError(
            "The embedded Prefect server needs Linux or macOS. Add --plain, or set PREFECT_API_URL."
        )
    folder.mkdir(parents=True, exist_ok=True)
    _exempt_loopback_from_proxies()
    # The user's other Prefect settings are meant for other servers.
    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("PREFECT_") or name in _NO_TELEMETRY
    }
    environment |= _SERVER_SETTINGS | settings | {"PREFECT_HOME": str(folder)}
    script = Path(__file__).with_name("process.py")
    # Bound here and handed down, the port can be taken by nobody else in between.
    with _listen(port) as listener:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}/api"
        command = [sys.executable, "-P", str(script), str(listener.fileno()), kind]
        with guarded(command, folder / "server.log", environment, [listener.fileno()]) as process:
            listener.close()
            yield url, process


def wait_until_healthy(url: str, kind: str, advice: str) -> None:
    """Wait for the server. The request queues at its socket until it accepts that, or dies."""
    try:
        build_opener(ProxyHandler({})).open(f"{url}/health", timeout=_START_SECONDS).close()
    except OSError as error:
        raise ConnectionError(
            f"The {kind} Prefect server did not start ({error}). See {advice}."
        ) from None


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server(("127.0.0.1", port))
    except OSError:
        if not port:
            raise
        raise StudyError(
            f"Port {port} is not free. Choose another with --port, or set PREFECT_API_URL if a "
            "Prefect server is what holds it."
        ) from None


def _exempt_loopback_from_proxies() -> None:
    exempt = os.environ.get("no_proxy") or os.environ.get("NO_PROXY", "")
    if exempt != "*" and "127.0.0.1" not in exempt.split(","):
        os.environ["no_proxy"] = f"{exempt},127.0.0.1".lstrip(",")
