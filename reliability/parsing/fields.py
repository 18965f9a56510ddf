"""What every block of an input file shares: lenient keys, strict numbers, located errors."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import PurePath
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from reliability.errors import suggest

FieldPath = tuple[str | int, ...]

MAX_AT_ONCE = 1000
MAX_SIZE = 5000  # of a random array
# The keys of a variable or an output that are for people, and change no value.
LABEL_KEYS = "unit", "description"


class FieldError(ValueError):
    """A fault at `field`, a path relative to the block that is being validated."""

    def __init__(self, message: str, *field: str | int) -> None:
        super().__init__(message)
        self.field: FieldPath = field


@contextmanager
def inside(*field: str | int) -> Iterator[None]:
    """Place any FieldError raised in the block under `field`."""
    try:
        yield
    except FieldError as error:
        raise FieldError(str(error), *field, *error.field) from None


def fold_key(key: object) -> str:
    """The spelling in which keys are compared: `Limit-State` is `limit_state`."""
    return re.sub(r"[\s-]+", "_", str(key).strip().lower())


def fold_keys(mapping: Mapping[Any, Any]) -> dict[str, Any]:
    """The mapping with folded keys; two spellings of one key are refused."""
    folded: dict[str, Any] = {}
    for key, value in mapping.items():
        if fold_key(key) in folded:
            raise FieldError(f"'{fold_key(key)}' is given twice. Keep one.", str(key))
        folded[fold_key(key)] = value
    return folded


def known_spelling(name: object, known: Iterable[str]) -> str | None:
    """The name in `known` that is meant, if any: `Hyper_Shell` is `hyper-shell`."""
    return next((other for other in known if fold_key(other) == fold_key(name)), None)


def compose(text: str) -> str:
    """The text in Unicode NFC, since an accented letter may be stored as one character or two."""
    return unicodedata.normalize("NFC", text)


def read_number(value: Any) -> float:
    """A finite float from a number, or from text such as `2.1e11`."""
    if isinstance(value, bool | np.bool_):
        raise FieldError(f"expected a number, got {value}.")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    except (TypeError, ValueError):
        raise FieldError(
            f"expected a number, got {value!r:.60}. Write it like 1.5 or 2.1e11, "
            "with a decimal point and no unit."
        ) from None
    if not math.isfinite(number):
        raise FieldError(f"expected a finite number, got {number}.")
    return number


def read_fraction(value: Any) -> float:
    """A number that may be written as a percentage: `10%` is 0.1."""
    if isinstance(value, str) and value.rstrip().endswith("%"):
        return read_number(value.rstrip()[:-1]) / 100
    return read_number(value)


def is_listed(value: Any) -> bool:
    """Whether it is a list, or what stands for one in Python: a range, an array, a series."""
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0


def read_numbers(value: Any, read: Callable[[Any], float] = read_number) -> list[float]:
    if not is_listed(value) or not len(value) or any(map(is_listed, value)):
        raise FieldError(f"expected a list of numbers such as [1, 2.5], got {value!r:.60}.")
    numbers = []
    for position, item in enumerate(value):
        with inside(position):
            numbers.append(read(item))
    return numbers


def read_number_or_list(value: Any) -> float | list[float]:
    return read_numbers(value) if is_listed(value) else read_number(value)


def read_label(text: str) -> str:
    """A name for people, on one line, and safe to print and to store."""
    label = " ".join(compose(text).split())
    if any(unicodedata.category(character) == "Cc" for character in label):
        raise FieldError(f"{label!r:.60} holds a control character. Remove it.")
    return label


def read_words(value: Any) -> list[str]:
    words = value if isinstance(value, list | tuple) else [value]
    for index, word in enumerate(words):
        is_text = isinstance(word, str | PurePath | int | float) and not isinstance(word, bool)
        if not is_text or "\0" in str(word):
            raise FieldError(f"expected text, got {word!r:.60}. Put it in quotes.", index)
    return [str(word) for word in words]


def _read_names(value: Any) -> list[str]:
    value = list(value) if is_listed(value) else value
    if isinstance(value, Mapping) or value == []:
        raise FieldError("expected a list of names, such as [E, P].")
    return list(dict.fromkeys(compose(word).strip() for word in read_words(value)))


def _refuse_boolean(value: Any) -> Any:
    if isinstance(value, bool | np.bool_):
        raise FieldError(f"expected a whole number, got {value}.")
    return value


def _fold_text(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


Number = Annotated[float, BeforeValidator(read_number)]
Fraction = Annotated[float, BeforeValidator(read_fraction, json_schema_input_type=float | str)]
Numbers = Annotated[list[float], BeforeValidator(lambda value: read_numbers(value))]
Fractions = Annotated[
    list[float],
    BeforeValidator(
        lambda value: read_numbers(value, read_fraction), json_schema_input_type=list[float | str]
    ),
]
Positive = Annotated[float, Field(gt=0), BeforeValidator(read_number)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_refuse_boolean)]
Natural = Annotated[int, Field(ge=0), BeforeValidator(_refuse_boolean)]
AtOnce = Annotated[int, Field(ge=1, le=MAX_AT_ONCE), BeforeValidator(_refuse_boolean)]
Size = Annotated[int, Field(ge=1, le=MAX_SIZE), BeforeValidator(_refuse_boolean)]
Label = Annotated[str, AfterValidator(read_label)]
Names = Annotated[list[str], BeforeValidator(_read_names, json_schema_input_type=str | list[str])]
AnyCase = BeforeValidator(_fold_text)


class Section(BaseModel):
    """A mapping in an input file. Keys take any letter case, and an unknown one is refused."""

    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            got = "nothing" if data is None else f"{data!r:.60}"
            keys = ", ".join(list(cls.model_fields)[:3])
            raise FieldError(f"expected 'key: value' entries ({keys}, ...), got {got}.")
        folded = fold_keys(data)
        for key in folded:
            if key.isdigit():
                raise FieldError(f"stray '{key}'. Write numbers with a point and no comma.", key)
            if key not in cls.model_fields and cls.model_config["extra"] == "forbid":
                raise FieldError(f"unknown key '{key}'.{suggest(key, cls.model_fields)}", key)
        return folded
