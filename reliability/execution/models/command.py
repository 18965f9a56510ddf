"""A limit state computed by an external solver, in a new folder for each call."""

import itertools
import json
import os
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from reliability.arrays import Array
from reliability.errors import suggest
from reliability.execution.models.margins import Margins
from reliability.execution.models.model import Answer, Misfit, ModelError, joined, with_margins
from reliability.execution.models.outputs import STANDARD_OUTPUT, read_outputs
from reliability.execution.models.program import runnable_command
from reliability.execution.models.solver import STANDARD_ERROR, registered_solver
from reliability.execution.models.template import Template
from reliability.inputs.values import as_lists
from reliability.parsing.fields import FieldError, inside
from reliability.parsing.paths import locate
from reliability.study import Study
from reliability.study.limit_state import INPUTS_FILE, LimitState


class CommandModel:
    """Runs a solver for each call. Without `calls_folder`, only failed calls' folders are kept."""

    def __init__(self, spec: LimitState, study: Study, calls_folder: Path | None) -> None:
        self._spec = spec
        self._inputs = study.space
        self._calls_folder = calls_folder.absolute() if calls_folder else None
        self._formula = Margins(spec, study)
        names = study.space.all_names
        with inside("command"):
            self._command = runnable_command(spec.located_command(), study.folder, calls_folder)
        _check_sources(spec, study.folder)
        self._extra_files = [locate(name, study.folder) for name in spec.extra_files]
        with inside("templates"):
            self._templates = [
                Template(locate(name, study.folder), study.space.sizes, spec.reads(names))
                for name in spec.templates
            ]

    def call(self, inputs: Mapping[str, Any], call: int) -> Answer:
        return self.solve(inputs, f"{call:06d}")

    def call_block(self, points: Array) -> dict[str, Array]:
        return joined(self.solve(self._inputs.named(row), None).values or {} for row in points)

    def solve(self, inputs: Mapping[str, Any], label: str | None) -> Answer:
        """The solver's outputs and the components of g. `label` names the call's folder.

        A fault of ours, such as a full disk, is an OSError: it says nothing about the point.
        """
        values = as_lists(self._inputs.named(self._inputs.row(inputs)) | self._inputs.constants)
        keep = self._calls_folder is not None and self._spec.keep_folders == "all"
        with registered_solver() as solver:
            folder = self._new_folder(label)
            try:
                self._fill(folder, {name: values[name] for name in self._spec.reads(values)})
                solver.run(self._command, folder, self._spec.timeout)
                return with_margins(self._read(folder), self._formula, inputs)
            except ModelError as error:
                keep = True
                raise ModelError(
                    f"{error} (its files are kept in {folder})", error.answer
                ) from None
            except Misfit as error:
                keep = True
                raise Misfit(
                    f"{error} The call's files are kept in {folder}.", error.answer
                ) from None
            finally:
                if not keep:
                    shutil.rmtree(folder, ignore_errors=True)

    def _new_folder(self, label: str | None) -> Path:
        if self._calls_folder is None:
            return Path(tempfile.mkdtemp(prefix=f"rareflow-{label or 'block'}-")).absolute()
        self._calls_folder.mkdir(parents=True, exist_ok=True)
        if label is None:
            return Path(tempfile.mkdtemp(prefix="block-", dir=self._calls_folder))
        # A call that was cut short has left its folder, where its solver may still be writing.
        folder, repeats = self._calls_folder / label, itertools.count(2)
        while True:
            try:
                folder.mkdir()
            except FileExistsError:
                folder = self._calls_folder / f"{label}-{next(repeats)}"
            else:
                return folder

    def _fill(self, folder: Path, values: Mapping[str, Any]) -> None:
        (folder / INPUTS_FILE).write_text(json.dumps(values, indent=2) + "\n", encoding="ascii")
        for source in self._extra_files:
            if source.is_dir():
                shutil.copytree(source, folder / source.name)
            else:
                shutil.copy(source, folder)
        for template in self._templates:
            template.write(folder, values)

    def _read(self, folder: Path) -> Answer:
        try:
            return read_outputs(self._spec.outputs, folder)
        except FieldError as error:
            raise Misfit(str(self._formula.fault(error))) from None


def _check_sources(spec: LimitState, folder: Path) -> None:
    """Check that each file for a call's folder exists, has a name of its own, and is no output."""
    taken = {INPUTS_FILE, STANDARD_OUTPUT, STANDARD_ERROR}
    for key, names in (("templates", spec.templates), ("extra_files", spec.extra_files)):
        for source in (locate(name, folder) for name in names):
            if not (source.is_file() or (key == "extra_files" and source.is_dir())):
                hint = suggest(source.name, sorted(file.name for file in source.parent.glob("*")))
                raise FieldError(
                    f"no file {source}. Paths start from the study file's folder.{hint}", key
                )
            if not os.access(source, os.R_OK):
                raise FieldError(f"{source} is not readable. Change its permissions.", key)
            if source.name == ".." or folder.is_relative_to(source):
                raise FieldError(f"{source} holds the study itself. List what is needed.", key)
            if os.path.normcase(source.name) in taken:
                raise FieldError(f"a call's folder has a {source.name} already. Rename it.", key)
            taken.add(os.path.normcase(source.name))
    copies = {source.name: source for source in (locate(name, folder) for name in spec.extra_files)}
    for name, output in spec.outputs.items():
        first, *rest = Path(output.file or STANDARD_OUTPUT).parts or ("",)
        if first in copies and copies[first].joinpath(*rest).exists():
            raise FieldError(
                f"extra_files copies an old {output.file}, which could pass for a result. "
                "Leave it out.",
                "outputs",
                name,
            )
