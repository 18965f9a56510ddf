"""What Slurm says of a run's jobs."""

import os
import subprocess
from collections.abc import Collection
from dataclasses import dataclass

_SECONDS = 15
_ENDED = {
    "BOOT_FAIL",
    "CANCELLED",
    "COMPLETED",
    "DEADLINE",
    "FAILED",
    "NODE_FAIL",
    "OUT_OF_MEMORY",
    "PREEMPTED",
    "TIMEOUT",
}


@dataclass(frozen=True)
class JobState:
    name: str
    reason: str

    @property
    def has_ended(self) -> bool:
        return self.name in _ENDED

    def __str__(self) -> str:
        return self.name if self.reason in ("", "None") else f"{self.name} ({self.reason})"


def job_states(ids: Collection[str]) -> dict[str, JobState] | None:
    """The state of each job that Slurm remembers, which it does for some minutes after the end.

    None if it does not answer.
    """
    command = ["squeue", "--noheader", "--all", "--states=all", "--format=%i %T %r"]
    command += [f"--user={os.getuid()}", f"--jobs={','.join(ids)}"]
    # The user's defaults for squeue could hide a job.
    environment = {name: value for name, value in os.environ.items() if "SQUEUE_" not in name}
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            env=environment,
            timeout=_SECONDS,
        )
    except (OSError, subprocess.TimeoutExpired):
        return None
    if done.returncode:
        return {} if "Invalid job id" in done.stderr else None
    rows = (line.split(maxsplit=2) for line in done.stdout.splitlines())
    return {row[0]: JobState(row[1], row[2]) for row in rows if len(row) == 3}
