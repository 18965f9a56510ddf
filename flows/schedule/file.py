"""The schedule file."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Annotated, Any, Self
from zoneinfo import ZoneInfo, available_timezones

from prefect.client.schemas.schedules import CronSchedule, IntervalSchedule
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from flows.schedule.job import Job
from reliability.benchmarks import CATALOGUE
from reliability.comparison.file import load_comparison
from reliability.errors import StudyError, suggest
from reliability.parsing.document import read_document
from reliability.parsing.fields import FieldError, Section, compose, inside, known_spelling

_UNITS = {"s": "seconds", "m": "minutes", "h": "hours", "d": "days"}


def _read_name(name: str) -> str:
    name = compose(name)
    if not re.fullmatch(r"\w[\w.-]{0,79}", name):
        raise FieldError(f"{name!r} will not do as a name. Use up to 80 letters, digits and '-_.'.")
    return name


def _read_interval(value: Any) -> timedelta:
    # A capital M may mean months.
    match = re.fullmatch(r"([1-9][0-9]{0,4}) *([smhdSHD])", str(value).strip())
    if match is None:
        raise FieldError(
            f"expected a whole number and a unit, as in 90s, 30m, 12h or 7d; got {value!r:.60}."
        )
    return timedelta(**{_UNITS[match[2].lower()]: int(match[1])})


def _read_cron(value: str) -> str:
    try:
        return CronSchedule(cron=value).cron
    except ValueError:
        raise FieldError(
            f"{value!r:.60} is no cron expression. Give minute, hour, day, month and weekday: "
            "'30 2 * * *' is 02:30 every day."
        ) from None


def _read_timezone(name: str) -> str:
    known = sorted(available_timezones())
    if found := name if name in known else known_spelling(name, known):
        return found
    hint = suggest(name, known) if known else " Install the package tzdata."
    raise FieldError(f"unknown time zone {name!r:.60}.{hint}")


_Name = Annotated[str, AfterValidator(_read_name)]


class _EntrySpec(Job):
    cron: Annotated[str, AfterValidator(_read_cron)] | None = None
    interval: Annotated[timedelta, BeforeValidator(_read_interval)] | None = None
    timezone: Annotated[str, AfterValidator(_read_timezone)] = "UTC"

    @model_validator(mode="after")
    def _check_choices(self) -> Self:
        for first, second in (("study", "comparison"), ("cron", "interval")):
            if bool(getattr(self, first)) == bool(getattr(self, second)):
                raise FieldError(f"give either '{first}' or '{second}'.")
        if self.cron and "timezone" not in self.model_fields_set:
            raise FieldError("'cron' needs a 'timezone'. Add one, such as Europe/Berlin or UTC.")
        if self.comparison and self.overrides:
            key = next(iter(self.overrides))
            raise FieldError("overrides are for a study. Set this in the comparison file.", key)
        return self


class _ScheduleSpec(Section):
    name: _Name | None = None
    entries: Annotated[dict[_Name, _EntrySpec], Field(min_length=1)]


@dataclass(frozen=True)
class Entry:
    name: str
    job: Job
    timing: CronSchedule | IntervalSchedule


@dataclass(frozen=True)
class Schedule:
    name: str
    path: Path
    entries: list[Entry]


def load_schedule(path: Path) -> Schedule:
    """Read the file, and check every study and comparison in it without a call of g."""
    document = read_document(path)
    entries = []
    with document.locating_errors():
        spec = _ScheduleSpec.model_validate(document.data)
        for name, entry in spec.entries.items():
            with inside("entries", name):
                entries.append(Entry(name, _job(entry, path.absolute().parent), _timing(entry)))
    return Schedule(spec.name or re.sub(r"[^\w.-]", "-", path.stem), path.resolve(), entries)


def _job(entry: _EntrySpec, folder: Path) -> Job:
    try:
        if entry.comparison:
            path = folder / entry.comparison.expanduser()
            load_comparison(path)
            return Job(comparison=path)
        assert entry.study
        path = folder / Path(entry.study).expanduser()
        is_catalogued = not path.is_file() and entry.study.lower() in CATALOGUE
        job = Job(study=entry.study if is_catalogued else str(path), **entry.overrides)
        job.prepare_study()
        return job
    except StudyError as error:
        raise FieldError(str(error), "comparison" if entry.comparison else "study") from None


def _timing(entry: _EntrySpec) -> CronSchedule | IntervalSchedule:
    if entry.cron:
        return CronSchedule(cron=entry.cron, timezone=entry.timezone)
    assert entry.interval
    # Counted from a fixed Monday, so that a restart does not put off the next run.
    anchor = datetime(2024, 1, 1, tzinfo=ZoneInfo(entry.timezone))
    return IntervalSchedule(interval=entry.interval, anchor_date=anchor, timezone=entry.timezone)
