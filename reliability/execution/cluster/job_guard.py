"""The job guard: a queue's jobs that cannot outlive this process.

This file, run as a script, reads the ids of the jobs, a line for each change. When its input
closes, as it does even on SIGKILL, it cancels those of the last line.
"""

import shlex
import signal
import subprocess
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress


class JobGuard:
    def __init__(self, cancel_command: str) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-I", "-S", __file__, *shlex.split(cancel_command)],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )

    def hold(self, ids: Iterable[str]) -> None:
        assert self._process.stdin
        # The run cancels its jobs itself, so it can do without a guard that someone has killed.
        with suppress(BrokenPipeError):
            self._process.stdin.write(f"{' '.join(ids)}\n".encode())

    def close(self) -> None:
        self._process.communicate()


def _guard(cancel_command: Sequence[str]) -> None:
    # A queue that ends the run's own job signals this process too.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    ids: list[str] = []
    for line in sys.stdin:
        # Half an id could be another job's.
        if line.endswith("\n"):
            ids = line.split()
    if ids:
        subprocess.run([*cancel_command, *ids])


if __name__ == "__main__":
    _guard(sys.argv[1:])
