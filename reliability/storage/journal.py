"""The append-only log of a run, from which its whole state follows.

One JSON record a line, synced to disk before the run goes on. A last line without its line end
is a write that was cut short, and is dropped; damage anywhere else is an error.
"""

import os
import threading
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, TypeAdapter, ValidationError

from reliability.core.progress import Frozen, Progress
from reliability.errors import StudyError, check_format_version
from reliability.study.limit_state import Fidelity

FORMAT_VERSION = 1


class Header(Frozen):
    kind: Literal["header"] = "header"
    version: int = FORMAT_VERSION


class Request(Frozen):
    """One call of g. Calls count from 1 over both fidelities; iteration 0 is the initial design."""

    call: int
    iteration: int
    inputs: dict[str, float]  # physical units
    point: tuple[float, ...]  # standard normal space
    fidelity: Fidelity = "high"
    repeats: int | None = None  # the first of the failed calls that this one tries again

    @property
    def first_call(self) -> int:
        return self.repeats or self.call


class Plan(Frozen):
    """A batch, written before any of it is evaluated, and the parts' memory at that moment."""

    kind: Literal["plan"] = "plan"
    iteration: int
    requests: tuple[Request, ...]
    memory: dict[str, Any] = Field(default_factory=dict)


class Evaluation(Frozen):
    """A finished call: the value of each component, or the reason why there is none."""

    kind: Literal["evaluation"] = "evaluation"
    request: Request
    values: dict[str, float] | None = None
    error: str | None = None
    seconds: float = 0.0


class Block(Frozen):
    """Many calls by a method on g itself. Their values are in a file of the same number."""

    kind: Literal["block"] = "block"
    number: int
    calls: int
    failed_calls: int = 0
    error: str | None = None
    seconds: float = 0.0


class PriorEvaluations(Frozen):
    """Evaluations from before the run, such as the user's own. They count as none of its calls."""

    kind: Literal["given"] = "given"
    source: str
    evaluations: tuple[Evaluation, ...]


Record = Header | Plan | PriorEvaluations | Evaluation | Block | Progress
_PARSER: TypeAdapter[Record] = TypeAdapter(Annotated[Record, Field(discriminator="kind")])


class Journal:
    """The records of one run: in memory, and in a file if it has a path. Thread-safe."""

    def __init__(self) -> None:
        self.plans: list[Plan] = []
        self.requests: list[Request] = []
        self.prior_records: list[PriorEvaluations] = []
        self.blocks: dict[int, Block] = {}
        self._evaluations: dict[int, Evaluation] = {}
        self._progress: dict[int, Progress] = {}
        self._path: Path | None = None
        self._size = 0
        self._lock = threading.Lock()

    @classmethod
    def create(cls, path: Path) -> Self:
        journal = cls()
        path.touch(exist_ok=False)
        journal._path = path
        journal.append(Header())
        return journal

    @classmethod
    def open(cls, path: Path) -> Self:
        """Read a journal. The file stays as it is until the next ``append``."""
        journal = cls()
        journal._path = path
        *lines, _torn = path.read_bytes().split(b"\n")
        for number, line in enumerate(lines, start=1):
            journal._remember(_parse(line, path, number))
            journal._size += len(line) + 1
        return journal

    def append(self, record: Record) -> None:
        line = record.model_dump_json().encode() + b"\n"
        with self._lock:
            if self._path is not None:
                with self._path.open("r+b") as file:
                    # Cut off whatever an earlier, unfinished write has left.
                    file.truncate(self._size)
                    file.seek(self._size)
                    file.write(line)
                    file.flush()
                    os.fsync(file.fileno())
                self._size += len(line)
            # Keep what a reader would get, so that a resumed run sees the very same values.
            self._remember(_PARSER.validate_json(line))

    @property
    def evaluations(self) -> list[Evaluation]:
        """Finished calls by number, whatever the order in which they ended."""
        with self._lock:
            return [self._evaluations[call] for call in sorted(self._evaluations)]

    @property
    def history(self) -> list[Progress]:
        """One record an iteration. Where a resumed run repeated an iteration, the later one."""
        return list(self._progress.values())

    @property
    def pending(self) -> list[Request]:
        """The planned calls that have not ended."""
        return [request for request in self.requests if request.call not in self._evaluations]

    @property
    def prior(self) -> list[Evaluation]:
        return [done for record in self.prior_records for done in record.evaluations]

    @property
    def outcomes(self) -> list[Evaluation]:
        """The last attempt at each point, in the order of the first; the prior ones before all."""
        latest = {done.request.first_call: done for done in self.evaluations}
        return [*self.prior, *(latest[call] for call in sorted(latest))]

    def _remember(self, record: Record) -> None:
        match record:
            case Plan():
                self.plans.append(record)
                self.requests += record.requests
            case PriorEvaluations():
                self.prior_records.append(record)
            case Evaluation():
                self._evaluations[record.request.call] = record
            case Block():
                self.blocks[record.number] = record
            case Progress():
                self._progress[record.iteration] = record


def _parse(line: bytes, path: Path, number: int) -> Record:
    try:
        record = _PARSER.validate_json(line)
    except ValidationError as error:
        raise StudyError(
            f"{path}, line {number}: the journal is damaged ({error.errors()[0]['msg']}). "
            "Restore the file from a copy; nothing was changed."
        ) from None
    if isinstance(record, Header):
        check_format_version(path, record.version, FORMAT_VERSION)
    return record
