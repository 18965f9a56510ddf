"""Arithmetic on named values, with a parser of its own so that no text can reach Python.

A value at n points is a number, of shape () or (n,), or an array of k elements, of shape (k, n).
"""

import math
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from reliability.arrays import Array
from reliability.errors import suggest
from reliability.expressions.operations import COMPARISONS, FUNCTIONS, Operation
from reliability.parsing.fields import FieldError, compose

MAX_LENGTH = 100_000
MAX_DEPTH = 100

Step = float | str | Operation
Value = TypeVar("Value")

_COMPARISON, _SUM, _PRODUCT, _SIGN, _POWER = range(5)
_PRECEDENCE = dict.fromkeys(COMPARISONS, _COMPARISON) | {
    "+": _SUM,
    "-": _SUM,
    "*": _PRODUCT,
    "/": _PRODUCT,
    "**": _POWER,
    "^": _POWER,
}
_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_TOKEN = re.compile(rf"{_NUMBER.pattern}|\*\*|[<>=!]=|[^\s\-+*/^(),<>=!\[\]:]+|\S")
_TYPOGRAPHIC = str.maketrans("\N{MINUS SIGN}\N{EN DASH}\N{MULTIPLICATION SIGN}", "--*")


@dataclass(frozen=True)
class Expression:
    """A parsed formula, held in postfix order so that a long sum needs no recursion."""

    steps: tuple[Step, ...]

    @property
    def names(self) -> set[str]:
        return {step for step in self.steps if isinstance(step, str)}

    @property
    def is_comparison(self) -> bool:
        """Whether the outermost operation compares, so that the value is only ever 0 or 1."""
        last = self.steps[-1]
        return isinstance(last, Operation) and last.name in COMPARISONS

    def evaluate(self, values: Mapping[str, ArrayLike]) -> Array:
        """The value in float64, broadcast over the names it uses; NaN or inf where undefined.

        Raises ShapeError.
        """

        def operand(step: float | str) -> Array:
            return np.asarray(values[step] if isinstance(step, str) else step, dtype=np.float64)

        with np.errstate(all="ignore"):
            return np.asarray(self.fold(operand, Operation.apply))

    def fold(self, operand: Callable[[Any], Value], apply: Callable[..., Value]) -> Value:
        """Reduce the formula: ``operand`` maps a number or a name, and ``apply`` an operation."""
        stack: list[Value] = []
        for step in self.steps:
            if isinstance(step, Operation):
                stack[-step.arity :] = [apply(step, *stack[-step.arity :])]
            else:
                stack.append(operand(step))
        return stack.pop()


def parse_expression(text: str, names: Collection[str]) -> Expression:
    """Parse a formula in `names`, which take precedence over `pi`. Raises FieldError."""
    if len(text) > MAX_LENGTH:
        raise FieldError(f"longer than the limit of {MAX_LENGTH:,} characters. Use 'python'.")
    return _Parser(compose(text).translate(_TYPOGRAPHIC), names).parse()


class _Parser:
    """A parser by precedence climbing, with Python's precedences."""

    def __init__(self, text: str, names: Collection[str]) -> None:
        self._text, self._names = text, {compose(name): name for name in names}
        self._tokens = [(match[0], match.start()) for match in _TOKEN.finditer(text)]
        self._tokens.append(("", len(text)))
        self._position = 0
        self._steps: list[Step] = []

    def parse(self) -> Expression:
        self._operation(_COMPARISON, 0)
        if self._next:
            raise self._unexpected("an operator such as '*'")
        return Expression(tuple(self._steps))

    @property
    def _next(self) -> str:
        return self._tokens[self._position][0]

    def _take(self, token: str) -> bool:
        found = self._next == token
        self._position += found
        return found

    def _emit(self, step: Step) -> None:
        """Append a step. Arithmetic on plain numbers is done now, so an overflow costs no call."""
        if isinstance(step, Operation) and step.name != "index":
            first = len(self._steps) - step.arity
            part = Expression((*self._steps[first:], step))
            if all(isinstance(term, float) for term in part.steps[:-1]) and not part.is_comparison:
                del self._steps[first:]
                step = float(part.evaluate({}))
        if isinstance(step, float) and math.isinf(step):
            raise FieldError(
                f"an infinite number in '{self._before()}'. Check its exponent or divisor."
            )
        self._steps.append(step)

    def _operation(self, weakest: int, depth: int) -> None:
        """Parse an operand, and the next operators that bind at least as tightly as `weakest`."""
        if depth > MAX_DEPTH:
            raise FieldError(f"nested deeper than the limit of {MAX_DEPTH} levels. Use 'python'.")
        self._operand(depth + 1)
        compared = False
        while self._next in _PRECEDENCE and _PRECEDENCE[self._next] >= weakest:
            operator, precedence = self._next, _PRECEDENCE[self._next]
            if compared:
                raise FieldError("comparisons do not chain. Write (a < x) * (x < b).")
            compared = precedence == _COMPARISON
            self._position += 1
            self._operation(_POWER if precedence == _POWER else precedence + 1, depth + 1)
            self._emit(Operation("^" if precedence == _POWER else operator, 2))

    def _operand(self, depth: int) -> None:
        token = self._next
        if self._take("("):
            self._operation(_COMPARISON, depth)
            self._close()
        elif self._take("-") or self._take("+"):
            self._operation(_SIGN, depth)
            self._emit(Operation("negative" if token == "-" else "positive", 1))
        elif _NUMBER.fullmatch(token):
            self._position += 1
            self._emit(float(token))
        elif token.isidentifier():
            self._position += 1
            self._emit(self._call(token, depth) if self._take("(") else self._name(token))
        else:
            raise self._unexpected("a number, a name or '('")
        while self._take("["):
            self._emit(Operation("index", 1, self._index()))

    def _index(self) -> int | tuple[int | None, int | None]:
        """Parse what follows `[`: `2]`, `-1]`, or a range such as `1:]`, counted as in Python."""
        start = self._whole_number()
        index = (start, self._whole_number()) if self._take(":") else start
        if index is None or not self._take("]"):
            raise self._unexpected("a position such as [0] or [-1], or a range such as [1:],")
        return index

    def _whole_number(self) -> int | None:
        sign = -1 if self._take("-") else 1
        if re.fullmatch("[0-9]{1,9}", token := self._next):
            self._position += 1
            return sign * int(token)
        if sign < 0:
            raise self._unexpected("a whole number")
        return None

    def _name(self, name: str) -> str | float:
        if name in self._names:
            return self._names[name]
        if name == "pi":
            return math.pi
        if name in FUNCTIONS:
            raise FieldError(f"'{name}' is a function. Write {name}(...).")
        raise FieldError(f"'{name}' is not defined.{suggest(name, [*self._names, 'pi'])}")

    def _call(self, name: str, depth: int) -> Operation:
        if name.lower() not in FUNCTIONS:
            hint = f" To multiply, write {name} * (...)." if name in self._names else ""
            raise FieldError(f"'{name}' is not a function.{hint or suggest(name, FUNCTIONS)}")
        arity = FUNCTIONS[name.lower()]
        terms = 0
        while terms == 0 or self._take(","):
            self._operation(_COMPARISON, depth)
            terms += 1
        self._close()
        if arity not in (None, terms):
            raise FieldError(f"{name} takes {arity} argument(s), got {terms}.")
        return Operation(name.lower(), terms)

    def _close(self) -> None:
        if not self._take(")"):
            raise self._unexpected("')' or an operator")

    def _before(self) -> str:
        start = self._tokens[self._position][1]
        return " ".join(self._text[max(start - 30, 0) : start].split())

    def _unexpected(self, expected: str) -> FieldError:
        token, before = self._next, self._before()
        place = f"after '{before}'" if before else "at the start"
        got = f"'{token:.30}'" if token else "the end"
        return FieldError(f"expected {expected} {place}, got {got}.")
