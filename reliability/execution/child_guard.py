"""The child guard: programs that cannot outlive this one.

SIGKILL leaves a process no time to stop its children. So a watcher stands between the two, and
ends all processes of the child when the parent is gone.
"""

import os
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

_WATCHER = [sys.executable, "-I", "-S", str(Path(__file__).with_name("watcher.py"))]
_POLL_SECONDS = 0.2


def has_process_groups() -> bool:
    """Whether this system has process groups, which Windows has not."""
    return hasattr(os, "killpg")


class Watcher(subprocess.Popen[bytes]):
    """A command's guard. Its status is the command's as a shell gives it; -SIGTERM if stopped."""

    def terminate(self) -> None:
        """Ask it to end the command. A signal would, on Windows, end the watcher alone."""
        assert self.stdin
        with suppress(OSError, ValueError):  # It has ended already.
            self.stdin.write(b"\n")

    def report(self, timeout: float | None) -> tuple[str, str]:
        """Wait for "exited" and the status, "unstarted" and the reason, or "stopped".

        A watcher that dies reports two empty strings. Raises TimeoutError.
        """
        assert self.stdout
        start = time.monotonic()
        # In slices, since Ctrl-C does not interrupt a wait on Windows.
        while self.poll() is None:
            left = start + timeout - time.monotonic() if timeout else _POLL_SECONDS
            if left <= 0:
                raise TimeoutError
            with suppress(subprocess.TimeoutExpired):
                self.wait(min(left, _POLL_SECONDS))
        ending, _, detail = self.stdout.readline().decode(errors="replace").strip().partition(" ")
        return ending, detail


@contextmanager
def guarded(
    command: Sequence[str],
    log: Path,
    environment: Mapping[str, str],
    descriptors: Sequence[int] = (),
    error_log: Path | None = None,
) -> Iterator[Watcher]:
    """Run ``command`` in the folder of ``log`` until the block, or this process, ends.

    It shares no standard stream with us, so it holds no caller's pipe open. In a session or a
    console of its own it misses the terminal's Ctrl-C, and still serves us while we wind up.
    Windows cannot hand ``descriptors`` down.
    """
    has_groups = has_process_groups()
    # The watcher starts without site-packages, which is faster.
    psutil_home = "" if has_groups else str(Path(psutil.__file__).parents[1])
    settings = [str(os.getpid()), psutil_home, log.name if error_log else ""]
    with (error_log or log).open("ab") as errors:
        watcher = Watcher(
            [*_WATCHER, *settings, *command],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            cwd=log.parent,
            env=environment,
            pass_fds=descriptors,
            start_new_session=has_groups,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    with watcher:
        try:
            yield watcher
        finally:
            watcher.terminate()
            watcher.wait()
