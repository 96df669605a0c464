"""Which columns of a table are signals, and which is its clock."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from fbt_opt.signals.advice import AnyValue, Refusal, Remedy
from fbt_opt.signals.clock.counters import steps_by_one, tally_counts_rows
from fbt_opt.signals.clock.dates import epoch_unit, first_readings
from fbt_opt.signals.clock.options import ClockOptions
from fbt_opt.signals.clock.split_stamps import find_parts
from fbt_opt.signals.clock.steps import sampling_step
from fbt_opt.signals.tables.cells import rises
from fbt_opt.signals.tables.column import Column
from fbt_opt.signals.tables.headings import time_unit
from fbt_opt.signals.tables.table import Table


@dataclass(frozen=True)
class Clock:
    """The `column` that holds time, or that `counts` samples.

    `parts` hold one stamp between them, if the column alone does not. `rivals` might be the clock
    as well. A clock that `is_guessed` has nothing but its place to say that it is one, and one
    that `is_named` was chosen by the user.
    """

    column: Column
    parts: dict[str, Column] = field(default_factory=dict)
    rivals: tuple[Column, ...] = ()
    counts: bool = False
    is_guessed: bool = False
    is_named: bool = False

    @property
    def description(self) -> str:
        """What a message calls the clock."""
        if len(self.parts) > 1:
            return f"the time columns {', '.join(repr(c.label) for c in self.parts.values())}"
        if self.column.is_index:
            return f"the index {self.column.name!r}" if self.column.name else "the index"
        return f"the time column {self.column.label!r}"


@dataclass(frozen=True)
class Roles:
    """A table's `signals`, which the user may have `chosen`, and its `clock` if it has one."""

    signals: list[Column]
    clock: Clock | None
    chosen: bool = True
    # A frame's columns that would be signals, if they were held as numbers.
    left_as_text: tuple[Column, ...] = ()


def assign_roles(table: Table, wanted: Sequence[Any], options: ClockOptions) -> Roles:
    """Find the signals and the clock, unless the user has named them."""
    chosen, columns = table.find("column", wanted), table.columns
    times, counters = _candidates(columns, options)
    every_part = [column for column in find_parts(columns).values() if column not in times]
    if options.ignores_time:
        clock, reserved = None, [c for c in times + every_part if c.name or c.kind == "stamp"]
        reserved += [column for column in counters if column.meaning.numbers_frames]
    else:
        if options.time_column is None:
            clock = _find_clock(columns, times, counters, chosen)
        else:
            named = table.find("time_column", [options.time_column])[0]
            clock = _named_clock(named, times, counters, options)
        reserved = times + every_part + counters + ([clock.column] if clock else [])
    numeric = [c for c in columns if c.kind == "number" and not c.is_label]
    signals = chosen or [column for column in numeric if column not in reserved]
    if not signals:
        raise _no_signal(table)
    others = (c for c in columns if c.kind == "number" and c.is_label and not c.is_index)
    left = tuple(c for c in others if c not in reserved and _has_fractions(c))
    return Roles(signals, clock, bool(chosen), left)


def _candidates(
    columns: Sequence[Column], options: ClockOptions
) -> tuple[list[Column], list[Column]]:
    """Return the columns of time and those that count samples, each with the likeliest first."""
    numeric = [c for c in columns if c.kind == "number"]
    body = [c for c in numeric if not c.is_index]
    levels = [c for c in numeric if c.is_index]
    first = body[:1] if len(body) > 1 else []
    ordinals = [c for c in levels + first if c.meaning.is_counter and _advances(c)]
    counters = [c for c in ordinals if not _has_fractions(c)]
    counters += [c for c in body[1:] if _numbers_frames(c, beside_counter=bool(counters))]
    leading = levels + [c for c in body if c not in counters][:1]

    times = [c for c in columns if c.kind == "stamp"]
    times += [c for c in numeric if c.meaning.is_time]
    likely = [c for c in numeric if c.meaning.may_be_time(c in leading) and rises(c.values)]
    times += [c for c in likely if c not in times]
    # Each channel may bring its own copy of the time column, which pandas numbers.
    stems = {_letters(c) for c in times} - {""}
    times += [c for c in numeric if c not in times and _letters(c) in stems and _advances(c)]

    others = [c for c in body if c not in counters + times]
    # With a unit of time and no other column for it, the user has said that this is time.
    if times or options.time_unit is None:
        tallies = [c for c in counters if c.meaning.is_tally and not c.is_index]
        rising = [c for c in tallies if not tally_counts_rows(c, times, others)]
        counters = [c for c in counters if c not in rising]
    if not times:
        # With no header, a first column that rises is time, unless it counts the rows.
        unnamed = [c for c in first if c in ordinals and not c.name and _may_be_time(c, options)]
        times, counters = unnamed, [c for c in counters if c not in unnamed]
    times.sort(key=lambda c: not c.is_index)
    counters.sort(key=lambda c: c.meaning.is_tally)
    return times, counters


def _find_clock(
    columns: Sequence[Column], times: list[Column], counters: list[Column], chosen: list[Column]
) -> Clock | None:
    """Return the clock among the columns that the user has not `chosen` as signals."""
    parts = find_parts([c for c in columns if c not in chosen])
    free = [c for c in times if c not in chosen and c not in parts.values()]
    if parts and not any(map(_is_plainly_time, free)):
        return Clock(next(iter(parts.values())), parts)
    if free:
        column = _finest(free)
        if own := _own_copy(column, free, chosen, columns):
            return Clock(own, _with_date(own, times))
        rivals = tuple(c for c in free if c is not column and not c.is_date)
        is_guessed = not column.name and column.kind == "number"
        return Clock(column, _with_date(column, times), rivals, is_guessed=is_guessed)
    # An index of fractions is time in some unit; one of whole numbers only if its name says so.
    for column in columns:
        if column.is_index and column.kind == "number" and _has_fractions(column):
            return Clock(column, is_guessed=True)
    return next((Clock(c, counts=True) for c in counters if c not in chosen), None)


def _named_clock(
    column: Column, times: list[Column], counters: list[Column], options: ClockOptions
) -> Clock:
    counts = column in counters and options.time_unit is None
    parts = find_parts([column]) or _with_date(column, times)
    return Clock(column, parts, counts=counts, is_named=True)


def _with_date(column: Column, times: list[Column]) -> dict[str, Column]:
    """Return the parts of a stamp, if the column has times of day and another has their dates."""
    dates = [c for c in times if c.is_date] if column.is_time_of_day else []
    return {"date": dates[0], "stamp": column} if dates else {}


def _finest(times: list[Column]) -> Column:
    """Return the first column of time, unless another is finer than its dates or stamps."""
    first = times[0]
    if not first.is_date:
        has_unit = (c for c in times if c.kind == "stamp" or time_unit(c.meaning.unit))
        exact = (c for c in has_unit if not (c.is_date or _repeats(c)) and rises(first_readings(c)))
        return next(exact, first) if _repeats(first) else first
    finer = next((column for column in times if not column.is_date), first)
    if finer is first or _repeats(first):
        return finer
    # Dates that never repeat are a clock by themselves, and a duration beside them is not.
    if first.is_index and not finer.is_index:
        return first
    return finer if finer.is_time_of_day or rises(first_readings(finer)) else first


def _repeats(column: Column) -> bool:
    return any(a == b for a, b in pairwise(column.sample) if a)


def _own_copy(
    first: Column, times: list[Column], chosen: list[Column], columns: Sequence[Column]
) -> Column | None:
    """Return the chosen signals' own time, where runs stand side by side with one each."""
    copies = [c for c in times if _letters(c) == _letters(first) and not c.is_index]
    leads = all(c.index >= first.index for c in columns if c.kind == "number")
    at_left = {max((c.index for c in copies if c.index < x.index), default=None) for x in chosen}
    for before, copy in pairwise(copies):
        if leads and at_left == {copy.index} and copy.index > before.index + 1:
            return copy
    return None


def _may_be_time(column: Column, options: ClockOptions) -> bool:
    """Steps of 1 count rows, unless they may be seconds since 1970 and no rate says otherwise."""
    is_epoch = options.fs is None and epoch_unit(column.values[0], 1) == "s"
    steps = np.diff(column.values)
    counts = steps_by_one(column.values) or (sampling_step(steps) == 1 and steps.all())
    return is_epoch or _has_fractions(column) or not counts


def _is_plainly_time(column: Column) -> bool:
    return column.kind == "stamp" or column.meaning.is_time or column.meaning.words == {"t"}


def _letters(column: Column) -> str:
    return re.sub(r"[\W\d_]", "", column.name + column.unit)


def _advances(column: Column) -> bool:
    return rises(column.values) or steps_by_one(column.values)


def _numbers_frames(column: Column, beside_counter: bool) -> bool:
    """Return whether a column past the first numbers frames, or the parts of one."""
    if not column.meaning.numbers_frames or _has_fractions(column):
        return False
    return steps_by_one(column.values) or (beside_counter and "sub" in column.name.lower())


def _has_fractions(column: Column) -> bool:
    """Return whether a column has fractions or, if it is an index, is held as floats."""
    return (column.is_index and "." in column.first_cell) or bool((column.values % 1 > 0).any())


def _no_signal(table: Table) -> Refusal:
    columns = [column for column in table.columns if not column.is_index]
    numeric = [column for column in columns if column.kind == "number"]
    remedies = [
        Remedy({"column": AnyValue(table.key(column))}, "a column of numbers is the signal")
        for column in numeric[-1:]
    ]
    for column in columns:
        cells = [cell for cell in dict.fromkeys(column.sample) if cell][:3]
        if cells and (column.kind == "text" or (column.is_label and column.kind == "number")):
            return Refusal(
                f"{table.name} has no column to work on: {column.label!r} holds text, such as "
                f"{', '.join(map(repr, cells)):.80}",
                *remedies,
                repair="leave only numbers in its cells, in one unit",
            )
    fault = f"{table.name} has no column of numbers besides times and sample numbers"
    return Refusal(fault, *remedies)
