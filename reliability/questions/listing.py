"""A question in a list of runs. This loads no numerical package, so that the list is quick."""

from typing import Any


def listed_question(study: dict[str, Any], result: dict[str, Any]) -> dict[str, str]:
    """What tells a run from a plain one of its study, given its stored study and result."""
    words = [f"{key} {name}" for key in ("sweep", "solve_for") for name in study.get(key, ())]
    if changes := result.get("changes"):
        words.append("what-if " + ",".join(f"{name}={value}" for name, value in changes.items()))
    return {"question": ", ".join(words)} if words else {}
