"""The examples and links of the README and the docs."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy import stats

from flows.cli import build_parser
from reliability.comparison.file import load_comparison
from reliability.drivers.opening import prepare
from reliability.study import Study

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
TUTORIAL = DOCS / "start/tutorial.md"
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^(?:\$ |\w+=\S+ |docker compose exec \w+ )*rareflow (.*)", re.MULTILINE)
EXCERPT = re.compile(r"# From (configs/\S+\.yaml)")
# What a YAML block that shows only a part of a study is laid over.
BASE_STUDY = {
    "variables": {name: {"distribution": "normal", "mean": 5, "std": 1} for name in "RStK"},
    "limit_state": {"expression": "R - S"},
}
MODEL = "def margin(**inputs):\n    return 1\n\nfine_mesh = coarse_mesh = responses = margin\n"


def name_of(page):
    return page.relative_to(ROOT).with_suffix("").as_posix()


each_page = pytest.mark.parametrize("page", PAGES, ids=name_of)


def text_of(page):
    return page.read_text(encoding="utf-8")


def prose(page):
    return FENCE.sub("", text_of(page))


def blocks(language, keep=lambda code: True):
    """Those of the tutorial are left out, since it is run as a whole."""
    return [
        pytest.param(code, id=f"{name_of(page)}-{number}")
        for page in PAGES
        for number, (kind, code) in enumerate(FENCE.findall(text_of(page)), 1)
        if kind == language and page != TUTORIAL and keep(code)
    ]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def pier_failure_probability():
    """To about 1.5%: each mode is a limit on the speed, whose tail has a closed form."""
    random = np.random.default_rng(0)

    def lognormal(mean, cov):
        spread = np.sqrt(np.log1p(cov**2))
        return mean * random.lognormal(-(spread**2) / 2, spread, weight.size)

    weight = random.normal(900, 45, 2_000_000)
    sliding, overturning = lognormal(0.55, 0.12) * weight, 0.6 * weight
    soil = np.maximum(1.8 * (lognormal(450, 0.2) - weight / 9), 0)
    speed = np.sqrt(np.minimum.reduce([sliding, overturning, soil]) / 7)
    scale = 0.5 * np.sqrt(6) / np.pi
    return stats.gumbel_r.sf(speed, 2.5 - np.euler_gamma * scale, scale).mean()


def test_the_tutorial_works_as_written(tmp_path, isolated_home):
    page, printed = text_of(TUTORIAL), {}
    for block in FENCE.finditer(page):
        kind, code = block.groups()
        if kind in ("python", "yaml"):
            name = re.search(r"as `(\S+)`:\s*$", page[: block.start()])[1]
            (tmp_path / name).write_text(code, encoding="utf-8")
        elif kind == "text":
            shown = code
        else:
            for line in code.splitlines():
                latest = max((run.name for run in isolated_home.glob("runs/*")), default="")
                program, *words = shlex.split(line.replace("RUN_ID", latest), comments=True)
                words += ["--plain"] * (words[0] in ("run", "resume"))
                command = [Path(sys.executable).with_name(program), *words]
                done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
                assert done.returncode == (3 if "exit status 3" in line else 0), done.stderr
                printed.setdefault(words[0], done.stdout)

    def labels(summary):
        return set(re.findall(r"^(\w.*?)  ", summary, re.MULTILINE))

    assert labels(shown) <= labels(printed["run"])
    reference = pier_failure_probability()
    for summary in (shown, printed["run"], printed["resume"]):
        pf = float(re.search(r"^Pf +(\S+)", summary, re.MULTILINE)[1])
        assert pf == pytest.approx(reference, rel=0.15)
        assert "Target met" in summary
    report = text_of(tmp_path / "pier.html")
    assert latest in report and "Target met" in report


# tests/tracking/record/test_recorder.py loads and registers a logged model.
@pytest.mark.parametrize("code", blocks("python", lambda code: not re.search("mlflow|flows", code)))
def test_python_runs(code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(code, {"__name__": "example"})


@pytest.mark.parametrize("code", blocks("yaml", EXCERPT.match))
def test_an_excerpt_agrees_with_its_file(code):
    whole = yaml.safe_load(text_of(ROOT / EXCERPT.match(code)[1]))
    for key, shown in yaml.safe_load(code).items():
        assert shown.items() <= whole[key].items()


@pytest.mark.parametrize("code", blocks("yaml", lambda code: not EXCERPT.match(code)))
def test_yaml_loads(code, tmp_path, monkeypatch):
    given = yaml.safe_load(code)
    path = tmp_path / "examples" / "example.yaml"
    files = {
        "../tie-rod.yaml": yaml.safe_dump(BASE_STUDY),
        "studies/hanger.yaml": yaml.safe_dump(BASE_STUDY),
        "methods.yaml": "studies: [oscillator]\nmethods: [form]",
        "model.py": MODEL,
        "my_parts.py": FENCE.search(text_of(DOCS / "how-to/own-parts.md"))[2],
        "beam.inp": "{{ R }}",
        "loads.csv": "peak\n81\n95\n102\n88\n131\n",
        "bin/ccx": "#!/bin/sh",
        path.name: code,
    }
    for name, content in files.items():
        (path.parent / name).parent.mkdir(parents=True, exist_ok=True)
        (path.parent / name).write_text(content, encoding="utf-8")
    (path.parent / "bin/ccx").chmod(0o755)
    monkeypatch.setenv("PATH", str(path.parent / "bin"), prepend=":")

    if "studies" in given:
        assert load_comparison(path).cells
    elif "entries" in given:
        # In a process of its own, because Prefect reads its settings on import.
        script = "import pathlib, sys, flows.schedule.file as file\n"
        script += "file.load_schedule(pathlib.Path(sys.argv[1]))"
        monkeypatch.setenv("PREFECT_HOME", str(tmp_path / "prefect"))
        subprocess.run([sys.executable, "-c", script, path], check=True)
    else:
        rest = {key: value for key, value in BASE_STUDY.items() if key not in given}
        path.write_text(code + (yaml.safe_dump(rest) if rest else ""), encoding="utf-8")
        assert prepare(Study.load(path)).method.label


@each_page
def test_command_lines_parse(page, capsys):
    parser = build_parser()
    for _, code in FENCE.findall(text_of(page)):
        for line in COMMAND.findall(code):
            words = shlex.split(line, comments=True)
            parser.parse_args(words)
            assert all((ROOT / word).exists() for word in words if word.startswith("configs/"))
    # A sentence may name a command or an option without its arguments.
    for mention in re.findall(r"`rareflow\s([^`]+)`", prose(page)):
        command, *words = mention.split()
        with pytest.raises(SystemExit, match="0"):
            parser.parse_args([command, "--help"])
        known = re.findall(r"-[\w-]+", capsys.readouterr().out)
        assert {word for word in words if word.startswith("-")} <= set(known), mention


@each_page
def test_links_resolve(page):
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose(page)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_index_links_to_every_page():
    index = DOCS / "README.md"
    linked = {DOCS / name for name in re.findall(r"\]\(([^)#]+)", prose(index))}
    assert set(DOCS.rglob("*.md")) - linked == {index}
