"""What an iteration concluded: the parts see it, and the journal keeps it."""

from typing import Literal

from pydantic import BaseModel, ConfigDict


class Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, ser_json_inf_nan="strings")


class Progress(Frozen):
    """What an iteration concluded. Iterations count from 1; ``seconds`` is by step."""

    kind: Literal["progress"] = "progress"
    iteration: int
    calls: int
    pf: float
    interval: tuple[float, float]
    measure: float
    met: bool
    metrics: dict[str, float] = {}
    seconds: dict[str, float] = {}
