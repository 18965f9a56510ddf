"""The ``key:value`` tags of a flow run."""

from prefect import get_client
from prefect.runtime import flow_run


def tag_flow_run(name: str | None = None, /, **values: str | None) -> None:
    """Replace these tags of the current flow run, and its name if one is given. None removes."""
    with get_client(sync_client=True) as client:
        earlier = client.read_flow_run(flow_run.id).tags
        tags = [tag for tag in earlier if tag.partition(":")[0] not in values]
        tags += [f"{key}:{value}" for key, value in values.items() if value]
        client.update_flow_run(flow_run.id, tags=tags, name=name)
