"""Parts that a team writes itself, and names as ``module:Class`` or ``file.py:Class``."""

from pathlib import Path

from pydantic import ConfigDict

from reliability.core import protocols
from reliability.core.protocols import Part
from reliability.execution.importing import load_reference
from reliability.parsing.fields import FieldError

_ROLES: dict[str, type] = {
    "design": protocols.Design,
    "surrogate": protocols.Surrogate,
    "estimator": protocols.Estimator,
    "learning": protocols.LearningFunction,
    "batch": protocols.BatchRule,
    "stop": protocols.StoppingRule,
}


class NotImported(Part):
    """Stands in for a team's part in a run that is only looked at, so that no code is run."""

    model_config = ConfigDict(extra="allow")


def own_part_class(role: str, reference: str, folder: Path) -> type[Part]:
    """Import a part, and check that it can play ``role``. Raises FieldError."""
    return checked_part_class(role, load_reference(reference, folder), reference)


def checked_part_class(role: str, kind: object, name: str) -> type[Part]:
    if not isinstance(kind, type) or not issubclass(kind, Part):
        raise FieldError(f"{name} is not a part. Make it a subclass of reliability.Part.")
    if not issubclass(kind, _ROLES[role]):
        methods = " and ".join(name for name in vars(_ROLES[role]) if not name.startswith("_"))
        raise FieldError(f"{name} cannot be the {role!r} part, which must define {methods}.")
    return kind
