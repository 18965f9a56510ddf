"""The child guard: programs that cannot outlive this one.

SIGKILL leaves a process no time to stop its children. So this file, run as a script, stands
between the two, and ends the child's whole process group when the parent is gone.
"""

import os
import signal
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

_GRACE_SECONDS = 5


@contextmanager
def guarded(
    command: Sequence[str],
    log: Path,
    environment: Mapping[str, str],
    descriptors: Sequence[int] = (),
    error_log: Path | None = None,
) -> Iterator[subprocess.Popen[bytes]]:
    """Run ``command`` in the folder of ``log`` until the block, or this process, ends.

    It shares no standard stream with us, so it holds no caller's pipe open. In a session of its
    own it misses the terminal's Ctrl-C, and still serves us while we wind up.

    The watcher's status is the command's as a shell gives it, or -SIGTERM if it was told to stop.
    """
    with log.open("ab") as output, (error_log or log).open("ab") as errors:
        watcher = subprocess.Popen(
            [sys.executable, "-I", "-S", __file__, str(os.getpid()), *command],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=errors,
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
    try:
        child = subprocess.Popen(command, close_fds=False, process_group=0)
    except OSError as error:
        sys.stderr.write(f"cannot start {command[0]}: {error.strerror}. Check its #! line.\n")
        return 127
    while child.poll() is None and os.getppid() == parent and not stop_requests:
        with suppress(subprocess.TimeoutExpired):
            child.wait(0.05)
    stopped = bool(stop_requests)
    for ending in (signal.SIGTERM, signal.SIGKILL):
        with suppress(ProcessLookupError):
            os.killpg(child.pid, ending)
        with suppress(subprocess.TimeoutExpired):
            child.wait(_GRACE_SECONDS)
    status = child.wait()
    if stopped:
        # A child may answer SIGTERM with status 0, which must not pass for finished work.
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.raise_signal(signal.SIGTERM)
    return status if status >= 0 else 128 - status


if __name__ == "__main__":
    sys.exit(_watch(int(sys.argv[1]), sys.argv[2:]))
