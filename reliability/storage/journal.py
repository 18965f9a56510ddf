"""The append-only log of a run, from which its whole state follows.

One JSON record a line, synced to disk before the run goes on. A last line without its line end
is a write that was cut short, and is dropped; damage anywhere else is an error.
"""

import os
import threading
from functools import cache, reduce
from operator import or_
from pathlib import Path
from typing import Annotated, Any, Self, TypeVar

from pydantic import Field, TypeAdapter, ValidationError

from reliability.core.progress import Frozen, Progress
from reliability.errors import StudyError, check_format_version
from reliability.storage.array_files import ArrayFiles, DamagedArrays
from reliability.storage.records import (
    FORMAT_VERSION,
    RECORDS,
    Block,
    Evaluation,
    Header,
    Plan,
    PriorEvaluations,
)

Record = TypeVar("Record", bound=Frozen)
Kinds = tuple[type[Frozen], ...]


@cache
def _parser(kinds: Kinds) -> TypeAdapter[Any]:
    either: Any = reduce(or_, RECORDS + kinds)
    return TypeAdapter(Annotated[either, Field(discriminator="kind")])


class Journal:
    """The ``records`` of one run: in memory, and in a file if it has a path. Thread-safe.

    ``kinds`` are the records that questions add. Without them, such records are passed over.
    """

    def __init__(self, kinds: Kinds | None = None, path: Path | None = None) -> None:
        self.records: list[Frozen] = []
        self._kinds, self._path = kinds, path
        self._size = 0
        self._lines = 0
        self._version = FORMAT_VERSION
        self._lock = threading.Lock()

    @classmethod
    def open(cls, path: Path, kinds: Kinds | None = None) -> Self:
        """Read a journal. The file stays as it is until the next ``append``."""
        journal = cls(kinds, path)
        journal.refresh()
        return journal

    def copied_to(self, path: Path) -> "Journal":
        """A journal in a new file, with the same records."""
        path.touch(exist_ok=False)
        journal = Journal(self._kinds, path)
        for record in (Header(), *self.records):
            journal.append(record)
        return journal

    def refresh(self) -> None:
        """Read what another process has appended since. Hold the run's lock to append after it."""
        assert self._path
        with self._lock, self._path.open("rb") as file:
            if file.seek(0, os.SEEK_END) < self._size:
                raise StudyError(f"{self._path} has lost records. Open the run again.")
            file.seek(self._size)
            for line in file:
                if line.endswith(b"\n"):
                    self._take(line)

    def append(self, record: Frozen) -> None:
        with self._lock:
            if self._version < FORMAT_VERSION:
                # An earlier rareflow checks every header, and so refuses what it would misread.
                self._write(Header())
            self._write(record)

    @property
    def _array_files(self) -> ArrayFiles | None:
        return ArrayFiles(self._path.with_name("responses")) if self._path else None

    def _write(self, record: Frozen) -> None:
        line = record.model_dump_json(context=self._array_files).encode() + b"\n"
        if self._path is not None:
            with self._path.open("r+b") as file:
                # Cut off whatever an earlier, unfinished write has left.
                file.truncate(self._size)
                file.seek(self._size)
                file.write(line)
                file.flush()
                os.fsync(file.fileno())
        # Keep what a reader would get, so that a resumed run sees the very same values.
        self._take(line)

    def _take(self, line: bytes) -> None:
        place = f"{self._path}, line {self._lines + 1}"
        cure = "Restore the file from a copy; nothing was changed."
        try:
            record = _parser(self._kinds or ()).validate_json(line, context=self._array_files)
        except ValidationError as error:
            record, fault = None, error.errors()[0]
            if self._kinds is not None or fault["type"] != "union_tag_invalid":
                message = f"{place}: the journal is damaged ({fault['msg']}). {cure}"
                raise StudyError(message) from None
        except DamagedArrays as error:
            raise StudyError(f"{error}. It holds responses of {place}. {cure}") from None
        if isinstance(record, Header):
            check_format_version(self._path, record.version, FORMAT_VERSION)
            self._version = record.version
        elif record:
            self.records.append(record)
        self._size += len(line)
        self._lines += 1

    def of(self, kind: type[Record]) -> list[Record]:
        """The records of one kind, in the order in which they were written."""
        return [record for record in self.records if type(record) is kind]

    def last(self, kind: type[Record]) -> Record | None:
        return next((record for record in reversed(self.records) if type(record) is kind), None)

    @property
    def history(self) -> list[Progress]:
        """One record an iteration. Where a resumed run repeated an iteration, the later one."""
        return list({progress.iteration: progress for progress in self.of(Progress)}.values())

    @property
    def blocks(self) -> dict[int, Block]:
        """The latest record of each block, by its number."""
        return {block.number: block for block in self.of(Block)}

    @property
    def iteration(self) -> int:
        """The number of the iteration that follows the latest batch."""
        plan = self.last(Plan)
        return plan.iteration + 1 if plan else 0

    @property
    def prior(self) -> list[Evaluation]:
        """The evaluations that the run was given."""
        return [done for record in self.of(PriorEvaluations) for done in record.evaluations]
