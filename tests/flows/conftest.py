import os
import select
import socket
import sqlite3
import subprocess
import sys
import threading
import time
from contextlib import closing, contextmanager, suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import psutil
import pytest

COMMAND = str(Path(sys.executable).with_name("rareflow"))


class CommandLine:
    """The installed command, run in a folder that holds its home and stands in for ``~``."""

    def __init__(self, folder, wait_until):
        self.wait_until = wait_until
        self.folder, self.home = folder, folder / ".rareflow"

    @contextmanager
    def start(self, *arguments, command=(COMMAND,), **variables):
        """The process is killed if it outlasts the block. A variable that is None is unset."""
        environment = os.environ | {"HOME": str(self.folder), "RAREFLOW_HOME": str(self.home)}
        with subprocess.Popen(
            [*command, *map(str, arguments)],
            cwd=self.folder,
            env={
                name: value
                for name, value in (environment | variables).items()
                if value is not None
            },
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        ) as process:
            try:
                yield process
            finally:
                process.kill()

    def __call__(self, *arguments, **keywords):
        with self.start(*arguments, **keywords) as process:
            output, errors = process.communicate(timeout=300)
        assert "Traceback" not in errors, errors
        return subprocess.CompletedProcess(arguments, process.returncode, output, errors)

    def write_study(self, model, name="rod", settings=""):
        """R - S has beta = 5 / sqrt(2). ``model`` is the source of a module with ``margin``."""
        (self.folder / "model.py").write_text(model)
        (self.folder / "study.yaml").write_text(
            f"name: '{name}'\n"
            "variables:\n"
            "  R: {distribution: normal, mean: 10, std: 1}\n"
            "  S: {distribution: normal, mean: 5, std: 1}\n"
            "limit_state: {python: 'model.py:margin'}\n" + settings
        )
        return "study.yaml"

    def processes(self):
        """All that live with this home in their environment, orphans included."""
        return [
            process
            for process in psutil.process_iter(["environ"])
            if (process.info["environ"] or {}).get("RAREFLOW_HOME") == str(self.home)
        ]


@pytest.fixture
def rareflow(tmp_path, wait_until):
    return CommandLine(tmp_path, wait_until)


@pytest.fixture(scope="module")
def shared_rareflow(tmp_path_factory, wait_until):
    """One home for a module, since setting up its two databases takes seconds."""
    return CommandLine(tmp_path_factory.mktemp("shared"), wait_until)


class RefuseOnce(BaseHTTPRequestHandler):
    """Answer 503 to a request that is new, and pass it on when it comes again."""

    protocol_version = "HTTP/1.1"

    def answer(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.close_connection = True
        with suppress(ConnectionError):
            if (request := (self.command, self.path, body)) in self.server.refused:
                self.pass_on(body)
            else:
                self.server.refused.add(request)
                self.refuse()

    do_GET = do_POST = do_PUT = do_PATCH = do_DELETE = answer

    def refuse(self):
        if "Upgrade" in self.headers:
            time.sleep(3)  # Events gather while their WebSocket waits, and must not be dropped.
        self.send_response_only(HTTPStatus.SERVICE_UNAVAILABLE)
        # Without Retry-After, Prefect's client would pause for two seconds each time.
        for header in [("Retry-After", "0"), ("Content-Length", "0"), ("Connection", "close")]:
            self.send_header(*header)
        self.end_headers()

    def pass_on(self, body):
        """Relay bytes both ways, so that a WebSocket passes too."""
        if "Upgrade" not in self.headers:
            del self.headers["Connection"]
            self.headers["Connection"] = "close"
        lines = [self.requestline, *map(": ".join, self.headers.items()), "", ""]
        with socket.create_connection(self.server.target) as target:
            target.sendall("\r\n".join(lines).encode() + body)
            other = {target: self.connection, self.connection: target}
            while True:
                source = select.select(list(other), [], [])[0][0]
                if not (received := source.recv(65536)):
                    return
                other[source].sendall(received)


@pytest.fixture(scope="session")
def busy_proxy():
    """Stand before a test's server. Gives its ``url``, and each ``refused`` method, path, body."""

    @contextmanager
    def before(url):
        with ThreadingHTTPServer(("127.0.0.1", 0), RefuseOnce) as proxy:
            proxy.target, proxy.refused = (url.host, url.port), set()
            proxy.url = url.copy_with(port=proxy.server_port)
            threading.Thread(target=proxy.serve_forever, daemon=True).start()
            try:
                yield proxy
            finally:
                proxy.shutdown()

    return before


@pytest.fixture(scope="session")
def query():
    """The rows that a statement finds in a home's Prefect database."""

    def rows(home, statement, *values):
        with closing(sqlite3.connect(home / "prefect" / "prefect.db", timeout=60)) as database:
            return database.execute(statement, values).fetchall()

    return rows
