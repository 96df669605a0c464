"""Which column of a recording is its clock, for files and frames alike."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from fbt_opt.model.arrays import Floats
from fbt_opt.signals.recordings import column_names as names
from fbt_opt.signals.recordings.cells import resembles_time, stamp_parts
from fbt_opt.signals.recordings.recording import Column
from fbt_opt.signals.recordings.samples import heading_of, is_date, trend
from fbt_opt.signals.recordings.split_stamps import find_parts

NO_TIME_COLUMN = "none"

_CLOCK_WORDS = re.compile(r"tim|clock|clk|tick|stamp|epoch|utc|unix|^ts$", re.IGNORECASE)


@dataclass(frozen=True)
class Clock:
    """`column` holds time, or counts samples if `counts`. `date` supplies its missing days.

    `times` and `counters` are all the columns of time and of sample numbers. A `guessed` column
    has nothing but its place to say that it is time. `parts` hold one stamp between them, and
    `rivals` might be the clock as well as `column`.
    """

    column: Column | None
    times: tuple[Column, ...]
    counters: tuple[Column, ...] = ()
    counts: bool = False
    date: Column | None = None
    guessed: bool = False
    ignored: bool = False
    parts: dict[str, Column] = field(default_factory=dict)
    rivals: tuple[Column, ...] = ()


def find_clock(
    columns: Sequence[Column], signals: Sequence[Column], named: Column | None, ignore: bool
) -> Clock:
    """Find the clock among the columns that the user has not chosen as `signals`.

    The user may have `named` it, or asked to `ignore` it.
    """
    times, counters = _candidates(columns)
    parts = find_parts([named] if named else [c for c in columns if c not in signals])
    free = [c for c in times if c not in signals and c not in parts.values()]
    times += [c for c in find_parts(columns).values() if c not in times]
    if ignore:
        known = tuple(c for c in times if c.name or c.kind == "stamp")
        frames = tuple(c for c in counters if heading_of(c).numbers_frames)
        return Clock(None, known, frames, ignored=True)
    if parts and (named or not any(map(_is_plainly_time, free))):
        return Clock(next(iter(parts.values())), tuple(times), tuple(counters), parts=parts)
    # An index of fractions is time in some unit; one of whole numbers only if its name says so.
    guesses = [c for c in columns if c.labels_rows and c.kind == "number" and _has_fractions(c)]
    others = guesses + [c for c in counters if c not in signals]
    column = named or (_finest(free) if free else next(iter(others), None))
    if column is None:
        return Clock(None, tuple(times), tuple(counters))
    dates = [c for c in times if is_date(c)] if _is_time_of_day(column) else []
    counts = not named and column in counters
    return Clock(
        column,
        tuple(times if counts else [*times, column]),
        tuple(counters),
        counts=counts,
        date=next(iter(dates), None),
        guessed=not named and column not in times + counters,
        rivals=() if named else tuple(c for c in free if c != column and not is_date(c)),
    )


def suspected_time(columns: Sequence[Column]) -> Column | None:
    """Return a column that seems to hold time, in a recording where no clock was found."""
    for column in columns:
        heading = heading_of(column)
        named = heading.may_be_time(leading=column.labels_rows) or heading.is_calendar
        if column.kind == "number":
            suspect = named and (column.labels_rows or _is_monotonic(trend(column)))
        else:
            cells = set(column.sample) - {""}
            looks_so = len(cells) > 1 and all(map(resembles_time, cells))
            suspect = named or looks_so or column.kind == "stamp"
        if suspect:
            return column
    return None


def time_advice(columns: Sequence[Column]) -> str:
    """Return the options that would make a clock of the first column that rises as one does."""
    numeric = [column for column in columns if column.kind == "number"]
    for position, column in enumerate(numeric if len(numeric) > 1 else []):
        values, heading = trend(column), heading_of(column)
        if heading.is_counter or not (position == 0 or _CLOCK_WORDS.search(column.name)):
            continue
        if names.rises(values) and (not heading.unit or names.time_unit(heading.unit)):
            step = (values[-1] - values[0]) / (len(values) - 1)
            # Most recordings are sampled between 1 Hz and 1 kHz.
            likely = "s" if step < 1 else "ms" if step < 1e3 else "us" if step < 1e6 else "ns"
            stated = names.time_unit(heading.unit)
            unit = stated or names.epoch_unit(values[0], step) or likely
            hertz = 1 / (step * names.TIME_UNITS[unit])
            doubt = f", but check that unit: it is only a guess, and means {hertz:.3g} Hz"
            return (
                f". Or, if {column.label!r} is time, give "
                f"`time_column` {shlex.quote(column.label)} `time_unit` {unit}"
                f"{'' if stated else doubt}"
            )
    return ""


def steps_by_one(column: Column) -> bool:
    """Return whether a column usually rises by 1 from row to row."""
    return bool(np.median(np.diff(trend(column))) == 1)


def describe(column: Column) -> str:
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
    ordinals = [c for c in levels + first if heading_of(c).is_counter and _advances(c)]
    counters = [c for c in ordinals if not _has_fractions(c)]
    counters += [c for c in body[1:] if _numbers_frames(c, beside_counter=bool(counters))]
    leading = levels + [c for c in body if c not in counters][:1]

    times = [c for c in columns if c.kind == "stamp"]
    times += [c for c in numeric if heading_of(c).is_time]
    times += [
        c
        for c in numeric
        if c not in times and heading_of(c).may_be_time(c in leading) and names.rises(trend(c))
    ]
    # Each channel may bring its own copy of the time column, which pandas numbers.
    stems = {_letters(c) for c in times} - {""}
    times += [c for c in numeric if c not in times and _letters(c) in stems and _advances(c)]
    if not (times or counters):
        times = [c for c in ordinals if not (c.name or c.labels_rows)]
    return sorted(times, key=lambda c: not c.labels_rows), counters


def _is_plainly_time(column: Column) -> bool:
    heading = heading_of(column)
    return column.kind == "stamp" or heading.is_time or heading.words == {"t"}


def _letters(column: Column) -> str:
    return re.sub(r"[\W\d_]", "", column.name + column.unit)


def _advances(column: Column) -> bool:
    values = trend(column)
    return names.rises(values) or names.counts(values)


def _numbers_frames(column: Column, beside_counter: bool) -> bool:
    """Return whether a column past the first numbers frames, or the parts of one."""
    heading = heading_of(column)
    if not heading.numbers_frames or _has_fractions(column):
        return False
    return names.counts(trend(column)) or (beside_counter and "sub" in heading.text.lower())


def _finest(times: list[Column]) -> Column:
    """Return the first column of time, unless it has only dates and another says more."""
    first = times[0]
    finer = next((column for column in times if not is_date(column)), first)
    if finer == first or len(set(first.sample)) < len(first.sample):
        return finer
    # Dates that never repeat are a clock by themselves, and a duration beside them is not.
    if first.labels_rows and not finer.labels_rows:
        return first
    return finer if _is_time_of_day(finer) or names.rises(trend(finer)) else first


def _is_time_of_day(column: Column) -> bool:
    return column.kind == "stamp" and stamp_parts(column.sample[0]) == (False, True)


def _has_fractions(column: Column) -> bool:
    """Return whether a column has fractions or, if it is an index, is held as floats."""
    if column.labels_rows and "." in column.sample[0]:
        return True
    return bool((trend(column) % 1 != 0).any())


def _is_monotonic(values: Floats) -> bool:
    return names.rises(values) or names.rises(-values)
