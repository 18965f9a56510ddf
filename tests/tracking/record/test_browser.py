"""The MLflow UI, as a colleague sees it."""

import os
import subprocess
import sys

import pytest

from reliability.drivers.batches import run_loop
from reliability.drivers.opening import prepare, read_run, store
from reliability.run.steps import Steps
from reliability.study import Study
from tracking.record.parameters import problem_digest
from tracking.record.recorder import Recorder
from tracking.record.store import run_url

STUDY = {
    "name": "tie-rod",
    "variables": {
        "R": {"distribution": "lognormal", "mean": 300, "cov": 0.1},
        "S": {"distribution": "gumbel", "mean": 150, "std": 20},
    },
    "limit_state": {"expression": {"yield": "R - S", "anchor": "290 - S"}},
    "target_beta": 3.3,
}


@pytest.fixture(scope="module")
def tracked(browser, copy_mlflow_store, tmp_path_factory):
    plain = copy_mlflow_store(tmp_path_factory.mktemp("browser"))
    state = store(prepare(Study.load(STUDY)), plain / "runs")
    with Recorder(plain, state) as recorder:
        return plain, state.folder, run_loop(state, Steps(), [recorder])


@pytest.fixture(scope="module")
def link(tracked, free_ports):
    """The server works in another folder than the one from which the store is named."""
    [port], home = free_ports(1), tracked[0]
    command = [sys.executable, "-m", "flows", "ui", tracked[1].run_id, "--port", str(port)]
    settings = {
        "RAREFLOW_HOME": str(home),
        "MLFLOW_TRACKING_URI": f"sqlite:///{home.name}/mlflow.db",
    }
    with subprocess.Popen(
        command, cwd=home.parent, env=os.environ | settings, stdout=subprocess.PIPE, text=True
    ) as ui:
        try:
            yield ui.stdout.readline().split()[1]
        finally:
            ui.terminate()


def test_the_ui_shows_the_answer_the_iterations_a_batch_and_the_report(
    page, link, tracked, tmp_path
):
    page.goto(link)
    page.get_by_text(f"Pf = {tracked[2].pf:.2e}").wait_for()
    page.get_by_text("Target met").wait_for()
    page.get_by_role("button", name="Close").last.click()  # MLflow's assistant opens unasked.
    page.screenshot(path=tmp_path / "overview.png")

    page.get_by_role("tab", name="Model metrics").click()
    page.get_by_placeholder("Search metric charts").fill("beta")
    page.get_by_role("heading", name="beta", exact=True).wait_for()
    page.locator(".js-plotly-plot .js-line").first.wait_for(state="attached")
    page.screenshot(path=tmp_path / "metrics.png")

    page.get_by_role("tab", name="Artifacts").click()
    page.get_by_text("batches", exact=True).click()
    page.get_by_text("0001.csv", exact=True).click()
    page.get_by_text("g.anchor").first.wait_for()
    page.get_by_text("calls.csv", exact=True).click()
    page.get_by_text("initial design").first.wait_for()
    page.get_by_text("report.html", exact=True).click()
    page.frame_locator("iframe").first.get_by_text("Target met").wait_for()
    page.screenshot(path=tmp_path / "artifacts.png")


def test_the_ui_shows_an_error_as_text_and_tells_two_designs_apart(page, link, tracked, tmp_path):
    error = "<b>mesh</b> *at* __node__ [7](x) `a` :smile: http://127.0.0.1/a \\ &amp; ~~b~~ #1"

    def diverge(**inputs):
        raise ArithmeticError(error)

    home = tracked[0]
    study = Study.load(STUDY | {"limit_state": {"python": diverge}})
    state = store(prepare(study), home / "runs")
    with Recorder(home, state) as recorder:
        result = run_loop(state, Steps(), [recorder])
    page.goto(run_url(link.partition("/#")[0], recorder.experiment_id, recorder.mlflow_run_id))
    page.get_by_text("Calls that gave no value: 1.").wait_for()
    shown = page.get_by_role("listitem").filter(has_text="gave no value").first
    assert error in result.warnings[0]
    assert (shown.text_content(), shown.locator("*").count()) == (result.warnings[0], 0)

    page.get_by_role("link", name="Runs").first.click()
    for design in (state, read_run(tracked[1])):
        page.get_by_text(f"tie-rod ({problem_digest(design)})").wait_for()
    page.screenshot(path=tmp_path / "runs.png")
