import json

import pytest

from reliability.errors import StudyError
from reliability.parsing.document import MAX_BYTES, read_document


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, encoding="utf-8"):
        path = tmp_path / "file.yaml"
        path.write_bytes(text.encode(encoding))
        return read_document(path)

    return write_and_read


def test_scalars(read):
    document = read("no: [2.1e11, 1e-3, 010, on, N, '5', True, null, 1:30, 2026-01-01]")
    assert document.data == {
        "no": [2.1e11, 1e-3, 10, "on", "N", "5", True, None, "1:30", "2026-01-01"]
    }


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_windows_line_ends(read, encoding):
    document = read("name: Brücke €\r\nseed: 1\r\n", encoding)
    assert document.data == {"name": "Brücke €", "seed": 1}
    assert "line 2: seed: bad" in str(document.error(("seed",), "bad"))


def test_json_with_tabs_and_escapes(read):
    data = {"name": "\N{BRIDGE AT NIGHT}\té", "values": [1e-9, None, {"a": False}]}
    assert read(json.dumps(data, indent="\t")).data == data
    assert read(json.dumps(data, separators=(",", ":"))).data == data


def test_aliases_and_merges(read):
    data = read("a: &a {x: 1, y: 2}\nb: {y: 3, <<: *a}\nc: *a").data
    assert data == {"a": {"x": 1, "y": 2}, "b": {"x": 1, "y": 3}, "c": {"x": 1, "y": 2}}


def multiplying_aliases():
    rows = [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]" for n in range(1, 12)]
    return "\n".join(["a0: &a0 1", *rows])


BAD_FILES = {
    "line 3: 'a' is given twice, first on line 1": "a: 1\nb: 2\na: 3",
    "line 2: .*not tabs": "a:\n\tb: 1",
    "empty": "# nothing",
    "second document": "a: 1\n---\nb: 2",
    "tags are not supported": "a: !!python/name:math.pi",
    "needs a complete &a": "a: &a [*a]",
    "line 2: a control character": "a: 1\nb: \x01",
    "limit of 32 levels": "[" * 100,
    "limit of 500,000 values": multiplying_aliases(),
    "limit of 2,000,000 bytes": "#" * (MAX_BYTES + 1),
}


@pytest.mark.parametrize("message", BAD_FILES)
def test_bad_file(read, message):
    with pytest.raises(StudyError, match=rf"file\.yaml.*{message}"):
        read(BAD_FILES[message])


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Мост", "cp1251"), ("桥梁", "gbk"), ("梁1", "gbk"), ("Γέφυρα", "cp1253")],
)
def test_another_script_is_never_garbled(read, name, encoding):
    for line in (f"name: {name}", f"{name}: 1"):
        with pytest.raises(StudyError, match=r"line 2: .*UTF-8"):
            read(f"seed: 1\n{line}\n", encoding)
    assert read(f"seed: 1  # {name}\n", encoding).data == {"seed": 1}


@pytest.mark.parametrize("name", ["Größe", "tração à flexão", "Ø 20 µm", "N/mm² à 20 °C"])
def test_western_text_is_not_taken_for_another_script(read, name):
    assert read(f"name: {name}\n", "cp1252").data == {"name": name}
