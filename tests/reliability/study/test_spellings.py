"""Files as people type, paste and save them."""

import copy
import pickle
import unicodedata

import pytest

from flows.schedule.file import load_schedule
from reliability import Study, StudyError
from reliability.comparison.file import load_comparison
from reliability.data.prior import read_prior_evaluations
from reliability.execution.models.template import Template
from reliability.methods.method import build_method
from reliability.parsing.fields import FieldError

STUDY = """\
name: Brücke
variables:
  Sé: {distribution: normal, mean: 1, std: 1}
  R: {distribution: normal, mean: 5, std: 1}
correlation: [[R, Sé, 0.3]]
"""


def decomposed(text):
    return unicodedata.normalize("NFD", text)


@pytest.fixture
def file(tmp_path):
    def write(content, name="file.yaml"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        ("AK_MCS", "ak-mcs"),
        ("{Name: SBALQ, Surrogate: GP, Estimator: Hyper Shell, label: }", "sbalq"),
        ("{name: ak-mcs, design: Latin_Hypercube}", "ak-mcs"),
        (
            "{name: acelm-pmc, surrogate: {Name: ELM, Screening: Fixed-Size}}",
            "{name: acelm-pmc, surrogate: {screening: fixed-size}}",
        ),
        ("{name: MCS, Target-CoV: 2%}", "{name: mcs, target_cov: 0.02}"),
    ],
)
def test_methods_parts_and_options(file, typed, plain):
    methods = [build_method(Study.load(file(f"{STUDY}method: {text}"))) for text in (typed, plain)]
    assert methods[0] == methods[1]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("method: {name: sbalq, stop: {threshold: true}}", "threshold: expected a number"),
        ('method: {label: "a\\e[32m"}', "label: .*control character"),
        ("method: {name: ak-mcs, estimator: {size: 1e12}}", "estimator: max_size must be"),
        ("batch_size: 1e9", "less than or equal to 1000"),
        ("workers: 100000", "less than or equal to 1000"),
    ],
)
def test_absurd_settings(file, line, message):
    with pytest.raises(StudyError, match=f"line 6: .*{message}"):
        build_method(Study.load(file(STUDY + line)))


def test_numbers_stay_as_written_where_text_is_wanted(file):
    text = STUDY.replace("Brücke", "1.10") + (
        "limit_state: {command: [solve, 007, 2024.10, 1e-6], "
        "expression: y, outputs: {y: {key: 01}}}\n"
        "method: {name: mcs, label: 2.0e3, block_size: 1e3}\nseed: 010"
    )
    loaded = Study.load(file(text))
    for study in (loaded, copy.deepcopy(loaded), pickle.loads(pickle.dumps(loaded))):
        assert study.limit_state.command == ["solve", "007", "2024.10", "1e-6"]
        assert study.limit_state.outputs["y"].key == "01"
        method = build_method(study)
        assert (study.name, method.label, method.algorithm.block_size) == ("1.10", "2.0e3", 1000)
        assert str(study.seed) == "10"


def test_accents_of_one_character_or_two_are_the_same(file, tmp_path):
    file("R,Sé,g\n5,1,4\n", "runs.csv")
    study = Study.load(
        file(decomposed(STUDY + "limit_state: {expression: R - Sé}\ndata: runs.csv"))
    )
    assert (study.name, study.inputs.names) == ("Brücke", ("Sé", "R"))
    assert read_prior_evaluations(study)[0].evaluations[0].request.inputs == {"Sé": 1, "R": 5}
    Template(file(decomposed("{{ Sé }}"), "deck"), study.inputs.sizes, study.inputs.names).write(
        tmp_path, {"Sé": 2.5}
    )
    assert (tmp_path / "deck").read_text() == "2.5"
    with pytest.raises(StudyError, match=r"line 4: .*given twice"):
        Study.load(file(STUDY.replace("  R:", decomposed("  Sé:"))))


def test_no_break_spaces_from_a_web_page(file):
    assert Study.load(file(STUDY.replace(" ", "\u00a0"))) == Study.load(file(STUDY))


def test_mixed_encodings_are_refused_with_the_line(file):
    with pytest.raises(StudyError, match="line 6: a character in another encoding"):
        Study.load(file(STUDY.encode() + "# Träger".encode("cp1252")))


def test_an_empty_template_is_refused(file):
    with pytest.raises(FieldError, match="is empty"):
        Template(file(""), ["R"], ["R"])


def test_too_many_variables(normal_study):
    with pytest.raises(StudyError, match="limit of 1000 variables"):
        Study.load(normal_study("u1", 1001))


def test_comparison(file):
    text = "Studies: Oscillator\nMethods: {name: MCS, label: Größe}\n"
    (cell,) = load_comparison(file(text + "published: {OSCILLATOR: {größe: {calls: 9}}}")).cells
    assert (cell.title, cell.published.calls) == ("oscillator: Größe, seed 0", 9)
    with pytest.raises(StudyError, match="line 3: seeds: expected a count from 1 to 10,000"):
        load_comparison(file(text + "seeds: 20240131"))


def test_schedule(file):
    text = "entries:\n  Träger: {Study: oscillator, interval: 12H, timezone: europe/berlin}"
    (entry,) = load_schedule(file(decomposed(text))).entries
    assert (entry.name, entry.timing.timezone) == ("Träger", "Europe/Berlin")
    assert entry.timing.interval.total_seconds() == 12 * 3600
    with pytest.raises(StudyError, match=r"line 2: .*interval"):
        load_schedule(file(text.replace("12H", "1M")))
