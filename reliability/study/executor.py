"""The `executor` key: where calls of g run."""

from typing import Annotated, Any, Literal, Self

from pydantic import JsonValue, model_validator

from reliability.parsing.fields import AnyCase, FieldError, Section


class ExecutorSpec(Section):
    """A name, or for Dask a mapping with a scheduler's `address` or a `cluster` class."""

    name: Annotated[Literal["threads", "processes", "dask"], AnyCase] = "threads"
    address: str | None = None
    cluster: str | None = None
    options: dict[str, JsonValue] = {}  # noqa: RUF012 (pydantic copies a default)

    @model_validator(mode="before")
    @classmethod
    def _read_name(cls, data: Any) -> Any:
        return {"name": data} if isinstance(data, str) else data

    @model_validator(mode="after")
    def _check_cluster(self) -> Self:
        for key in ("address", "cluster", "options"):
            if getattr(self, key) and self.name != "dask":
                raise FieldError(f"'{key}' is a setting of Dask. Add 'name: dask'.", key)
        if self.address and self.cluster:
            raise FieldError("give 'address' or 'cluster', not both.", "cluster")
        if self.options and not self.cluster:
            raise FieldError("these are the keywords of a cluster class. Add 'cluster'.", "options")
        return self

    def to_mapping(self) -> dict[str, Any]:
        return {"name": self.name} | self.model_dump(mode="json", exclude_defaults=True)
