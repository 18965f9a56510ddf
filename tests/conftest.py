"""Every test has a home of its own, one thread a process, and no server of the developer's."""

import inspect
import os
import re
import shutil
import signal
import socket
import sys
import time
import warnings
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import httpx
import pytest

# Set before any test module imports a package that reads them.
for name in [name for name in os.environ if name.startswith(("PREFECT_", "MLFLOW_", "RAREFLOW_"))]:
    del os.environ[name]
os.environ.update(
    OMP_NUM_THREADS="1",
    OPENBLAS_NUM_THREADS="1",
    MKL_NUM_THREADS="1",
    DO_NOT_TRACK="true",
    MLFLOW_DISABLE_TELEMETRY="true",
    PREFECT_SERVER_ANALYTICS_ENABLED="false",
)

# A record names the program that made it, and tests change their working folder.
sys.argv[0] = str(Path(sys.argv[0]).absolute())

# A shell ignores SIGINT in what it starts in the background. Children inherit that, but no handler.
signal.signal(signal.SIGINT, signal.default_int_handler)

from tracking.record.store import tracking_uri  # noqa: E402 (also sets MLflow's other defaults)


def pytest_configure(config):
    config.addinivalue_line("markers", "statistical: holds on most seeds, as a 95% interval does")


@pytest.hookimpl(wrapper=True)
def pytest_pyfunc_call(pyfuncitem):
    """A statistical test that misses on its own seed must hold on four of five other seeds.

    A run's path turns on the last bit of a matrix product, so each CPU draws its own sample. A
    claim that holds on 95% of paths fails here on one CPU in 900, and one that holds on half of
    them still fails on two in five. Fixtures are not set up again, so the test must make its runs
    itself, in this process.
    """
    try:
        return (yield)
    except AssertionError as miss:
        if not pyfuncitem.get_closest_marker("statistical"):
            raise
        held = sum(holds_on_other_seeds(pyfuncitem, 1000 * step) for step in range(1, 6))
        share = f"It missed on its own seed, and held on {held} of 5 others."
        if held < 4:
            miss.add_note(share)
            raise
        warnings.warn(share, stacklevel=1)
        return True


def holds_on_other_seeds(test, offset):
    """Whether the test passes when ``offset`` is added to the seed of each of its runs."""
    from reliability import Context

    stream = Context.random

    def shifted(context, *arguments, **keywords):
        return stream(replace(context, seed=context.seed + offset), *arguments, **keywords)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Context, "random", shifted)
        try:
            test.obj(
                **{name: test.funcargs[name] for name in inspect.signature(test.obj).parameters}
            )
        except AssertionError:
            return False
    return True


@pytest.fixture(autouse=True)
def isolated_home(tmp_path, monkeypatch):
    home = tmp_path / "rareflow-home"
    monkeypatch.setenv("RAREFLOW_HOME", str(home))
    return home


@pytest.fixture(scope="session")
def copy_mlflow_store(tmp_path_factory):
    """Give a home an empty MLflow store, and spare it the seconds that a migration takes."""
    original = tmp_path_factory.mktemp("migrated")
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("MLFLOW_TRACKING_URI", raising=False)
        tracking_uri(original)

    def copy(home):
        home.mkdir(parents=True, exist_ok=True)
        shutil.copy(original / "mlflow.db", home)
        return home

    return copy


@pytest.fixture(scope="session")
def wait_until():
    def wait(condition, explain=lambda: "the condition never came true"):
        deadline = time.monotonic() + 300
        while not condition():
            assert time.monotonic() < deadline, explain()
            time.sleep(0.1)

    return wait


class PatientTransport(httpx.HTTPTransport):
    """Asks again after a 503, which is Prefect's answer while its SQLite database is locked."""

    def handle_request(self, request):
        for pause in (0.1, 0.3, 1, 3, 10, 30):
            response = super().handle_request(request)
            if response.status_code != httpx.codes.SERVICE_UNAVAILABLE:
                return response
            response.close()
            time.sleep(pause)
        return super().handle_request(request)


@pytest.fixture(scope="session")
def prefect_client():
    """Make the HTTP client for a test's own requests to a Prefect server."""
    return lambda url, auth=None: httpx.Client(
        base_url=url, auth=auth, transport=PatientTransport(), trust_env=False, timeout=120
    )


@pytest.fixture(scope="session")
def free_ports():
    """Loopback ports that differ from each other, and were free a moment ago."""

    def find(count):
        with ExitStack() as held:
            bound = [
                held.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)
            ]
            return [listener.getsockname()[1] for listener in bound]

    return find


@pytest.fixture(scope="session")
def require():
    """A system program's path. Without it a test skips for a user, and fails under CI."""

    def find(*names, package, path=None):
        for name in names:
            if found := shutil.which(name, path=path):
                return found
        give_up = pytest.fail if os.environ.get("CI") else pytest.skip
        return give_up(f"needs {names[0]}: install {package}")

    return find


@pytest.fixture(scope="module")
def browser(require):
    chromium = require("chromium", "chromium-browser", package="chromium")
    from playwright.sync_api import sync_playwright

    quiet = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=quiet)


@pytest.fixture
def page(browser):
    with browser.new_page(viewport={"width": 1280, "height": 900}) as page:
        page.set_default_timeout(120_000)
        page.route(re.compile(r"^https?://(?!127\.0\.0\.1:)"), lambda route: route.abort())
        yield page
