"""A question stays in its folder."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[3]
NAMES = re.compile(r"\bsweep|\bswept|solve_for|\.solves|(\b|_)solutions?\b|what.?if", re.IGNORECASE)
# Where a user meets the questions: the study's keys, the commands, the result and its statuses.
INTERFACE = {
    "reliability/study/spec.py",
    "reliability/study/study.py",
    "reliability/study/sweep.py",
    "flows/cli/__init__.py",
    "flows/cli/commands/init.py",
    "flows/cli/commands/what_if.py",
    "reliability/core/status.py",
    "reliability/interface/result.py",
    "reliability/report/wording.py",
    "reliability/run/result.py",
}


def test_only_the_interface_names_a_question_outside_its_folder():
    naming = {
        path.relative_to(ROOT).as_posix()
        for package in ("reliability", "tracking", "flows")
        for path in (ROOT / package).rglob("*")
        if path.suffix in (".py", ".html") and NAMES.search(path.read_text(encoding="utf-8"))
    }
    assert {name for name in naming if "/questions/" not in name} == INTERFACE
