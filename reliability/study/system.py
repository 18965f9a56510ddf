"""How the components of a limit state combine into the failure of the system."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from reliability.errors import StudyError, suggest
from reliability.study.marginals import Array


@dataclass(frozen=True)
class System:
    """Fails when any component does (series), all do (parallel), or all of any one cut set do."""

    structure: Literal["series", "parallel"] | tuple[tuple[str, ...], ...] = "series"

    @classmethod
    def from_mapping(cls, value: Any) -> Self:
        """Read the value of `system` in a study file."""
        if isinstance(value, str):
            match value.strip().lower():
                case "series":
                    return cls("series")
                case "parallel":
                    return cls("parallel")
            raise StudyError(f"unknown system '{value}'.{suggest(value, ['series', 'parallel'])}")
        if not _is_filled_list(value) or not all(map(_is_filled_list, value)):
            raise StudyError("expected series, parallel or a list of cut sets like [[a, b], [c]].")
        return cls(tuple(tuple(map(str, cut_set)) for cut_set in value))

    def to_mapping(self) -> str | list[list[str]]:
        """The value of `system` in a study file."""
        if isinstance(self.structure, str):
            return self.structure
        return [list(cut_set) for cut_set in self.structure]

    def cut_sets(self, names: Sequence[str]) -> list[list[int]]:
        """The cut sets as positions in `names`. Raises StudyError for a name that is not there."""
        if self.structure == "series":
            return [[index] for index in range(len(names))]
        if self.structure == "parallel":
            return [list(range(len(names)))]
        for name in (name for cut_set in self.structure for name in cut_set):
            if name not in names:
                raise StudyError(
                    f"a cut set names '{name}', which is not a component of the limit state."
                    + suggest(name, names)
                )
        return [[names.index(name) for name in cut_set] for cut_set in self.structure]

    def combine(self, values: ArrayLike, names: Sequence[str]) -> Array:
        """The system's g (...) from component values (..., k) in the order of `names`."""
        components = np.asarray(values, dtype=np.float64)
        if len(names) == 1 and isinstance(self.structure, str):
            return components[..., 0]
        margins = [components[..., cut_set].max(axis=-1) for cut_set in self.cut_sets(names)]
        return np.asarray(np.min(margins, axis=0))


def _is_filled_list(value: Any) -> bool:
    return isinstance(value, list | tuple) and len(value) > 0
