"""A flow that brings rareflow's embedded server if it is called where Prefect names none."""

from collections.abc import Callable
from contextlib import nullcontext
from typing import Any, ParamSpec, TypeVar

from prefect import Flow
from prefect.context import FlowRunContext
from prefect.settings import get_current_settings
from prefect.task_runners import ThreadPoolTaskRunner

from flows.home import writable_home
from flows.server import prefect_server

Parameters = ParamSpec("Parameters")
Outcome = TypeVar("Outcome")


class FlowWithServer(Flow[Parameters, Outcome]):
    """A flow that starts the embedded server if it has no other.

    Prefect's own temporary server drops task records at its end, and outlives a kill.
    """

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        has_server = FlowRunContext.get() or get_current_settings().api.url
        with nullcontext() if has_server else prefect_server(writable_home()):
            return super().__call__(*arguments, **keywords)


def flow(name: str) -> Callable[[Callable[Parameters, Outcome]], Flow[Parameters, Outcome]]:
    # The journal holds the result, and a retry is for the user to ask for.
    return lambda function: FlowWithServer(
        function, name=name, persist_result=False, retries=0, task_runner=ThreadPoolTaskRunner()
    )
