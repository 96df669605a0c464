"""Which column of a recording is its clock, and what rate it shows, for files and frames alike."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fbt_opt.model import checks
from fbt_opt.model.arrays import Floats
from fbt_opt.model.errors import InputError
from fbt_opt.recordings import column_names as names
from fbt_opt.recordings.cells import (
    StampReader,
    is_number,
    is_two_field_clock,
    resembles_time,
    stamp_parts,
)
from fbt_opt.recordings.column_names import TIME_UNITS, Heading
from fbt_opt.recordings.rate import Rate, is_same_rate
from fbt_opt.recordings.recording import Column, Recording
from fbt_opt.recordings.spacing import JITTER, Spacing, UnevenError, measure_spacing

NO_TIME_COLUMN = "none"

_DAY = TIME_UNITS["d"]
_SHORTEST_MONTH, _LONGEST_MONTH = 28 * _DAY, 31 * _DAY


@dataclass(frozen=True)
class Clock:
    """`column` holds time, or counts samples if `counts`. `date` supplies its missing days.

    `times` and `counters` are all the columns of time and of sample numbers. A `guessed` column
    has nothing but its place to say that it is time.
    """

    column: Column | None
    times: tuple[Column, ...]
    counters: tuple[Column, ...] = ()
    counts: bool = False
    date: Column | None = None
    guessed: bool = False


def find_clock(
    columns: Sequence[Column], signals: Sequence[Column], named: Column | None, ignore: bool
) -> Clock:
    """Find the clock among the columns that the user has not chosen as `signals`.

    The user may have `named` it, or asked to `ignore` it.
    """
    times, counters = _candidates(columns)
    if ignore:
        return Clock(None, tuple(c for c in times if c.name or c.kind == "stamp"))
    free = [c for c in times if c not in signals]
    # An index of fractions is time in some unit; one of whole numbers only if its name says so.
    guesses = [c for c in columns if c.labels_rows and c.kind == "number" and _has_fractions(c)]
    others = guesses + [c for c in counters if c not in signals]
    column = named or (_finest(free) if free else next(iter(others), None))
    if column is None:
        return Clock(None, tuple(times), tuple(counters))
    dates = [c for c in times if _is_date(c)] if _is_time_of_day(column) else []
    counts = not named and column in counters
    return Clock(
        column,
        tuple(times if counts else [*times, column]),
        tuple(counters),
        counts=counts,
        date=next(iter(dates), None),
        guessed=not named and column not in times + counters,
    )


def clock_rate(
    recording: Recording, clock: Clock, time_unit: str | None, fs: float | None
) -> Rate | None:
    """Check that the clock ticks evenly, and return the rate if the recording states one."""
    column = clock.column
    two_fields = column is not None and is_two_field_clock(column.sample[0]) and not clock.date
    if column is None or (column.kind == "stamp" and not two_fields):
        checks.unused("unless there is a time column whose unit is in doubt", time_unit=time_unit)
    if column is None or (len(column.sample) < 2 and fs is not None):
        return None
    source, heading = _describe(column), _heading(column)
    if column.kind == "stamp":
        rate = _stamp_rate(recording, column, clock.date, fs)
        if not two_fields:
            return rate
        if time_unit:
            # The reader has taken the last field for minutes.
            spacing = _stamp_spacing(recording, column, None, day_first=True)
            return spacing.rate(TIME_UNITS[time_unit] / 60, f"{source}, in {time_unit}")
        doubt = "minutes or seconds in its last field"
    else:
        spacing = measure_spacing(recording.numbers(column), recording.place, exact=clock.counts)
        if unit := time_unit or names.time_unit(heading.unit):
            return spacing.rate(TIME_UNITS[unit], f"{source}, in {unit}")
        if clock.counts:
            increment = float(recording.settings.get("increment", "0").replace(",", "."))
            return spacing.rate(increment, "the Increment in the header") if increment > 0 else None
        # A title may hold the unit, if the header was not recognised as one.
        unit_unknown = clock.guessed or names.mentions_other_unit(recording.titles)
        if heading.implies_seconds(spacing) and not unit_unknown:
            return spacing.rate(1, f"{source}, taken as seconds")
        doubt = "seconds, milliseconds, days or samples"
    if fs is not None:
        return None
    raise InputError(f"{recording.name}: {source} may count {doubt}; give `time_unit` or `fs`")


def suspected_time(columns: Sequence[Column]) -> Column | None:
    """Return a column that seems to hold time, in a recording where no clock was found."""
    for column in columns:
        heading = _heading(column)
        named = heading.may_be_time(leading=column.labels_rows) or heading.is_calendar
        if column.kind == "number":
            suspect = named and (column.labels_rows or _is_monotonic(_trend(column)))
        else:
            cells = set(column.sample) - {""}
            looks_so = len(cells) > 1 and all(map(resembles_time, cells))
            suspect = named or looks_so or column.kind == "stamp"
        if suspect:
            return column
    return None


def steps_by_one(column: Column) -> bool:
    """Return whether a column usually rises by 1 from row to row."""
    return bool(np.median(np.diff(_trend(column))) == 1)


def _describe(column: Column) -> str:
    """Return what a message calls a column of time."""
    if column.labels_rows:
        return f"the index {column.name!r}" if column.name else "the index"
    return f"the time column {column.label!r}"


def _candidates(columns: Sequence[Column]) -> tuple[list[Column], list[Column]]:
    """Return the columns of time, likeliest first, and those that count samples."""
    numeric = [c for c in columns if c.kind == "number"]
    body = [c for c in numeric if not c.labels_rows]
    levels = [c for c in numeric if c.labels_rows]
    first = body[:1] if len(body) > 1 else []
    ordinals = [c for c in levels + first if _heading(c).is_counter and names.rises(_trend(c))]
    counters = [c for c in ordinals if not _has_fractions(c)]
    leading = levels + [c for c in body if c not in counters][:1]

    times = [c for c in columns if c.kind == "stamp"]
    times += [c for c in numeric if _heading(c).is_time]
    times += [
        c
        for c in numeric
        if c not in times and _heading(c).may_be_time(c in leading) and names.rises(_trend(c))
    ]
    if not (times or counters):
        times = [c for c in ordinals if not (c.name or c.labels_rows)]
    return sorted(times, key=lambda c: not c.labels_rows), counters


def _finest(times: list[Column]) -> Column:
    """Return the first column of time, unless it has only dates and another says more."""
    first = times[0]
    finer = next((column for column in times if not _is_date(column)), first)
    if finer == first or len(set(first.sample)) < len(first.sample):
        return finer
    # Dates that never repeat are a clock by themselves, and a duration beside them is not.
    if first.labels_rows and not finer.labels_rows:
        return first
    return finer if _is_time_of_day(finer) or names.rises(_trend(finer)) else first


def _stamp_rate(
    recording: Recording, column: Column, date: Column | None, fs: float | None
) -> Rate:
    """Read dates with the day first and with the month first, and keep the even reading."""
    rates: dict[bool, Rate] = {}
    errors: list[UnevenError] = []
    for day_first in (True, False):
        try:
            spacing = _stamp_spacing(recording, column, date, day_first)
        except UnevenError as error:
            errors.append(error)
            continue
        rates[day_first] = spacing.rate(1, _describe(column))
        if spacing.step < (1 - JITTER) * _DAY:
            # Steps within one day are the same in either order.
            return rates[day_first]
    if not rates:
        # The wrong order fails at the first change of date, before the real fault.
        raise max(errors, key=lambda error: error.row)

    day_first = max(rates, key=lambda order: rates[order].hertz)
    rate, other = rates[day_first], rates.get(not day_first)
    if fs is not None:
        given = Rate(checks.sample_rate(fs), "fs")
        return other if other and is_same_rate(other, given) else rate
    if other:
        ambiguous = not is_same_rate(rate, other)
    else:
        ambiguous = _steps_by_months(_sample_seconds(date or column, not day_first))
    if not ambiguous:
        return rate
    doubt = (
        f"The dates in {_describe(date or column)} are regular with the day first and with the "
        f"month first. They were read with the {'day' if day_first else 'month'} first, as steps "
        f"of {1 / rate.hertz / _DAY:.3g} d. To settle it, give `fs` or write the year first."
    )
    return Rate(rate.hertz, rate.source, rate.uncertainty, doubt)


def _stamp_spacing(
    recording: Recording, column: Column, date: Column | None, day_first: bool
) -> Spacing:
    return measure_spacing(recording.seconds(column, date, day_first), recording.place)


def _steps_by_months(seconds: Floats) -> bool:
    """Return whether dates are a fixed number of months apart, which is regular but not even."""
    steps = np.diff(seconds)
    if not len(steps) or steps.min() < _SHORTEST_MONTH:
        return False
    return bool(np.ptp(steps) <= _LONGEST_MONTH - _SHORTEST_MONTH)


def _heading(column: Column) -> Heading:
    return Heading.of(column.name, column.unit)


def _is_date(column: Column) -> bool:
    return column.kind == "stamp" and stamp_parts(column.sample[0]) == (True, False)


def _is_time_of_day(column: Column) -> bool:
    return column.kind == "stamp" and stamp_parts(column.sample[0]) == (False, True)


def _has_fractions(column: Column) -> bool:
    """Return whether a column has fractions or, if it is an index, is held as floats."""
    if column.labels_rows and "." in column.sample[0]:
        return True
    return bool((_trend(column) % 1 != 0).any())


def _is_monotonic(values: Floats) -> bool:
    return names.rises(values) or names.rises(-values)


def _trend(column: Column) -> Floats:
    """Return the first values of a column, well enough to see which way they go."""
    if column.kind == "stamp":
        return _sample_seconds(column, day_first=True)
    texts = (cell.replace("−", "-") for cell in column.sample if is_number(cell))
    return np.array(
        [re.sub(r"[.,](?=.*[.,])|[^\d.,eE+-]", "", x).replace(",", ".") for x in texts], float
    )


def _sample_seconds(column: Column, day_first: bool) -> Floats:
    """Return the first stamps of a column in seconds, or none if one cannot be read."""
    try:
        return StampReader("", day_first).read(column.sample, range(len(column.sample)), "")
    except InputError:
        return np.empty(0)
