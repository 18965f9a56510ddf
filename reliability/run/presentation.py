"""How a question shows in the terminal, the report, a notebook, MLflow and Prefect."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from reliability.run.result import Conclusion

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Rows = Sequence[Sequence[str]]


@dataclass(frozen=True)
class DataTable:
    """Records for a program to read. ``name`` goes into that of a file or an artifact."""

    name: str
    description: str
    records: Sequence[Mapping[str, Any]]


class Presentation:
    """Adds nothing anywhere. A question overrides the members for the places where it shows."""

    preface = ""  # a sentence on what was asked, shown before the answer
    caption = ""  # in the report, what the headline figures are of
    section = ""  # the template of its part of the report, relative to ``reliability/questions``

    def check_rows(self) -> Rows:
        """Labels and texts for `rareflow check`."""
        return []

    def run_name(self, parts: list[str]) -> list[str]:
        """The parts of the run's name in MLflow, given those so far: method, seed and constants."""
        return parts

    def tags(self) -> dict[str, str]:
        """Tags of the MLflow run."""
        return {}

    def metrics(self, result: Conclusion) -> dict[str, float]:
        """Metrics of the MLflow run, at its last step."""
        return {}

    def sentences(self, result: Conclusion, answer: list[str]) -> list[str]:
        """The result in one line, given the sentences so far."""
        return answer

    def rows(self, result: Conclusion, *, in_notebook: bool = False) -> Rows:
        """Labels and texts that precede Pf in a summary."""
        return []

    def table(self, result: Conclusion, *, in_notebook: bool = False) -> Rows:
        """A table beside a summary, with its headings as the first row."""
        return []

    def data(self, result: Conclusion) -> list[DataTable]:
        return []

    def figures(self, result: Conclusion, title: str) -> "dict[str, Figure]":
        """Labelled figures, by the names under which a record keeps them."""
        return {}
