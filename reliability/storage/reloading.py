"""The study of a stored run, checked against what its model has become since."""

from typing import Any

from reliability.errors import StudyError
from reliability.storage.fingerprint import fingerprint
from reliability.storage.run_folder import RunFolder
from reliability.study import Study
from reliability.study.limit_state import NOT_IMPORTABLE


def stored_study(folder: RunFolder) -> dict[str, Any]:
    stored = folder.read("study")
    if stored is None or not folder.journal_path.exists():
        raise StudyError(f"{folder.path} holds no run that has started.")
    return stored


def reload_study(
    folder: RunFolder,
    max_calls: int | None,
    on_error: str | None,
    lender: Study | None,
    *,
    drop_objects: bool = False,
) -> Study:
    """The stored study. ``lender`` gives the models that were Python objects, and are not stored.

    With ``drop_objects``, such a model is left to a person instead.
    """
    stored = stored_study(folder)
    if on_error:
        stored["limit_state"]["on_error"] = on_error
    for block in ("limit_state", "low_fidelity"):
        if (lent := getattr(lender, block, None)) and callable(lent.python) and stored[block]:
            stored[block]["python"] = lent.python
        elif drop_objects and (stored[block] or {}).get("python", "").startswith(NOT_IMPORTABLE):
            del stored[block]["python"]
    return Study.load(stored, max_calls=max_calls)


def check_model_unchanged(folder: RunFolder, study: Study) -> None:
    then, now = (folder.read("model") or {}).get("files", {}), fingerprint(study)["files"]
    if changed := [path for path in then if now.get(path) != then[path]]:
        raise StudyError(
            f"The model has changed since run {folder.run_id} began: {', '.join(changed)}. "
            "Restore it, or start a new run; the values of two models must not be mixed."
        )
