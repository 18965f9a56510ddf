"""The observer that keeps a run's MLflow record, and never stands in the run's way."""

import logging
import threading
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from types import TracebackType
from typing import Self

from reliability.core.progress import Progress
from reliability.core.status import Status
from reliability.run.observer import Observer
from reliability.run.result import Conclusion
from reliability.run.state import State
from reliability.storage.records import Evaluation
from tracking.record.mirror import Mirror
from tracking.record.open_records import MLFLOW
from tracking.record.runs import broken_ending, describe_failure

logger = logging.getLogger(__name__)

# After an error MLflow is left alone for this long, so that an outage costs few timeouts.
RETRY_SECONDS = 60.0
# A server that hangs is left alone for longer: it may take this share of the run's time.
STALL_SHARE = 0.05


class Recorder(Observer):
    """Records a run in MLflow. Enter it round ``run_loop``, and pass it as an observer.

    Entering it for a folder that has an MLflow run continues that run and fills its gaps. An
    error in recording is logged as a warning. ``mlflow_run_id`` and ``experiment_id`` are None
    until MLflow has been reached.
    """

    def __init__(self, home: Path, state: State, tags: Mapping[str, str] = {}) -> None:
        if state.folder is None:
            raise ValueError("Only a run with a folder can be recorded.")
        self.mlflow_run_id: str | None = None
        self.experiment_id: str | None = None
        self._home, self._state, self._folder, self._tags = home, state, state.folder, dict(tags)
        self._mirror: Mirror | None = None
        self._retry_at: float | None = None
        self._lock = threading.Lock()

    def __enter__(self) -> Self:
        MLFLOW.open(self._folder)
        self._update()
        return self

    def evaluated(self, state: State, evaluation: Evaluation) -> None:
        # Until the batch is whole, a worker has better things to do than wait for MLflow.
        if not state.ledger.pending:
            self._update()

    def iterated(self, state: State, progress: Progress) -> None:
        self._update()

    def finished(self, state: State, result: Conclusion) -> None:
        self._update()

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        def close(mirror: Mirror) -> None:
            try:
                mirror.sync(is_last=True)
            finally:
                mirror.close(*_ending(self._state, error))

        if failure := self._attempt(close):
            logger.warning(
                "The MLflow record of this run is incomplete (%s). All its data are in %s.",
                failure,
                self._folder.path,
            )
        else:
            MLFLOW.close(self._folder)

    def _update(self) -> None:
        start = time.monotonic()
        if self._retry_at is not None and start < self._retry_at:
            return
        failure = self._attempt(Mirror.sync)
        if failure and self._retry_at is None:
            logger.warning(
                "Could not record in MLflow (%s). The analysis goes on and loses nothing; the "
                "record catches up if MLflow recovers before the run ends.",
                failure,
            )
        now = time.monotonic()
        self._retry_at = now + max(RETRY_SECONDS, (now - start) / STALL_SHARE) if failure else None

    def _attempt(self, action: Callable[[Mirror], None]) -> str | None:
        """Act on the MLflow run, and return what went wrong, if anything did."""
        with self._lock:
            # After an error or an interrupt, only MLflow knows what arrived: ask it afresh.
            mirror, self._mirror = self._mirror, None
            try:
                mirror = mirror or Mirror(self._home, self._state, self._folder, self._tags)
                self.mlflow_run_id, self.experiment_id = mirror.run.run_id, mirror.run.experiment_id
                action(mirror)
            except Exception as error:
                logger.debug("Recording failed.", exc_info=True)
                return describe_failure(error)
            self._mirror = mirror
            return None


def _ending(state: State, error: BaseException | None) -> tuple[str, str]:
    """MLflow's status for the run, and ours."""
    if error is not None:
        return broken_ending(error)
    if (result := state.stored_result()) is None:
        return "KILLED", Status.UNFINISHED.value
    return "FAILED" if result.status == Status.MODEL_FAILED else "FINISHED", result.status.value
