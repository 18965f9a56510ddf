"""The health check that Prefect's ``PREFECT_RUNNER_SERVER_*`` settings ask of a runner."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

from prefect.settings import get_current_settings

from reliability.errors import StudyError

_STALE_SECONDS = 60


@contextmanager
def health_endpoint() -> Iterator[Callable[[], None]]:
    """Give a function to call after each poll. Without a recent one, a GET is answered 503."""
    settings, last_poll = get_current_settings().runner.server, -float("inf")

    def polled() -> None:
        nonlocal last_poll
        last_poll = time.monotonic()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            is_fresh = time.monotonic() - last_poll < _STALE_SECONDS
            self.send_response(HTTPStatus.OK if is_fresh else HTTPStatus.SERVICE_UNAVAILABLE)
            self.end_headers()

        def log_message(self, *_: Any) -> None:
            """Log nothing, since a probe comes every few seconds."""

    if not settings.enable:
        yield polled
        return
    try:
        server = ThreadingHTTPServer((settings.host, settings.port), Handler)
    except OSError as error:
        raise StudyError(
            f"The health check cannot listen on {settings.host}:{settings.port}: {error.strerror}. "
            "Change PREFECT_RUNNER_SERVER_HOST or PREFECT_RUNNER_SERVER_PORT."
        ) from None
    with server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield polled
        finally:
            server.shutdown()
