"""The rules of Windows for a command's program, applied to files here."""

from pathlib import Path

import pytest

from reliability.execution.models import program
from reliability.parsing.fields import FieldError


@pytest.fixture
def runnable(tmp_path, monkeypatch):
    monkeypatch.setattr(program, "_IS_WINDOWS", True)
    for name in ("solve.BAT", "solve.py", "fem.exe"):
        (tmp_path / name).touch()

    def check(name, *arguments, calls=r"C:\runs\calls"):
        return program.runnable_command([str(tmp_path / name), *arguments], tmp_path, Path(calls))

    return check


def test_the_ending_makes_a_program_and_no_bit_does(runnable, tmp_path):
    words = ["50%", "R & D", r"C:\Program Files (x86)\fem"]
    assert runnable("solve.BAT", *words) == [str(tmp_path / "solve.BAT"), *words]
    assert runnable("fem.exe", "a|b", calls=r"\\server\share\calls")[1:] == ["a|b"]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (["solve.py"], "interpreter first"),
        (["fem"], "ending too: fem.exe"),
        (["solve.BAT", "R&D"], "would act on the '&'"),
        (["solve.BAT", "in %TEMP%"], "would act on the '%TEMP%'"),
    ],
)
def test_what_would_fail_at_every_call_is_refused(runnable, command, message):
    with pytest.raises(FieldError, match=message):
        runnable(*command)


def test_a_batch_file_is_refused_in_a_network_folder(runnable):
    with pytest.raises(FieldError, match="local drive"):
        runnable("solve.BAT", calls=r"\\server\share\calls")
