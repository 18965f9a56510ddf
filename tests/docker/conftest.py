"""The services of docker/compose.yaml, run as plain processes on loopback."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
import yaml

from reliability.execution.child_guard import guarded

DOCKER = Path(__file__).parents[2] / "docker"
PORTS = {"postgres": 5432, "mlflow": 5000, "prefect": 4200, "worker": 8080}


@pytest.fixture(scope="session")
def compose_config(require):
    """``docker-compose config``, which needs no engine, with these settings and no others."""
    command = [
        require("docker-compose", package="docker-compose"),
        "--file",
        DOCKER / "compose.yaml",
    ]
    command += ["--env-file", DOCKER / "env.example", "config"]

    def config(**settings):
        environment = {"PATH": os.environ["PATH"], **settings}
        return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)

    return config


class NativeStack:
    """Commands and environments as compose resolves them. Only hosts, ports and folders differ."""

    def __init__(self, services, folder, programs, ports):
        self.services, self.folder, self.programs = services, folder, programs
        for service in services:
            (folder / service / "home" / "rareflow").mkdir(parents=True)
        self.ports = dict(zip(map(str, PORTS.values()), map(str, ports), strict=True))

    def local(self, service, text):
        text = re.sub(rf"\b({'|'.join(PORTS)})(?=:\d)|0\.0\.0\.0", "127.0.0.1", text)
        text = re.sub(rf"\b({'|'.join(self.ports)})\b", lambda port: self.ports[port[0]], text)
        mounts = r"(?<![^=])/(data|studies|home/rareflow)\b"
        return re.sub(mounts, lambda mount: str(self.folder / service / mount[1]), text)

    def environment(self, service):
        variables = {"HOME": "/home/rareflow"} | self.services[service]["environment"]
        variables = {
            name: self.local(service, value)
            for name, value in variables.items()
            if value is not None
        }
        return os.environ | variables | {"PATH": self.programs, "no_proxy": "127.0.0.1"}

    def run(self, service, *command):
        """As ``docker compose exec``."""
        return subprocess.run(
            [self.local(service, word) for word in command],
            env=self.environment(service),
            cwd=self.folder,
            capture_output=True,
            text=True,
            timeout=300,
        )

    def healthy(self, service):
        _, *check = self.services[service]["healthcheck"]["test"]
        return self.run(service, *check).returncode == 0

    @contextmanager
    def up(self, *names):
        with ExitStack() as running:
            processes = [running.enter_context(self._start(name)) for name in names]
            for name, process in zip(names, processes, strict=True):
                deadline = time.monotonic() + 300
                while not self.healthy(name):
                    assert process.poll() is None and time.monotonic() < deadline, self.log(name)
                    time.sleep(1)
            yield

    def log(self, service):
        return (self.folder / f"{service}.log").read_text()

    def _start(self, service):
        words = self._new_cluster() if service == "postgres" else self.services[service]["command"]
        command = [self.local(service, word) for word in words]
        return guarded(command, self.folder / f"{service}.log", self.environment(service))

    def _new_cluster(self):
        """Do what PostgreSQL's image does with a new volume, and give the server's command."""
        settings = self.services["postgres"]["environment"]
        volume, user = self.folder / "postgres", []
        if os.geteuid() == 0:
            # PostgreSQL refuses to run as root.
            shutil.chown(volume, "postgres")
            user = ["setpriv", "--reuid=postgres", "--regid=postgres", "--init-groups"]
        (password := volume / "password").write_text(settings["POSTGRES_PASSWORD"])
        password.chmod(0o644)
        data = ["-D", str(volume / "cluster")]
        create = ["initdb", *data, "--no-sync", "--encoding=UTF8", "--auth=scram-sha-256"]
        create += [f"--username={settings['POSTGRES_USER']}", f"--pwfile={password}"]
        options = {"env": self.environment("postgres"), "cwd": volume, "check": True}
        subprocess.run([*user, *create], **options)
        with (DOCKER / "databases.sql").open() as script:
            single = ["postgres", "--single", *data, "-c", "exit_on_error=on", "postgres"]
            subprocess.run([*user, *single], stdin=script, **options)
        return [*user, "postgres", *data, "-h", "127.0.0.1", "-p", "5432", "-k", "", "-F"]


@pytest.fixture(scope="module")
def stack(compose_config, require, free_ports):
    """The three servers, healthy, with a password on Prefect's API."""
    # Debian keeps PostgreSQL's server programs off the path.
    folders = [Path(sys.executable).parent, *sorted(Path("/usr/lib/postgresql").glob("*/bin"))]
    programs = os.pathsep.join([*map(str, folders), os.environ["PATH"]])
    require("initdb", package="postgresql", path=programs)
    login = f"team:{os.urandom(8).hex()}"
    config = compose_config(
        # With the characters that would break a URI.
        POSTGRES_PASSWORD=f"@:/%#{os.urandom(8).hex()}",
        PREFECT_SERVER_API_AUTH_STRING=login,
        PREFECT_API_AUTH_STRING=login,
    )
    assert config.returncode == 0, config.stderr
    # The user postgres cannot enter pytest's own folders.
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o755)
        services = yaml.safe_load(config.stdout)["services"]
        stack = NativeStack(services, Path(folder), programs, free_ports(len(PORTS)))
        with stack.up("postgres"), stack.up("mlflow", "prefect"):
            yield stack
        assert not any(map(stack.healthy, PORTS))
