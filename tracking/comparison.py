"""The MLflow run of a comparison, whose children are its cells. It never stands in their way."""

import logging
import textwrap
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Self

from mlflow import MlflowClient
from mlflow.entities import Metric, RunTag

from reliability.comparison.statistics import Row
from reliability.comparison.table import to_markdown
from tracking.mirror import open_experiment
from tracking.store import artifact_root, tracking_uri, without_password

logger = logging.getLogger(__name__)

# MLflow cuts a longer tag, and half a table would mislead.
_LONGEST_NOTE = 5000


class ParentRun:
    """Found by ``comparison_id``, or else created. ``run_id`` is None if MLflow is out of reach."""

    def __init__(self, home: Path, name: str, comparison_id: str, tags: Mapping[str, str]) -> None:
        self.run_id: str | None = None
        self._home, self._name, self._id, self._tags = home, name, comparison_id, tags

    def __enter__(self) -> Self:
        with _tolerated():
            uri = tracking_uri(self._home)
            self._client = client = MlflowClient(uri)
            artifacts = (
                None if uri.startswith(("http", "databricks")) else artifact_root(self._home)
            )
            experiment = open_experiment(client, self._name, artifacts)
            found = client.search_runs([experiment], f"tags.comparison_id = '{self._id}'")
            identity = {"comparison_id": self._id, "comparison": self._name}
            run = found[0] if found else client.create_run(experiment, None, identity, self._name)
            tags = [RunTag(*tag) for tag in {**self._tags, "status": "running"}.items()]
            client.log_batch(run.info.run_id, tags=tags, synchronous=True)
            client.update_run(run.info.run_id, status="RUNNING")
            self.run_id = run.info.run_id
        return self

    def finish(self, rows: Sequence[Row], files: Sequence[Path]) -> None:
        if self.run_id is None:
            return
        counts = {
            "finished_cells": sum(row.runs for row in rows),
            "converged_cells": sum(row.converged for row in rows),
            "failed_cells": sum(row.failed for row in rows),
        }
        now, note = int(time.time() * 1000), to_markdown(rows)
        if len(note) > _LONGEST_NOTE:
            note = f"The tables are in the artifact {files[0].name}."
        with _tolerated():
            for file in files:
                self._client.log_artifact(self.run_id, str(file))
            self._client.log_batch(
                self.run_id,
                metrics=[Metric(name, count, now, 0) for name, count in counts.items()],
                tags=[RunTag("mlflow.note.content", note)],
                synchronous=True,
            )
        self._close(*(("FAILED", "failed") if counts["failed_cells"] else ("FINISHED", "finished")))

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, Exception):
            self._close("FAILED", "failed")
        elif error is not None:
            self._close("KILLED", "interrupted")

    def _close(self, mlflow_status: str, status: str) -> None:
        if self.run_id:
            with _tolerated():
                self._client.set_tag(self.run_id, "status", status)
                self._client.set_terminated(self.run_id, mlflow_status)


@contextmanager
def _tolerated() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        logger.warning(
            "Could not record the comparison in MLflow (%s: %s). Nothing is lost: once MLflow "
            "works, running the file again completes the record.",
            type(error).__name__,
            textwrap.shorten(without_password(str(error)), 200),
        )
