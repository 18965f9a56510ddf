"""The program of the child guard: run a command, and end all of its processes afterwards.

Its arguments are its parent's id, psutil's folder, the file for the command's standard output, and
the command. It stops the command on any input, and when its input closes. Its own standard output
says how the command ended, so that no fault of this program passes for the command's.
"""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import IO, Any

_GRACE_SECONDS = 5
_POLL_SECONDS = 0.05


class _Group:
    """The command in a process group, which one signal reaches however fast it forks."""

    def __init__(self, command: Sequence[str], output: IO[Any], parent: int) -> None:
        self._parent = parent
        self.child = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=output, close_fds=False, process_group=0
        )

    def is_orphaned(self) -> bool:
        # A fork of the parent would hold our input open.
        return os.getppid() != self._parent

    def end(self) -> None:
        for ending in (signal.SIGTERM, signal.SIGKILL):
            # macOS refuses to signal a group of zombies.
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.child.pid, ending)
            with suppress(subprocess.TimeoutExpired):
                self.child.wait(_GRACE_SECONDS)


class _Tree:
    """The command and its descendants, where there are no process groups.

    A variable in their environment marks those whose parent has exited.
    """

    def __init__(self, command: Sequence[str], output: IO[Any]) -> None:
        import psutil

        self._mark = f"RAREFLOW_GUARD_{os.urandom(8).hex().upper()}"
        self._older = set(psutil.process_iter())
        self._members: set[psutil.Process] = set()
        self.child = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=output,
            close_fds=sys.platform == "win32",
            env=os.environ | {self._mark: "1"},
        )
        with suppress(psutil.NoSuchProcess):
            self._members.add(psutil.Process(self.child.pid))

    def is_orphaned(self) -> bool:
        # Only the end of our input shows it: on Windows our parent may be a launcher of Python.
        return False

    def end(self) -> None:
        import psutil

        start, asked = time.monotonic(), set()
        while (living := self._living()) and time.monotonic() < start + 2 * _GRACE_SECONDS:
            for process in living:
                with suppress(psutil.Error):
                    if time.monotonic() > start + _GRACE_SECONDS:
                        process.kill()
                    elif process not in asked:
                        process.terminate()
            asked |= living
            time.sleep(_POLL_SECONDS)

    def _living(self) -> set[Any]:
        import psutil

        for pid in psutil.pids():
            with suppress(psutil.Error, OSError):
                process = psutil.Process(pid)
                if process not in self._older and self._mark in process.environ():
                    self._members.add(process)
        living = set()
        for process in self._members:
            with suppress(psutil.Error):
                if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                    living.add(process)
                    living.update(process.children(recursive=True))
        self._members = living
        return living


def _watch(parent: int, psutil_home: str, log: str, command: Sequence[str]) -> int:
    stop_requests: list[object] = []
    signal.signal(signal.SIGTERM, lambda number, _: stop_requests.append(number))
    sys.path += [psutil_home] if psutil_home else []
    with Path(log).open("ab") if log else nullcontext(sys.stderr) as output:
        try:
            family = _Tree(command, output) if psutil_home else _Group(command, output, parent)
        except OSError as error:
            sys.stderr.write(f"cannot start {command[0]}: {error.strerror}\n")
            _report(f"unstarted {error.strerror}")
            return 127
    try:
        threading.Thread(target=lambda: stop_requests.append(os.read(0, 1)), daemon=True).start()
        while family.child.poll() is None and not stop_requests and not family.is_orphaned():
            with suppress(subprocess.TimeoutExpired):
                family.child.wait(_POLL_SECONDS)
        stopped = bool(stop_requests)
    finally:
        family.end()
    status = family.child.wait()
    if stopped:
        # A child may answer SIGTERM with status 0, which must not pass for finished work.
        _report("stopped")
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.raise_signal(signal.SIGTERM)
    status = status if status >= 0 else 128 - status
    _report(f"exited {status}")
    return status


def _report(line: str) -> None:
    with suppress(OSError):  # The parent may be gone.
        os.write(1, f"{line}\n".encode(errors="replace"))


if __name__ == "__main__":
    sys.exit(_watch(int(sys.argv[1]), sys.argv[2], sys.argv[3], sys.argv[4:]))
