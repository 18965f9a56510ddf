"""Outputs as the journal writes them: small arrays in the line, large ones in a file beside it."""

import hashlib
import io
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import PlainSerializer, PlainValidator, SerializationInfo, ValidationInfo

from reliability.arrays import Array, Outputs
from reliability.storage.run_folder import write_whole

MOST_IN_LINE = 200
_NAME = re.compile(r"[0-9a-f]{20}\.npy")


class DamagedArrays(Exception):
    """A file of arrays is missing or damaged.

    It is no ValueError, which pydantic would report as damage to the journal's own line.
    """


@dataclass(frozen=True)
class ArrayFiles:
    """A folder of files, each with one call's arrays end to end, and named after its digest."""

    folder: Path

    def put(self, outputs: Outputs) -> dict[str, Any]:
        """The outputs as JSON values. Any file that they refer to is on the disk by then."""
        arrays = {name: value for name, value in outputs.items() if isinstance(value, np.ndarray)}
        if sum(map(len, arrays.values())) <= MOST_IN_LINE:
            return outputs.to_lists()
        content = io.BytesIO()
        np.save(content, np.concatenate(list(arrays.values())))
        file = _file_name(content.getvalue())
        if not self.folder.exists():
            self.folder.mkdir()
            _sync_folder(self.folder.parent)
        path = self.folder / file
        # An earlier call may have given the same, and Windows replaces no file that is being read.
        if not path.exists() or path.read_bytes() != content.getvalue():
            write_whole(path, content.getvalue())
        _sync_folder(self.folder)
        stored: dict[str, Any] = dict(outputs)
        start = 0
        for name, array in arrays.items():
            stored[name] = {"file": file, "start": start, "stop": start + len(array)}
            start += len(array)
        return stored

    def get(self, stored: Mapping[str, Any]) -> Outputs:
        """The inverse of ``put``. Raises DamagedArrays."""
        places = {name: place for name, place in stored.items() if isinstance(place, Mapping)}
        files = {file: self._read(file) for file in {place["file"] for place in places.values()}}
        arrays = {name: files[at["file"]][at["start"] : at["stop"]] for name, at in places.items()}
        return Outputs({**stored, **arrays})

    def _read(self, file: str) -> Array:
        if not _NAME.fullmatch(file):
            raise ValueError(f"{file!r:.60} is no file of arrays")
        path = self.folder / file
        try:
            content = path.read_bytes()
        except FileNotFoundError:
            raise DamagedArrays(f"{path} is missing") from None
        if _file_name(content) != file:
            raise DamagedArrays(f"{path} is damaged")
        array: Array = np.load(io.BytesIO(content))
        array.flags.writeable = False
        return array


def _file_name(content: bytes) -> str:
    return f"{hashlib.sha256(content).hexdigest()[:20]}.npy"


def _sync_folder(folder: Path) -> None:
    """Put a folder's entries on the disk, or a power cut could lose a file the journal names."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _read(value: Any, info: ValidationInfo) -> Outputs:
    try:
        return info.context.get(value) if isinstance(info.context, ArrayFiles) else Outputs(value)
    except (AttributeError, KeyError, TypeError):
        raise ValueError("expected numbers and arrays by name") from None


def _write(outputs: Outputs, info: SerializationInfo) -> dict[str, Any]:
    return info.context.put(outputs) if isinstance(info.context, ArrayFiles) else outputs.to_lists()


# With ``ArrayFiles`` as pydantic's context, large arrays go to their files and come from there.
StoredOutputs = Annotated[Outputs, PlainValidator(_read), PlainSerializer(_write)]
