"""Bring an MLflow run up to date with a run folder."""

import json
import tempfile
import time
import zlib
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mlflow import MlflowClient
from mlflow.entities import Metric, Param, Run, RunTag

from reliability.run.state import State
from reliability.storage.journal import Evaluation
from reliability.storage.run_folder import RunFolder
from tracking.record import contents
from tracking.record.model import log_model
from tracking.record.runs import DESCRIPTION_TAG, end_run, open_experiment, open_run
from tracking.record.store import flow_run_url, tracking_uri, without_password
from tracking.report.plots import run_plots
from tracking.report.run_page import report_page
from tracking.report.stored_run import current_result
from tracking.report.wording import answer_line, audit_outcome

# Tags a run once all that goes with this very result is there.
_RESULT_TAG = "rareflow.result_checksum"
# What the report's cross-validation may add to a run. `rareflow report` takes longer if need be.
_VALIDATION_SECONDS = 2.0


class Mirror:
    """The MLflow run of a run folder, found by its ``run_id`` tag or else created.

    A new mirror asks MLflow what it holds, so it carries on wherever an earlier one was cut off.
    Any method may raise; drop the mirror then, and make another.
    """

    def __init__(
        self, home: Path, state: State, folder: RunFolder, tags: Mapping[str, str]
    ) -> None:
        self._state, self._folder = state, folder
        self._flow_run_id = tags.get("prefect_flow_run_id")
        uri = tracking_uri(home)
        self._client = client = MlflowClient(uri)
        # The UI nests a child run under its parent only within one experiment.
        name = (folder.read("comparison") or {}).get("name", state.study.name)
        experiment_id = open_experiment(client, home, name)
        title = f"{state.method.label}, seed {state.study.seed}"
        run = open_run(client, experiment_id, "run_id", folder.run_id, title)
        self.run = run.info
        self._run_id = run_id = run.info.run_id
        folder.write(
            "mlflow",
            {
                "tracking_uri": without_password(uri),
                "experiment_id": experiment_id,
                "mlflow_run_id": run_id,
            },
        )
        self._send_settings(run, tags)
        # With its calls, because a larger budget extends the last block of a method on g itself.
        history = client.get_metric_history(run_id, "calls")
        self._sent_iterations = {(point.step, point.value) for point in history}
        self._sent_result = run.data.tags.get(_RESULT_TAG)
        # Rows by batch. Sending a file again does no harm, so MLflow is not asked about these.
        self._sent_rows: dict[int, int] = {}
        self._sent_audit_rows = 0
        self._has_audit_tag = "audit" in run.data.tags

    def sync(self) -> None:
        """Send whatever the folder has and MLflow lacks."""
        batches: dict[int, list[Evaluation]] = defaultdict(list)
        for done in self._state.journal.evaluations:
            batches[done.request.iteration].append(done)
        for number, batch in batches.items():
            if self._sent_rows.get(number) != len(batch):
                table = contents.batch_table(batch, self._state)
                self._client.log_text(self._run_id, table, f"batches/{number:04d}.csv")
                self._sent_rows[number] = len(batch)

        if len(audited := self._state.journal.audit_evaluations) != self._sent_audit_rows:
            table = contents.batch_table(audited, self._state)
            self._client.log_text(self._run_id, table, "audit.csv")
            self._sent_audit_rows = len(audited)

        for progress in self._state.journal.history:
            step = progress.iteration
            if (step, progress.calls) not in self._sent_iterations:
                values = contents.metrics(progress, batches[step - 1])
                self._send_iteration(step, values | contents.spending(self._state, progress))

        if result := self.result():
            checksum = f"{zlib.crc32(json.dumps(result).encode()):08x}"
            if checksum != self._sent_result:
                self._send_result(result)
                self._client.set_tag(self._run_id, _RESULT_TAG, checksum)
                self._sent_result = checksum

    def result(self) -> dict[str, Any] | None:
        return current_result(self._state)

    def close(self, mlflow_status: str, status: str) -> None:
        end_run(self._client, self._run_id, mlflow_status, status)

    def _send_settings(self, run: Run, extra_tags: Mapping[str, str]) -> None:
        state, logged = self._state, run.data.params
        parameters = contents.parameters(state)
        tags = {
            "study": state.study.name,
            "method": state.method.name,
            "variant": state.method.label,
            "status": "running",
            DESCRIPTION_TAG: self._description(),
            **extra_tags,
        }
        if "verdict" in run.data.tags and not self.result():
            tags["verdict"] = "undecided"  # The run has gone on since its last result.
        # MLflow never lets a parameter change, but a run may go on with a larger budget.
        for key, value in parameters.items():
            if logged.get(key, value) != value or f"latest.{key}" in run.data.tags:
                tags[f"latest.{key}"] = value
        self._client.log_batch(
            self._run_id,
            params=[Param(key, value) for key, value in parameters.items() if key not in logged],
            tags=[RunTag(key, value) for key, value in tags.items()],
            synchronous=True,
        )
        self._send_json("study.json", self._folder.read("study"))

    def _send_iteration(self, step: int, values: Mapping[str, float]) -> None:
        if (surrogate := self._folder.surrogate_path(step)).exists():
            self._client.log_artifact(self._run_id, str(surrogate), "surrogates")
        # The metrics go last, since they mark the iteration as sent.
        self._send_metrics(step, values)
        self._sent_iterations.add((step, values["calls"]))

    def _send_metrics(self, step: int, values: Mapping[str, float]) -> None:
        now = int(time.time() * 1000)
        points = [Metric(name, value, now, step) for name, value in values.items()]
        self._client.log_batch(self._run_id, metrics=points, synchronous=True)

    def _send_audit(self, result: dict[str, Any]) -> None:
        audit, step = result.get("audit"), result["iterations"]
        if audit:
            self._send_metrics(step, contents.audit_metrics(audit))
        if audit and audit["adopted"]:
            # One step on, so that the run's latest Pf is its answer.
            self._send_metrics(step + 1, contents.answer_metrics(result["pf"], result["interval"]))
        if audit or self._has_audit_tag:
            self._client.set_tag(self._run_id, "audit", audit_outcome(audit) if audit else "none")
            self._has_audit_tag = True

    def _send_result(self, result: dict[str, Any]) -> None:
        client, state, history = self._client, self._state, self._state.journal.history
        self._send_json("result.json", result)
        self._send_audit(result)
        if verdict := result.get("verdict"):
            client.set_tag(self._run_id, "verdict", verdict)
        client.set_tag(self._run_id, DESCRIPTION_TAG, self._description())
        plots = run_plots(state, result)
        report = report_page(self._folder, seconds=_VALIDATION_SECONDS, plots=plots)
        client.log_text(self._run_id, report, "report.html")
        if not history:
            return
        with tempfile.TemporaryDirectory() as scratch:
            for name, image in plots.items():
                Path(scratch, f"{name}.png").write_bytes(image)
            client.log_artifacts(self._run_id, scratch, "plots")
        last = history[-1].iteration
        if (path := self._folder.surrogate_path(last)).exists():
            built_in = "surrogate" not in state.parts.own_parts
            uri = log_model(client, self.run, path, state.study.inputs, last, built_in=built_in)
            client.set_tag(self._run_id, "model_uri", uri)

    def _description(self) -> str:
        """Markdown, which is why it holds no name that the user chose."""
        result, target_pf = self.result(), self._state.study.target_pf
        text = f"**{answer_line(result, target_pf)}**" if result else "No result yet."
        if self._flow_run_id and (url := flow_run_url(self._flow_run_id)):
            text += f"\n\n[Open the Prefect flow run]({url})"
        return text

    def _send_json(self, name: str, content: dict[str, Any] | None) -> None:
        self._client.log_text(self._run_id, json.dumps(content, indent=2), name)
