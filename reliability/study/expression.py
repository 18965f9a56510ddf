"""Arithmetic on named arrays, with a parser of its own so that no text can reach Python."""

import math
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from reliability.errors import suggest
from reliability.study.fields import FieldError, compose
from reliability.study.marginals import Array

MAX_LENGTH = 100_000
MAX_DEPTH = 100


class _Apply(NamedTuple):
    function: Callable[..., Any]
    arity: int | None  # None: any number of terms


def _fold(function: np.ufunc, *terms: Array) -> Array:
    return reduce(function, terms)


# NumPy would turn a NaN into false here, and so hide an undefined value behind a number.
def _compare(function: np.ufunc, left: Array, right: Array) -> Array:
    return np.where(np.isnan(left) | np.isnan(right), np.nan, function(left, right))


def _where(condition: Array, then: Array, otherwise: Array) -> Array:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, then, otherwise))


_OF_ONE_TERM = "sqrt exp log log10 sin cos tan asin acos atan sinh cosh tanh abs sign floor ceil"
_FUNCTIONS = {name: _Apply(getattr(np, name), 1) for name in _OF_ONE_TERM.split()} | {
    "atan2": _Apply(np.arctan2, 2),
    "min": _Apply(partial(_fold, np.minimum), None),
    "max": _Apply(partial(_fold, np.maximum), None),
    "where": _Apply(_where, 3),
}
_COMPARISON, _SUM, _PRODUCT, _SIGN, _POWER = range(5)
_OPERATORS: dict[str, tuple[int, Callable[..., Any]]] = {
    "<": (_COMPARISON, partial(_compare, np.less)),
    "<=": (_COMPARISON, partial(_compare, np.less_equal)),
    ">": (_COMPARISON, partial(_compare, np.greater)),
    ">=": (_COMPARISON, partial(_compare, np.greater_equal)),
    "==": (_COMPARISON, partial(_compare, np.equal)),
    "!=": (_COMPARISON, partial(_compare, np.not_equal)),
    "+": (_SUM, np.add),
    "-": (_SUM, np.subtract),
    "*": (_PRODUCT, np.multiply),
    "/": (_PRODUCT, np.divide),
    "**": (_POWER, np.power),
    "^": (_POWER, np.power),
}
_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_TOKEN = re.compile(rf"{_NUMBER.pattern}|\*\*|[<>=!]=|[^\s\-+*/^(),<>=!]+|\S")
_TYPOGRAPHIC = str.maketrans("\N{MINUS SIGN}\N{EN DASH}\N{MULTIPLICATION SIGN}", "--*")


@dataclass(frozen=True)
class Expression:
    """A parsed formula, held in postfix order so that a long sum needs no recursion."""

    steps: tuple[float | str | _Apply, ...]

    @property
    def is_comparison(self) -> bool:
        """Whether the outermost operation compares, so that the value is only ever 0 or 1."""
        last = self.steps[-1]
        return isinstance(last, _Apply) and getattr(last.function, "func", None) is _compare

    def evaluate(self, values: Mapping[str, ArrayLike]) -> Array:
        """The value in float64, broadcast over the names it uses; NaN or inf where undefined."""
        stack: list[Any] = []
        with np.errstate(all="ignore"):
            for step in self.steps:
                if isinstance(step, _Apply):
                    first = len(stack) - (step.arity or 0)
                    stack[first:] = [step.function(*stack[first:])]
                else:
                    value = values[step] if isinstance(step, str) else step
                    stack.append(np.asarray(value, dtype=np.float64))
        return np.asarray(stack.pop())


def parse_expression(text: str, names: Collection[str]) -> Expression:
    """Parse a formula in `names`, which take precedence over `pi`. Raises FieldError."""
    if len(text) > MAX_LENGTH:
        raise FieldError(f"longer than the limit of {MAX_LENGTH:,} characters. Use 'python'.")
    return _Parser(compose(text).translate(_TYPOGRAPHIC), names).parse()


class _Parser:
    """Precedence climbing, with Python's precedences."""

    def __init__(self, text: str, names: Collection[str]) -> None:
        self._text, self._names = text, {compose(name): name for name in names}
        self._tokens = [(match[0], match.start()) for match in _TOKEN.finditer(text)]
        self._tokens.append(("", len(text)))
        self._position = 0
        self._steps: list[float | str | _Apply] = []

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

    def _emit(self, step: float | str | _Apply) -> None:
        """Work out arithmetic on plain numbers now, so that an overflow costs no call of g."""
        if isinstance(step, _Apply):
            first = len(self._steps) - (step.arity or 0)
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
        """An operand and the operators after it that bind at least as tightly as `weakest`."""
        if depth > MAX_DEPTH:
            raise FieldError(f"nested deeper than the limit of {MAX_DEPTH} levels. Use 'python'.")
        self._operand(depth + 1)
        compared = False
        while self._next in _OPERATORS and _OPERATORS[self._next][0] >= weakest:
            precedence, function = _OPERATORS[self._next]
            if compared:
                raise FieldError("comparisons do not chain. Write (a < x) * (x < b).")
            compared = precedence == _COMPARISON
            self._position += 1
            self._operation(_POWER if precedence == _POWER else precedence + 1, depth + 1)
            self._emit(_Apply(function, 2))

    def _operand(self, depth: int) -> None:
        token = self._next
        if self._take("("):
            self._operation(_COMPARISON, depth)
            self._close()
        elif self._take("-") or self._take("+"):
            self._operation(_SIGN, depth)
            self._emit(_Apply(np.negative if token == "-" else np.positive, 1))
        elif _NUMBER.fullmatch(token):
            self._position += 1
            self._emit(float(token))
        elif token.isidentifier():
            self._position += 1
            self._emit(self._call(token, depth) if self._take("(") else self._name(token))
        else:
            raise self._unexpected("a number, a name or '('")

    def _name(self, name: str) -> str | float:
        if name in self._names:
            return self._names[name]
        if name == "pi":
            return math.pi
        if name in _FUNCTIONS:
            raise FieldError(f"'{name}' is a function. Write {name}(...).")
        raise FieldError(f"'{name}' is not defined.{suggest(name, [*self._names, 'pi'])}")

    def _call(self, name: str, depth: int) -> _Apply:
        if name.lower() not in _FUNCTIONS:
            hint = f" To multiply, write {name} * (...)." if name in self._names else ""
            raise FieldError(f"'{name}' is not a function.{hint or suggest(name, _FUNCTIONS)}")
        function, arity = _FUNCTIONS[name.lower()]
        terms = 0
        while terms == 0 or self._take(","):
            self._operation(_COMPARISON, depth)
            terms += 1
        self._close()
        if arity not in (None, terms):
            raise FieldError(f"{name} takes {arity} argument(s), got {terms}.")
        return _Apply(function, terms)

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
