"""Child processes that cannot outlive this one.

SIGKILL leaves a process no time to stop its children. So this file, run as a script, stands
between the two, and ends the child's whole process group when the parent is gone.
"""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

_GRACE_SECONDS = 5


@contextmanager
def tethered(
    command: Sequence[str],
    log: Path,
    environment: Mapping[str, str],
    descriptors: Sequence[int] = (),
) -> Iterator[subprocess.Popen[bytes]]:
    """Run ``command`` in the folder of ``log`` until the block, or this process, ends.

    It shares no standard stream with us, so it holds no caller's pipe open. In a session of its
    own it misses the terminal's Ctrl-C, and still serves us while we wind up.
    """
    with log.open("ab") as output:
        watcher = subprocess.Popen(
            [sys.executable, "-I", "-S", __file__, str(os.getpid()), *command],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            cwd=log.parent,
            env=environment,
            pass_fds=descriptors,
            start_new_session=True,
        )
    try:
        yield watcher
    finally:
        watcher.terminate()
        watcher.wait()


def _watch(parent: int, command: Sequence[str]) -> int:
    stop_requests: list[int] = []
    signal.signal(signal.SIGTERM, lambda number, _: stop_requests.append(number))
    child = subprocess.Popen(command, close_fds=False, process_group=0)
    while child.poll() is None and os.getppid() == parent and not stop_requests:
        time.sleep(0.1)
    for ending in (signal.SIGTERM, signal.SIGKILL):
        with suppress(ProcessLookupError):
            os.killpg(child.pid, ending)
        with suppress(subprocess.TimeoutExpired):
            child.wait(_GRACE_SECONDS)
    return child.wait()


if __name__ == "__main__":
    sys.exit(_watch(int(sys.argv[1]), sys.argv[2:]))
