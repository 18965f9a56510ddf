"""An analysis in the calling process, with no server."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from reliability.drivers.batches import run_loop
from reliability.drivers.opening import prepare, store
from reliability.interface.result import Result
from reliability.run.steps import Steps
from reliability.study import Study


def analyze(
    study: str | Path | Mapping[str, Any] | Study,
    *,
    method: str | Mapping[str, Any] | None = None,
    seed: int | None = None,
    batch_size: int | None = None,
    max_calls: int | None = None,
    audit: int | None = None,
    set: Mapping[str, Any] | None = None,
    runs_folder: str | Path | None = None,
    progress: bool = False,
) -> Result:
    """Estimate the failure probability of a study file, mapping or catalogue problem.

    The keywords override the study's own settings, and ``set`` changes its variables, as in
    ``{"limit": 0.04, "pga.mean": 0.165}``. Nothing is written unless ``runs_folder`` is
    given; the run then gets a folder there, with its journal. Bad input raises ``StudyError``
    before any call of g. With ``progress``, each iteration is shown as it ends.
    """
    loaded = Study.load(
        study,
        method=method,
        seed=seed,
        batch_size=batch_size,
        max_calls=max_calls,
        audit=audit,
        set=set,
    )
    state = prepare(loaded)
    if runs_folder is not None:
        state = store(state, Path(runs_folder))
    if not progress:
        return Result.of(run_loop(state, Steps()), state)
    from reliability.interface.progress import ProgressDisplay

    with ProgressDisplay(state) as display:
        return Result.of(run_loop(state, Steps(), [display]), state)
