"""What a run that a failed call has stopped tells its user to do."""

import re
import shlex

import pytest

from flows.cli import build_parser
from flows.terminal.summary import summarise
from reliability import analyze
from reliability.storage.run_folder import RunFolder
from tracking.record.open_records import MLFLOW


def study(**keys):
    variables = {name: {"distribution": "normal", "mean": 5, "std": 1} for name in "RS"}
    return {"variables": variables, "limit_state": {"expression": "sqrt(R - 100) - S", **keys}}


def test_a_stopped_run_offers_on_error(isolated_home):
    result = analyze(study(), runs_folder=isolated_home / "runs")
    assert "continue with --on-error skip, fail or safe" in result.warnings[-1]
    hint = re.search(r"^Or go on +rareflow (.*)", summarise(result), re.MULTILINE)[1]
    parsed = build_parser().parse_args(shlex.split(hint))
    assert (parsed.run_id, parsed.on_error, parsed.plain) == (result.run_id, "skip", True)

    MLFLOW.open(RunFolder(isolated_home / "runs" / result.run_id))
    assert f"rareflow resume {result.run_id} --on-error skip" in summarise(result)


def test_a_run_without_a_folder_is_told_of_the_key():
    assert "set on_error to skip, fail or safe" in analyze(study()).warnings[-1]


@pytest.mark.parametrize(("method", "on_error"), [("form", "stop"), ("auto", "skip")])
def test_it_is_not_offered_where_it_would_change_nothing(isolated_home, method, on_error):
    result = analyze(study(on_error=on_error), method=method, runs_folder=isolated_home / "runs")
    assert result.status == "model_failed"
    assert "--on-error" not in summarise(result)
