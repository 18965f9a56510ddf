"""Calls of g by the block, each kept in the run's folder.

Only the values are stored, since the seed gives the points again. A checksum proves that it has.
"""

import io
import logging
import threading
import time
import zlib
from dataclasses import dataclass
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from reliability.core.protocols import Array
from reliability.errors import StudyError, check_format_version
from reliability.execution.executor import Threads
from reliability.execution.models import ModelError
from reliability.execution.pool import Interrupted
from reliability.inputs.values import in_brief
from reliability.run.state import State
from reliability.storage.records import Block
from reliability.storage.run_folder import write_whole

FORMAT_VERSION = 1
# A model's value is finite or NaN, which leaves infinity free to mark a point still to be done.
_NOT_CALLED = np.inf


@dataclass
class _Outcome:
    values: Array  # (n,)
    modes: int = 1
    error: str = ""
    seconds: float = 0.0


def evaluate_block(state: State, number: int, points: Array, mode: int | None) -> tuple[Array, int]:
    """g (n,) at standard normal points (n, d), and the number of the system's cut sets.

    ``mode`` picks one cut set in place of the system. Stored values are not computed again.
    Raises ModelError if a call gave no value. Even then, or if interrupted, it keeps the others.
    """
    if not state.journal.blocks:
        _warn_of_unused_settings(state)
    path = state.folder.block_path(number) if state.folder else None
    outcome = _Outcome(np.full(len(points), _NOT_CALLED))
    if path and path.exists():
        _load(path, points, outcome)
    start = time.perf_counter()
    unfinished = not outcome.error and (outcome.values == _NOT_CALLED).any()
    try:
        for part in state.study.stated.blocks(len(points)) if unfinished else ():
            if not outcome.error and (outcome.values[part] == _NOT_CALLED).any():
                physical = state.study.stated.to_physical(points[part])
                _call_model(state, physical, outcome.values[part], mode, outcome)
    finally:
        if unfinished:
            outcome.seconds += time.perf_counter() - start
            if path:
                _save(path, points, outcome)
        block = Block(
            number=number,
            calls=int((outcome.values != _NOT_CALLED).sum()),
            failed_calls=int(np.isnan(outcome.values).sum()),
            error=outcome.error or None,
            seconds=outcome.seconds,
        )
        if block != state.journal.blocks.get(number):
            state.journal.append(block)
    if outcome.error:
        raise ModelError(outcome.error)
    return outcome.values, outcome.modes


def _call_model(
    state: State, physical: Array, known: Array, mode: int | None, outcome: _Outcome
) -> None:
    """Fill in the gaps in the ``known`` values. No new call starts once one has failed."""
    study, spec = state.study, state.study.limit_state
    missing = np.flatnonzero(known == _NOT_CALLED)
    pointwise = spec.is_pointwise
    groups = iter(missing[:, None] if pointwise else [missing])
    executor, stop, lock = state.resources.executor, threading.Event(), threading.Lock()

    def must_stop() -> bool:
        if executor.interrupted.is_set():
            raise Interrupted("the run ended during the block")
        return stop.is_set()

    def take() -> np.ndarray | None:
        with lock:
            return None if must_stop() else next(groups, None)

    def work() -> None:
        while (rows := take()) is not None:
            reason = "the model gave a value that is not a finite number"
            try:
                with state.resources.licence("high", must_stop):
                    if must_stop():
                        return
                    components = executor.models["high"].call_block(physical[rows])
                stacked = np.column_stack(list(components.values()))
                cut_sets = spec.system.cut_sets(list(components))
                outcome.modes = len(cut_sets)
                if mode is None:
                    values = spec.system.combine(stacked, list(components))
                else:
                    values = stacked[:, cut_sets[mode]].max(axis=1)
                known[rows] = np.where(np.isnan(stacked).any(axis=1), np.nan, values)
            except ModelError as error:
                if executor.interrupted.is_set():
                    raise Interrupted("the run ended during the call") from None
                known[rows], reason = np.nan, str(error)
            if len(failed := rows[np.isnan(known[rows])]):
                first = {
                    name: in_brief(x) if np.ndim(x) else x
                    for name, x in study.stated.named(physical[failed[0]]).items()
                }
                outcome.error = outcome.error or f"{reason}; the first such call was at {first}"
                stop.set()

    workers = study.workers if pointwise else 1
    executor.run([work] * workers, stop, Threads(alone=workers == 1))


def _warn_of_unused_settings(state: State) -> None:
    spec = state.study.limit_state
    given = {"on_error": spec.on_error != "stop", "retries": spec.retries > 0}
    if unused := [name for name, is_set in given.items() if is_set]:
        logging.getLogger(__name__).warning(
            "%s does not apply %s: its first failed call ends the run.",
            state.method.label,
            " or ".join(unused),
        )


def _save(path: Path, points: Array, outcome: _Outcome) -> None:
    content = io.BytesIO()
    np.savez(
        content, version=FORMAT_VERSION, checksum=zlib.crc32(points.tobytes()), **vars(outcome)
    )
    path.parent.mkdir(exist_ok=True)
    write_whole(path, content.getvalue())


def _load(path: Path, points: Array, outcome: _Outcome) -> None:
    """Read a stored block. It is shorter than ``points`` if an earlier budget ended within it."""
    try:
        with path.open("rb") as file, np.load(file) as stored:
            version, values, checksum = stored["version"], stored["values"], stored["checksum"]
            outcome.error, outcome.seconds = str(stored["error"]), float(stored["seconds"])
            outcome.modes = int(stored["modes"])
    except (BadZipFile, EOFError, KeyError, ValueError) as error:
        raise StudyError(f"{path} is damaged ({error}). Restore it from a copy.") from None
    check_format_version(path, int(version), FORMAT_VERSION)
    if checksum != zlib.crc32(points[: len(values)].tobytes()):
        raise StudyError(
            f"{path} holds g at other points than this run asks for. Keep the run's seed and "
            "options and do not lower max_calls, or start a new run."
        )
    outcome.values[: len(values)] = values
