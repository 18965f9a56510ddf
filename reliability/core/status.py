"""Why a run ended."""

from enum import StrEnum

import yaml


class Status(StrEnum):
    """Each equals, prints and is stored as its name in lower case."""

    CONVERGED = "converged"
    BUDGET_EXHAUSTED = "budget_exhausted"
    NO_FAILURE_FOUND = "no_failure_found"
    NEGLIGIBLE = "negligible"
    UNVERIFIED = "unverified"
    NOT_REPEATABLE = "not_repeatable"
    STALLED = "stalled"
    POOL_TOO_LARGE = "pool_too_large"
    IMPRECISE = "imprecise"
    NO_DESIGN_POINT = "no_design_point"
    NO_SOLUTION = "no_solution"
    SEVERAL_SOLUTIONS = "several_solutions"
    MODEL_FAILED = "model_failed"
    UNFINISHED = "unfinished"

    __repr__ = str.__repr__

    @property
    def is_verified(self) -> bool:
        """Whether the run's Pf has passed its method's stopping rule, whatever else it sought."""
        return self in (Status.CONVERGED, Status.NO_SOLUTION, Status.SEVERAL_SOLUTIONS)


# PyYAML goes by the exact type, and a program may dump a status as it would any string.
for _dumper in (yaml.SafeDumper, yaml.Dumper):
    _dumper.add_representer(Status, lambda dumper, status: dumper.represent_str(status.value))
