"""The MLflow run of a comparison, whose children are its cells. It never stands in their way."""

import logging
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Self

from mlflow.entities import Metric, RunTag

from reliability.comparison.statistics import Row
from reliability.comparison.table import to_markdown
from tracking.record.limits import LONGEST_TAG
from tracking.record.markdown import literal
from tracking.record.origin import origin_tags
from tracking.record.runs import (
    DESCRIPTION_TAG,
    broken_ending,
    create_run,
    describe_failure,
    end_run,
    open_experiment,
    search_everywhere,
)
from tracking.record.store import open_client

logger = logging.getLogger(__name__)


class ParentRun:
    """The MLflow run of ``comparison_id``, or a new one. ``run_id`` is None if MLflow fails."""

    def __init__(self, home: Path, name: str, comparison_id: str, tags: Mapping[str, str]) -> None:
        self.run_id: str | None = None
        self._home, self._name, self._id, self._tags = home, name, comparison_id, tags

    def __enter__(self) -> Self:
        with _tolerated():
            self._client = client = open_client(self._home)
            if run := next(search_everywhere(client, f"tags.comparison_id = '{self._id}'"), None):
                client.update_run(run.info.run_id, status="RUNNING")
            else:
                experiment = open_experiment(client, self._home, self._name)
                first_tags = {**origin_tags(Path.cwd()), **self._tags, "comparison_id": self._id}
                run = create_run(client, experiment, self._name, first_tags)
            tags = {**self._tags, "comparison": self._name, "status": "running"}
            client.log_batch(
                run.info.run_id, tags=[RunTag(*tag) for tag in tags.items()], synchronous=True
            )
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
        now, note = int(time.time() * 1000), to_markdown([_literal(row) for row in rows])
        # MLflow would cut a longer note, and half a table misleads.
        if len(note) > LONGEST_TAG:
            note = f"The tables are in the artifact {files[0].name}."
        with _tolerated():
            for file in files:
                self._client.log_artifact(self.run_id, str(file))
            self._client.log_batch(
                self.run_id,
                metrics=[Metric(name, count, now, 0) for name, count in counts.items()],
                tags=[RunTag(DESCRIPTION_TAG, note)],
                synchronous=True,
            )
        self._close(*(("FAILED", "failed") if counts["failed_cells"] else ("FINISHED", "finished")))

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if error is not None:
            self._close(*broken_ending(error))

    def _close(self, mlflow_status: str, status: str) -> None:
        if self.run_id:
            with _tolerated():
                end_run(self._client, self.run_id, mlflow_status, status)


def _literal(row: Row) -> Row:
    """The row with its names escaped, so that Markdown shows them as they were written."""
    return replace(row, study=literal(row.study), method=literal(row.method))


@contextmanager
def _tolerated() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        logger.warning(
            "Could not record the comparison in MLflow (%s). Nothing is lost: once MLflow "
            "works, running the file again completes the record.",
            describe_failure(error),
        )
