"""The Prefect deployments of a schedule: one flow, and a deployment for each entry."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from uuid import UUID

from httpx import HTTPError
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import DeploymentScheduleCreate
from prefect.client.schemas.filters import DeploymentFilter, FlowFilter, FlowRunFilter
from prefect.exceptions import ObjectNotFound
from prefect.states import Crashed

from flows.schedule.file import Entry, Schedule
from flows.schedule.run import scheduled_run
from reliability.errors import StudyError


@contextmanager
def deployed(client: SyncPrefectClient, schedule: Schedule) -> Iterator[dict[UUID, Entry]]:
    """Deploy the entries, and give them by deployment. Pause them after, so that no runs gather."""
    flow_id = client.create_flow_from_name(f"schedule-{schedule.name}")
    description = f"Run by: rareflow serve {schedule.path}"
    _clear_earlier(client, schedule, flow_id, description)
    entries = {}
    try:
        for entry in schedule.entries:
            deployment = client.create_deployment(
                flow_id,
                entry.name,
                schedules=[DeploymentScheduleCreate(schedule=entry.timing)],
                description=description,
                entrypoint=f"{scheduled_run.fn.__module__}.{scheduled_run.fn.__name__}",
                parameters=entry.job.parameters,
                parameter_openapi_schema=scheduled_run.parameters.model_dump_for_openapi(),
                enforce_parameter_schema=True,
                tags=[f"schedule:{schedule.name}", f"entry:{entry.name}"],
                paused=False,
            )
            entries[deployment] = entry
            # The scheduler would come round to it in some seconds; we want the times now.
            client.request("POST", "/deployments/{id}/schedule", path_params={"id": deployment})
        yield entries
    finally:
        with suppress(HTTPError):
            for deployment in entries:
                with suppress(ObjectNotFound):
                    client.pause_deployment(deployment)


def next_times(client: SyncPrefectClient, deployment: UUID) -> list[datetime]:
    runs = client.get_scheduled_flow_runs_for_deployments([deployment], limit=3)
    return [run.next_scheduled_start_time for run in runs if run.next_scheduled_start_time]


def _clear_earlier(
    client: SyncPrefectClient, schedule: Schedule, flow_id: UUID, description: str
) -> None:
    """Delete the deployments that the file no longer has, and end the runs of a killed serve."""
    flow = FlowFilter.model_validate({"id": {"any_": [flow_id]}})
    earlier = client.read_deployments(flow_filter=flow)
    if any(not other.paused and other.description != description for other in earlier):
        raise StudyError(
            f"{schedule.path}: another file is being served as {schedule.name!r}. Give this one a "
            f"'name' of its own, or pause the deployments of schedule-{schedule.name} in Prefect."
        )
    unfinished = {"state": {"type": {"any_": ["PENDING", "RUNNING", "CANCELLING"]}}}
    for deployment in earlier:
        for run in client.read_flow_runs(
            deployment_filter=DeploymentFilter.model_validate({"id": {"any_": [deployment.id]}}),
            flow_run_filter=FlowRunFilter.model_validate(unfinished),
        ):
            client.set_flow_run_state(run.id, Crashed(message="Serving broke off."), force=True)
        if deployment.name not in {entry.name for entry in schedule.entries}:
            client.delete_deployment(deployment.id)
