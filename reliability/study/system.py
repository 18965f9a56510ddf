"""How the components of a limit state combine into the failure of the system."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from reliability.arrays import Array
from reliability.errors import StudyError, suggest

MOST_CUT_SETS = 1000
_VOTE = re.compile(r"(\d{1,4})[\s_-]*out[\s_-]*of[\s_-]*(\d{1,4})(?:\s*:\s*([fg]))?")


@dataclass(frozen=True)
class Vote:
    """A k-out-of-n:F system: it fails once `failures` of its `total` components have."""

    failures: int
    total: int

    def __str__(self) -> str:
        return f"{self.failures}-out-of-{self.total}:F"


@dataclass(frozen=True)
class System:
    """A system fails if any component does (series), all do (parallel), k do, or a cut set does."""

    structure: Literal["series", "parallel"] | Vote | tuple[tuple[str, ...], ...] = "series"

    @classmethod
    def from_mapping(cls, value: Any) -> Self:
        """Read the value of `system` in a study file."""
        if isinstance(value, str):
            match value.strip().lower():
                case "series":
                    return cls("series")
                case "parallel":
                    return cls("parallel")
            if vote := _VOTE.fullmatch(value.strip().lower()):
                return cls(_read_vote(int(vote[1]), int(vote[2]), vote[3]))
            hint = suggest(value, ["series", "parallel", "2-out-of-3"])
            raise StudyError(f"unknown system '{value}'.{hint}")
        if not _is_filled_list(value) or not all(map(_is_filled_list, value)):
            raise StudyError("expected series, parallel or a list of cut sets like [[a, b], [c]].")
        return cls(tuple(tuple(map(str, cut_set)) for cut_set in value))

    def to_mapping(self) -> str | list[list[str]]:
        """The value of `system` in a study file."""
        if isinstance(self.structure, str | Vote):
            return str(self.structure)
        return [list(cut_set) for cut_set in self.structure]

    def cut_sets(self, names: Sequence[str]) -> list[list[int]]:
        """The cut sets as positions in `names`. Raises StudyError for a name that is not there."""
        if self.structure == "series":
            return [[index] for index in range(len(names))]
        if self.structure == "parallel":
            return [list(range(len(names)))]
        if isinstance(self.structure, Vote):
            if len(names) != self.structure.total:
                raise StudyError(
                    f"the system is of {self.structure.total} components, but the limit state has "
                    f"{len(names)}: {', '.join(names)}. Give each a name and a margin of its own."
                )
            return list(map(list, combinations(range(len(names)), self.structure.failures)))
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

    def value(self, margins: Mapping[str, float]) -> float:
        """The system's g in one call, from its components' by name."""
        return float(self.combine(list(margins.values()), list(margins)))


def _read_vote(count: int, total: int, kind: str | None) -> Vote:
    """Read k-out-of-n, where k counts the components that fail (F) or those that must hold (G)."""
    if not 1 <= count <= total:
        raise StudyError(f"k-out-of-n needs k from 1 to n, got {count} and {total}.")
    if kind is None and 2 * count != total + 1:
        name = f"{count}-out-of-{total}"
        raise StudyError(
            f"{name} has two meanings. Write {name}:F if the system fails once {count} components "
            f"have failed, or {name}:G if it holds as long as {count} do."
        )
    failures = total + 1 - count if kind == "g" else count
    if math.comb(total, failures) > MOST_CUT_SETS:
        raise StudyError(
            f"this system has more than the limit of {MOST_CUT_SETS:,} cut sets. Let the model "
            f"sort the margins, and return number {failures} from the lowest."
        )
    return Vote(failures, total)


def _is_filled_list(value: Any) -> bool:
    return isinstance(value, list | tuple) and len(value) > 0
