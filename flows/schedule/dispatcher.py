"""Start the flow runs that are due, each in a process of its own.

Prefect's own runner would break promises of docs/how-to/scheduling.md, which says which.
"""

import json
import os
import subprocess
import sys
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from uuid import UUID

from httpx import HTTPError
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.responses import SetStateStatus
from prefect.exceptions import ObjectNotFound
from prefect.states import Cancelled, Crashed, Failed, Pending

from flows.home import home_path
from flows.recovery.dead_runs import mark_dead_in_mlflow, mark_dead_in_prefect
from flows.schedule.file import Entry
from reliability.errors import StudyError
from reliability.execution.child_guard import guarded


@dataclass(frozen=True)
class _Running:
    flow_run_id: UUID
    process: subprocess.Popen[bytes]
    tether: ExitStack


def announce(message: str) -> None:
    print(f"{datetime.now().astimezone():%Y-%m-%d %H:%M:%S %Z}  {message}", flush=True)


class Dispatcher:
    """Runs each entry when it is due, one run at a time, with ``<entry>.log`` in ``folder``."""

    def __init__(
        self, client: SyncPrefectClient, entries: Mapping[UUID, Entry], folder: Path
    ) -> None:
        self._client, self._entries, self._folder = client, entries, folder
        self._running: dict[UUID, _Running] = {}

    def poll(self) -> None:
        now = datetime.now(UTC)
        for deployment in list(self._running):
            if self._is_over(self._running[deployment]):
                self._end(deployment)
        due = self._client.get_scheduled_flow_runs_for_deployments(list(self._entries), now)
        # Newest first: after a pause, one run makes up for all that were missed.
        for run in reversed(due):
            assert run.deployment_id
            with suppress(ObjectNotFound):
                if run.deployment_id in self._running:
                    message = "Another run of this entry was under way."
                    self._client.set_flow_run_state(
                        run.id, Cancelled(name="Skipped", message=message)
                    )
                else:
                    self._start(run.deployment_id, run.id, run.parameters)

    def close(self) -> None:
        for running in self._running.values():
            running.process.terminate()
        for deployment in list(self._running):
            with suppress(HTTPError):
                self._end(deployment)

    def _start(self, deployment: UUID, flow_run_id: UUID, asked: Mapping[str, Any]) -> None:
        if self._client.set_flow_run_state(flow_run_id, Pending()).status != SetStateStatus.ACCEPT:
            return  # It has just been cancelled, or taken by another.
        entry, tether = self._entries[deployment], ExitStack()
        try:
            parameters = entry.job.parameters_for(asked)
        except StudyError as error:
            self._client.set_flow_run_state(flow_run_id, Failed(message=str(error)))
            announce(f"{entry.name}: Failed. {error}")
            return
        # -P keeps the working folder, with any flows.py of the user's, off the import path.
        command = [sys.executable, "-P", "-m", "flows.schedule.run", str(flow_run_id)]
        command += [json.dumps(parameters), str(Path.cwd())]
        environment = os.environ | {"RAREFLOW_HOME": str(home_path())}
        process = tether.enter_context(guarded(command, self._log(entry), environment))
        self._running[deployment] = _Running(flow_run_id, process, tether)
        announce(f"{entry.name}: started")

    def _is_over(self, running: _Running) -> bool:
        """Whether its process has ended, or someone has cancelled or deleted it in Prefect."""
        if running.process.poll() is not None:
            return True
        try:
            state = self._client.read_flow_run(running.flow_run_id).state
        except ObjectNotFound:
            return True
        return state is not None and (state.is_cancelling() or state.is_cancelled())

    def _end(self, deployment: UUID) -> None:
        """End the entry's process and flow run. If Prefect is silent, the next poll tries again."""
        entry, running = self._entries[deployment], self._running[deployment]
        running.tether.close()
        with suppress(ObjectNotFound):
            state = self._client.read_flow_run(running.flow_run_id).state
            assert state
            if not state.is_final():
                ending = Cancelled if state.is_cancelling() else Crashed
                state = ending(message=f"Its process ended early. See {self._log(entry)}.")
                self._client.set_flow_run_state(running.flow_run_id, state, force=True)
            announce(f"{entry.name}: {state.name}. {state.message or ''}")
        del self._running[deployment]
        mark_dead_in_prefect(home_path())
        mark_dead_in_mlflow(home_path())

    def _log(self, entry: Entry) -> Path:
        return self._folder / f"{entry.name}.log"
