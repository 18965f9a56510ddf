"""What a design review reads, on screen and on A4."""

import numpy as np
import pytest
from scipy.special import ndtri

from reliability import analyze
from reliability.drivers.opening import read_run
from reliability.inputs.values import in_brief
from reliability.report.run_page import report_page
from reliability.report.subject import Subject
from reliability.report.variable_plots import margin_cuts, response_cuts
from reliability.storage.run_folder import RunFolder

A4_WIDTH = 670  # within its margins
NORMAL = {"distribution": "normal", "mean": 0, "std": 1}
# beta = 15 / 5 = 3, and alpha is 0.6 and -0.8.
ROD = {
    "variables": {
        "R": {"distribution": "normal", "quantiles": {0.05: 30 + 3 * ndtri(0.05)}, "std": 3},
        "S": {"distribution": "normal", "mean": 15, "std": 4, "unit": "kN"},
        "n": {"distribution": "discrete", "values": [1, 2]},
    },
    "limit_state": {"python": lambda R, S, n: {"force": [S / 2, S]}, "expression": "R - force"},
    "target_beta": 2.5,
}


@pytest.fixture(scope="module")
def rod(tmp_path_factory):
    runs = tmp_path_factory.mktemp("runs")
    result = analyze(ROD, runs_folder=runs)
    return result, RunFolder(runs / result.run_id)


def table_after(page, heading):
    rows = page.locator(f"xpath=//h2[.='{heading}']/following::table[1]/tbody/tr")
    cells = [row.locator("th, td").all_inner_texts() for row in rows.all()]
    return {name.strip(): [cell.split() for cell in rest if cell] for name, *rest in cells}


def numbers(cells):
    return [float(cell[0]) for cell in cells]


def fits_a4(page):
    page.emulate_media(media="print")
    page.set_viewport_size({"width": A4_WIDTH, "height": 900})
    return page.evaluate("document.documentElement.scrollWidth") <= A4_WIDTH


def test_the_report_stands_alone_and_gives_the_figures_of_a_review(page, rod, tmp_path):
    result, fetched = rod[0], []
    address = result.write_report(tmp_path / "report.html").as_uri()
    page.on("request", lambda request: fetched.append(request.url))
    page.goto(address)
    assert [url for url in fetched if not url.startswith("data:")] == [address]
    for text in (f"{result.pf:.2e}", "Target met"):
        assert page.get_by_text(text).first.bounding_box()["y"] < 300
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 6

    design, characteristic = table_after(page, "Design point"), 30 + 3 * ndtri(0.05)
    assert numbers(design["S [kN]"]) == pytest.approx([15, 24.6, -0.8], rel=0.03)
    expected = [30, 24.6, 0.6, characteristic, characteristic / 24.6]
    assert numbers(design["R"]) == pytest.approx(expected, rel=0.03)
    sensitivity = table_after(page, "Sensitivity of β")
    expected = [15, 4, -0.2, -0.48, -0.8, -1.92]
    assert numbers(sensitivity["S [kN]"]) == pytest.approx(expected, rel=0.06)
    assert sensitivity["n"] == [["Not", "defined:", "it", "is", "discrete."]]
    assert fits_a4(page)


def test_the_cuts_follow_g_and_the_governing_response(rod):
    subject = Subject.of(read_run(rod[1]), rod[0])

    def cut(figure, title):
        (axes,) = (axes for axes in figure.axes if axes.get_xlabel() == title)
        (line,) = (line for line in axes.lines if line.get_label().startswith("Surrogate"))
        return line.get_xydata().T

    load, g = cut(margin_cuts(subject), "S [kN]")
    assert np.interp([15, 24.6], load, g) == pytest.approx([9.6, 0], abs=0.3)
    figure = response_cuts(subject)
    assert figure.axes[0].get_ylabel() == "force[1]"
    load, force = cut(figure, "S [kN]")
    assert force == pytest.approx(load, abs=0.1)


def test_modes_that_share_their_load_have_a_design_point_each(page, tmp_path):
    # Bar k fails at 3 S + r[k] = 12, a beta of 12 / sqrt(10). The eight are within 26 degrees.
    study = {
        "variables": {"S": NORMAL, "r": NORMAL | {"size": 8}},
        "limit_state": {"python": lambda S, r: {"force": 3 * S + r}, "expression": "12 - force"},
    }
    result = analyze(study)
    points = result.failure_points
    assert sorted(np.argmax(point.inputs["r"]) for point in points) == list(range(8))
    assert [point.share for point in points] == pytest.approx([1 / 8] * 8, abs=0.03)
    assert [point.beta for point in points] == pytest.approx([12 / 10**0.5] * 8, abs=0.03)
    page.goto(result.write_report(tmp_path / "report.html").as_uri())
    assert page.locator(".region").count() == 6
    rest = points[6].share + points[7].share
    assert page.get_by_text(f"has 2 more, with {rest:.0%} of Pf together").count() == 1


def test_an_array_without_effect_names_no_element_and_no_role(page, tmp_path):
    idle = {"distribution": "normal", "quantiles": {0.05: 5}, "mean": 7, "size": 3}
    result = analyze(ROD | {"variables": ROD["variables"] | {"n": 1, "idle": idle}})
    page.goto(result.write_report(tmp_path / "report.html").as_uri())
    _, design, _, _, factor = table_after(page, "Design point")["idle"]
    assert (design, factor) == (["7"], ["0.71", "no", "effect", "here"])
    assert in_brief(result.failure_points[0].inputs["idle"], digits=3) == "[all 7]"


def test_a_result_stored_without_the_figures_says_so(rod):
    result, folder = rod
    stored = result.to_dict()
    del stored["beta_sensitivity"]
    for point in stored["failure_points"]:
        del point["alpha"], point["partial_factors"]
    folder.write("result", stored)
    try:
        text = report_page(folder, seconds=0)
    finally:
        folder.write("result", result.to_dict())
    assert text.count("This result was stored without") == 2
    assert f"{stored['failure_points'][0]['inputs']['S']:.4g}" in text


def test_many_long_names_and_a_long_traceback_fit_the_page(page, tmp_path):
    names = [f"thickness_of_the_stiffener_at_frame_{index}" for index in range(13)] + ["w" * 90]
    trace = "".join(f"File {'deep/' * 60}{line}.py\n" for line in range(300)) + "Singular <pivot>"
    made = []

    def model(**inputs):
        made.append(inputs)
        if len(made) in (3, 4):
            raise ArithmeticError(trace)
        return 9 - sum(inputs.values())

    variables = dict.fromkeys(names, NORMAL | {"unit": "N/mm²"})
    study = {"variables": variables, "limit_state": {"python": model, "on_error": "skip"}}
    page.goto(analyze(study, max_calls=18).write_report(tmp_path / "report.html").as_uri())
    assert page.evaluate("document.documentElement.scrollWidth") <= 1280
    headings = page.locator(".calls thead .number").all_text_contents()
    assert [text.split()[0] for text in headings if text != "g"] == names
    assert trace in page.locator(".failure details").text_content()
    assert fits_a4(page)
    first = page.locator(".failure").first
    assert all(f"{name} = " in first.inner_text() for name in names)
    assert "Singular <pivot>" in first.inner_text() and first.bounding_box()["height"] < 400
