"""The `fit` of a variable: its sample, and the maximum likelihood estimates from it."""

import math
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, model_validator
from scipy import stats

from reliability.arrays import Array
from reliability.errors import StudyError, suggest
from reliability.inputs.marginals.distributions import FAMILIES, scipy_keys
from reliability.parsing.fields import FieldError, Label, Number, Numbers, Section, is_listed
from reliability.parsing.paths import locate
from reliability.tables.cells import MAX_ROWS, Table, read_table
from reliability.tables.units import split_title

FEWEST_VALUES = 5
_SUMMARY = re.compile(
    r"((grand |sub)?total|sum(me)?|mean|average|avg|mittelwert|moyenne|std|stdev|count):?",
    re.IGNORECASE,
)
_FROM_LOC = "exponential", "rayleigh", "weibull", "frechet", "gamma"


def _refuse_position(column: Any) -> Any:
    if not isinstance(column, str):
        raise FieldError("give the column's name in the header, in quotes if that is a number.")
    return column


class Fit(Section):
    """A column of a table, or the `values` themselves.

    A stored study holds the values and the `estimates`, and so never reads the file again.
    """

    file: str | None = None
    sheet: Label | None = None
    column: Annotated[Label, BeforeValidator(_refuse_position)] | None = None
    values: Numbers | None = None
    estimates: dict[str, Number] | None = None

    @model_validator(mode="wrap")
    @classmethod
    def _read_bare_values(cls, data: Any, handler: Any) -> Any:
        if isinstance(data, Mapping) and isinstance(data.get("file"), Path):
            data = {**data, "file": str(data["file"])}
        return handler({"values": data} if is_listed(data) else data)

    def resolved(
        self, family: str, fixed: Mapping[str, float], unit: str | None, folder: Path
    ) -> Self:
        """A copy with the values and the estimates. `fixed` are the parameters given beside it."""
        if self.estimates is not None:
            return self
        path = locate(self.file, folder).resolve() if self.file else None
        values = self._read(path, unit) if self.values is None else self.values
        estimates = _estimates(family, np.array(values), fixed)
        found = {"file": path and str(path), "values": values, "estimates": estimates}
        return self.model_copy(update=found)

    def _read(self, path: Path | None, unit: str | None) -> list[float]:
        if path is None or self.column is None:
            raise FieldError("give a 'file', and the name in the header of its 'column'.")
        try:
            table = read_table(path, [self.column], sheet=self.sheet)
            titles = list(enumerate(table.header))
            found = [at for at, title in titles if title == self.column] or [
                at for at, title in titles if title.casefold() == self.column.casefold()
            ]
            if len(found) != 1:
                hint = " Keep one." if found else suggest(self.column, table.header)
                message = f"{len(found) or 'no'} columns '{self.column}'.{hint}"
                raise table.error(table.header_line, message)
            (at,) = found
            if self.column.endswith("]"):
                table.units.setdefault(at, split_title(self.column)[1])
            table.check_unit(at, unit)
            marks = table.decimal_marks([at])[at]
            values = {
                line: table.number(line, at, marks) for line, row in table.rows.items() if row[at]
            }
            _refuse_summaries(table, values)
            return list(values.values())
        except StudyError as error:
            raise FieldError(str(error)) from None


def _refuse_summaries(table: Table, values: Mapping[int, float]) -> None:
    """Refuse a row with a total or a mean, which would pass for one of the sample's values."""
    lines, numbers = list(values), list(values.values())
    labelled = [line for line in lines if any(map(_SUMMARY.fullmatch, table.rows[line]))]
    # If the first row has such a word too, it is one of the table's usual labels.
    found = [] if labelled[:1] == lines[:1] else labelled
    *others, last = numbers or [0.0]
    is_total = math.isclose(last, sum(others), rel_tol=1e-4)
    if is_total and len(others) >= FEWEST_VALUES and min(others) > 0:
        found.append(lines[-1])
    if found:
        raise table.error(found[0], "this row seems to sum up the others. Move it, or delete it.")


def _estimates(family: str, x: Array, fixed: Mapping[str, float]) -> dict[str, float]:
    if not FEWEST_VALUES <= len(x) <= MAX_ROWS:
        raise FieldError(f"a fit takes {FEWEST_VALUES} to {MAX_ROWS:,} values; got {len(x)}.")
    if not np.ptp(x):
        raise FieldError("all the values are equal. Write a constant as 'K: 1.5'.")
    if family in ("discrete", "triangular"):
        raise FieldError(f"{family} cannot be fitted. Give its own parameters.")
    allowed = {"loc"} if family in _FROM_LOC or family not in FAMILIES else set()
    allowed |= {"lower", "upper"} if family == "beta" else set()
    if extra := sorted(fixed.keys() - allowed):
        raise FieldError(f"the fit estimates the parameters. Remove '{extra[0]}', or 'fit'.")
    _check_range(family, x, fixed)
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            estimates = _maximum_likelihood(family, x, fixed)
    except (RuntimeError, ValueError) as error:
        raise FieldError(f"{family} could not be fitted to these values: {error}") from None
    return {key: float(value) for key, value in estimates.items() if key not in fixed}


def _check_range(family: str, x: Array, fixed: Mapping[str, float]) -> None:
    start = fixed.get("loc", fixed.get("lower", 0.0))
    possible = np.ones(len(x), bool)
    if family in ("exponential", "poisson"):
        possible = (x >= start) & (x % 1 == 0 if family == "poisson" else True)
    elif family in ("lognormal", "beta", *_FROM_LOC):
        possible = (x > start) & (x < fixed.get("upper", 1.0 if family == "beta" else np.inf))
    if not possible.all():
        raise FieldError(
            f"this {family} distribution cannot take the value {x[possible.argmin()]:g}. Correct "
            "the sample, or choose another distribution."
        )


def _maximum_likelihood(family: str, x: Array, fixed: Mapping[str, float]) -> dict[str, Any]:
    excess = x - fixed.get("loc", 0.0)
    match family:
        case "normal":
            return {"mean": x.mean(), "std": x.std()}
        case "lognormal":
            return {"log_mean": np.log(x).mean(), "log_std": np.log(x).std()}
        case "uniform":
            return {"lower": x.min(), "upper": x.max()}
        case "poisson" | "exponential":
            return {"mean": x.mean()}
        case "gumbel":
            return dict(zip(("loc", "scale"), _gumbel(x), strict=True))
        case "weibull" | "frechet":
            # Their logarithms are Gumbel variables, whose likelihood has one maximum.
            sign = 1 if family == "frechet" else -1
            loc, scale = _gumbel(sign * np.log(excess))
            return {"shape": 1 / scale, "scale": np.exp(sign * loc)}
        case "gev":
            start, unit = _gumbel(x)
            c, loc, scale = stats.genextreme.fit((x - start) / unit, 0.01, loc=0.0, scale=1.0)
            if abs(c) >= 1:
                raise ValueError(f"its shape would be {-c:.2g}. Use gumbel, or more values.")
            return {"loc": start + unit * loc, "scale": unit * scale, "shape": -c}
        case "gamma":
            shape, _, scale = stats.gamma.fit(excess, floc=0)
            return {"shape": shape, "scale": scale}
        case "rayleigh":
            return {"scale": stats.rayleigh.fit(excess, floc=0)[1]}
        case "beta":
            lower, upper = fixed.get("lower", 0.0), fixed.get("upper", 1.0)
            a, b, _, _ = stats.beta.fit(x, floc=lower, fscale=upper - lower)
            return {"a": a, "b": b}
    held = {f"f{key}": value for key, value in fixed.items()}
    return dict(zip(scipy_keys(family), getattr(stats, family).fit(x, **held), strict=True))


def _gumbel(x: Array) -> tuple[float, float]:
    """Fit a Gumbel's loc and scale in standard units, since scipy's tolerances are absolute."""
    loc, scale = stats.gumbel_r.fit((x - x.mean()) / x.std())
    return x.mean() + x.std() * loc, x.std() * scale
