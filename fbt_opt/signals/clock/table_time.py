"""The timeline of a table: from its clock, or from what its titles state, or from `fs`."""

from dataclasses import replace
from itertools import islice, pairwise

import numpy as np

from fbt_opt.model import checks
from fbt_opt.model.errors import InputError
from fbt_opt.signals.advice import Doubt, Remedy
from fbt_opt.signals.clock.counters import how_sampled, unwrap_counter, wrap_modulus
from fbt_opt.signals.clock.date_order import date_order
from fbt_opt.signals.clock.evidence import Sampled
from fbt_opt.signals.clock.options import EVEN_ROWS, ClockOptions
from fbt_opt.signals.clock.rate import Rate, is_same_rate
from fbt_opt.signals.clock.readings import clock_readings
from fbt_opt.signals.clock.rivals import check_not_in_turn, check_one_clock, groups_in
from fbt_opt.signals.clock.roles import Clock, Roles
from fbt_opt.signals.clock.spacing import LOST, Uneven, measure_spacing
from fbt_opt.signals.clock.stamps import Stamps
from fbt_opt.signals.clock.steps import as_stamped, find_breaks
from fbt_opt.signals.clock.time_unit import (
    declared_unit,
    evident_unit,
    in_found_unit,
    is_two_field_clock,
    unit_in_doubt,
)
from fbt_opt.signals.clock.timeline import Run, Timeline
from fbt_opt.signals.clock.timing import timeline_of, unevenness
from fbt_opt.signals.tables.headings import TIME_UNITS
from fbt_opt.signals.tables.table import Table


def table_timeline(table: Table, roles: Roles, options: ClockOptions) -> Timeline:
    """Return the rows' places in time, with the rate if the table or the user gives one."""
    clock = _checked_clock(table, roles, options)
    groups = groups_in(table, clock)
    has_steps = sum(map(len, islice(table.blocks(), 2))) > 1
    if clock is None or not has_steps or (groups and clock.counts):
        timeline = _cut_at_text(table, _stated(table, Timeline(), options))
    else:
        timeline = _clocked(table, clock, roles, options, groups)
    timeline = timeline.doubting(groups) if groups else timeline
    if options.fs is None:
        return timeline
    given, measured = Rate(options.fs, "fs"), timeline.rate
    if measured and not is_same_rate(measured, given):
        raise Doubt(
            f"`fs` must agree with {measured.source}, which gives {measured.hertz:.9g} Hz; "
            f"got {options.fs:g}",
            Remedy({"fs": None}),
            EVEN_ROWS,
        )
    return timeline.at(given)


def _checked_clock(table: Table, roles: Roles, options: ClockOptions) -> Clock | None:
    """Return the clock, once it is known to be the only one and to need any `time_unit`."""
    clock = roles.clock
    if clock:
        check_one_clock(table, clock, roles.signals)
        if options.time_unit and clock.column.meaning.is_time and len(clock.parts) == 1:
            clock = replace(clock, parts={})  # The numbers only look like dates.
    is_in_seconds = clock and clock.column.kind == "stamp" and not is_two_field_clock(clock.column)
    is_empty = clock is None and next(table.blocks(), None) is None
    if (clock is None or clock.parts or is_in_seconds) and not is_empty:
        reason = "unless there is a time column whose unit is in doubt"
        checks.unused(reason, time_unit=options.time_unit)
    return clock


def _clocked(
    table: Table, clock: Clock, roles: Roles, options: ClockOptions, groups: str | None
) -> Timeline:
    order = date_order(table, clock.parts.get("date", clock.column), options.fs)
    times = clock_readings(table, clock, roles.signals, order.first)
    # One column of several cannot be named for them all.
    is_trusted = clock.is_named or (len(clock.parts) > 1 and "stamp" not in clock.parts)
    believe = Remedy({"time_column": table.key(clock.column)}, "the rows were sampled as it says")
    stamps = Stamps(times, table, roles.signals, None if is_trusted else believe)
    # Groups in turn would pass for a coarse clock, so among groups time must be even.
    if groups and isinstance(fault := measure_spacing(times, range(len(times))), Uneven):
        raise InputError(f"{unevenness(stamps, fault)}. {groups}")
    check_not_in_turn(table, clock.column)

    if clock.column.kind == "stamp" or clock.parts:
        timeline = _of_dates(stamps, clock, options)
    elif clock.counts:
        timeline = _of_counter(stamps, clock, options)
    else:
        timeline = _of_numbers(stamps, clock, options)
    timeline = timeline.noting(order.note) if order.note else timeline
    return timeline.doubting(order.doubt) if order.doubt else timeline


def _of_dates(stamps: Stamps, clock: Clock, options: ClockOptions) -> Timeline:
    """Read stamps, which are in seconds, though 01:30 has been taken to end in minutes."""
    if clock.parts or not is_two_field_clock(clock.column):
        return timeline_of(stamps, options.strict, 1).in_unit(1, clock.description)
    timeline = timeline_of(stamps, options.strict, None)
    unit, step = options.time_unit, timeline.spacing.step
    if unit is None and options.fs is None:
        raise unit_in_doubt(stamps.table, clock, "minutes or seconds in its last field", 1 / step)
    # The two readings differ by a factor of 60, and `fs` picks the nearer.
    unit = unit or ("s" if step * (options.fs or 0) > np.sqrt(60) else "min")
    return timeline.in_unit(TIME_UNITS[unit] / 60, f"{clock.description}, in {unit}")


def _of_counter(stamps: Stamps, clock: Clock, options: ClockOptions) -> Timeline:
    """Read a counter, which may wrap. With no unit it gives no rate, but shows lost samples."""
    modulus = None if options.strict else wrap_modulus(stamps.times)
    if modulus:
        stamps = replace(stamps, times=unwrap_counter(stamps.times, modulus))
    if declared_unit(clock.column, options):
        timeline = _of_numbers(stamps, clock, options)
    elif counted := _if_it_times_the_rows(stamps, clock, options, is_exact=True):
        timeline = _at_stated_step(counted, stamps.table, clock, options)
    else:
        return _evenly(stamps, clock, options)
    if not modulus:
        return timeline
    label = clock.column.label
    return timeline.noting(
        f"{label!r} was taken as a counter that wraps every {modulus:g}, not as time."
    )


def _at_stated_step(
    counted: Timeline, table: Table, clock: Clock, options: ClockOptions
) -> Timeline:
    """A count may be shared by several rows. If it skips evenly, rows were left out."""
    stated, step = table.stated_step, counted.spacing.step
    if stated is None:
        return counted
    timeline = counted.in_unit(stated.seconds / min(step, 1), stated.source)
    doubt = (
        f"{clock.column.label!r} rises by {step:.3g} a row, so {stated.source} was taken to be "
        "that of its count. If it is that of the rows, give `time_column` none."
    )
    return timeline.doubting(doubt) if step > LOST and options.fs is None else timeline


def _of_numbers(stamps: Stamps, clock: Clock, options: ClockOptions) -> Timeline:
    """Read a column of time whose unit may have to be found."""
    if unit := declared_unit(clock.column, options):
        timeline = timeline_of(stamps, options.strict, unit.seconds)
        return timeline.in_unit(unit.seconds, f"{clock.description}, {unit.reason}")
    moving = stamps.steps[stamps.steps > 0]
    likely = evident_unit(stamps, clock, float(np.median(moving))) if len(moving) else None
    if likely or not clock.is_guessed:
        timeline = timeline_of(stamps, options.strict, likely.seconds if likely else None)
    elif guessed := _if_it_times_the_rows(stamps, clock, options, is_exact=False):
        timeline = guessed
    else:
        return _evenly(stamps, clock, options)
    return in_found_unit(timeline, stamps, clock, options.fs)


def _if_it_times_the_rows(
    stamps: Stamps, clock: Clock, options: ClockOptions, is_exact: bool
) -> Timeline | None:
    """Read a column that is not named as time. Return None if it does not time the rows."""
    sampled = Sampled.AS_STAMPED if options.strict else how_sampled(stamps, clock.column)
    if sampled is Sampled.EVENLY:
        return None
    timeline = timeline_of(stamps, options.strict, None, is_exact)
    doubt = (
        f"{clock.column.label!r} often skips, which was taken for lost samples, though the signals "
        "do not show it. If none were lost, give `time_column` none."
    )
    return timeline if sampled else timeline.doubting(doubt)


def _evenly(stamps: Stamps, clock: Clock, options: ClockOptions) -> Timeline:
    """Take the rows as even through a clock's short skips, but not through its pauses."""
    pauses, restarts = find_breaks(stamps.times, as_stamped(stamps.steps, True), is_exact=True)
    edges = sorted([0, *pauses, *restarts, len(stamps.times)])
    note = (
        f"{clock.column.label!r} skips, but the signals run on evenly through its skips, so the "
        "rows were taken as evenly sampled."
    )
    timeline = _cut(Timeline(), edges, f"The jumps of {clock.column.label!r}")
    return _stated(stamps.table, timeline.noting(note), options)


def _stated(table: Table, timeline: Timeline, options: ClockOptions) -> Timeline:
    """Return a timeline of even rows at any step that is stated, unless `fs` overrules it."""
    stated = table.stated_step
    if stated is None:
        return timeline
    timed = timeline.in_unit(stated.seconds, stated.source)
    if options.fs is None or stated.is_exact:
        return timed
    assert timed.rate is not None
    if options.ignores_time or is_same_rate(timed.rate, Rate(options.fs, "fs")):
        return timeline
    return timeline.doubting(f"`fs` was used, but {stated.source} gives {timed.rate.hertz:g} Hz.")


def _cut_at_text(table: Table, timeline: Timeline) -> Timeline:
    """With no clock, only a line of text among the data shows where a new run starts."""
    count = sum(map(len, table.blocks())) if table.breaks else 0
    edges = sorted({0, count, *(each.index for each in table.breaks if each.index < count)})
    return _cut(timeline, edges, "Lines of text")


def _cut(timeline: Timeline, edges: list[int], cause: str) -> Timeline:
    runs = [Run(range(*ends)) for ends in pairwise(edges)]
    if len(runs) < 2:
        return timeline
    note = f"{cause} cut the data into {len(runs):,} runs; the filter starts afresh in each."
    return replace(timeline, runs=runs).noting(note)
