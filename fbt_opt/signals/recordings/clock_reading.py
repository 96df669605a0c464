"""Reading a clock's column into a timeline: its unit, its rate, and whether it is even."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fbt_opt.model import checks
from fbt_opt.model.arrays import Floats
from fbt_opt.model.errors import InputError
from fbt_opt.signals.recordings import column_names as names
from fbt_opt.signals.recordings.cells import is_number, is_two_field_clock
from fbt_opt.signals.recordings.clock import Clock, describe
from fbt_opt.signals.recordings.column_names import TIME_UNITS
from fbt_opt.signals.recordings.rate import Rate, is_same_rate
from fbt_opt.signals.recordings.recording import SAMPLE_ROWS, Blocks, Column, Recording
from fbt_opt.signals.recordings.rival_clocks import check_one_clock
from fbt_opt.signals.recordings.samples import heading_of, sample_seconds
from fbt_opt.signals.recordings.spacing import JITTER, UnevenError, is_whole, measure_spacing
from fbt_opt.signals.recordings.split_stamps import joined
from fbt_opt.signals.recordings.spool import BLOCK, Spool
from fbt_opt.signals.recordings.timeline import WITHOUT_THE_CLOCK, Timeline, uneven_timeline

_DAY = TIME_UNITS["d"]
_SHORTEST_MONTH, _LONGEST_MONTH = 28 * _DAY, 31 * _DAY
# Past this, a float cannot hold every whole number.
_LARGEST_EXACT = 2.0**53
# Fewer values than this in one turn of a counter are more likely to label channels.
_SHORTEST_TURN = 4


@dataclass(frozen=True)
class ClockOptions:
    """What the user has said about time. `strict` refuses uneven time and missing values."""

    fs: float | None = None
    time_column: object = None
    time_unit: str | None = None
    strict: bool = False

    def __post_init__(self) -> None:
        checks.flag("strict", self.strict)
        if self.fs is not None:
            checks.sample_rate(self.fs)
        if self.time_unit is not None:
            checks.choice("time_unit", self.time_unit, TIME_UNITS)


def read_clock(
    recording: Recording, clock: Clock, signals: Sequence[Column], options: ClockOptions
) -> Timeline:
    """Return the rows' places in time, with the rate if the recording gives one."""
    check_one_clock(recording.name, clock, signals)
    column = clock.column
    if column and options.time_unit and heading_of(column).is_time and len(clock.parts) == 1:
        clock = replace(clock, parts={})  # The numbers only look like dates.
    two_fields = column is not None and is_two_field_clock(column.sample[0]) and not clock.date
    if column is None or clock.parts or (column.kind == "stamp" and not two_fields):
        checks.unused(
            "unless there is a time column whose unit is in doubt", time_unit=options.time_unit
        )
    if column is None or (len(column.sample) < 2 and options.fs is not None):
        return _unclocked(recording, clock, options.fs)
    source = describe(column)
    if column.kind == "stamp" or clock.parts:
        timeline = _read_dates(recording, clock, column, signals, options)
        if not two_fields:
            return timeline
        if unit := options.time_unit:
            # The reader has taken the last field for minutes.
            return timeline.in_unit(TIME_UNITS[unit] / 60, f"{source}, in {unit}")
        timeline = replace(timeline, rate=None, seconds=None)
        doubt = "minutes or seconds in its last field"
    else:
        timeline = _read_numbers(recording, clock, column, signals, options)
        if timeline.rate or clock.counts:
            return timeline
        doubt = "seconds, milliseconds, days or samples"
    if options.fs is not None:
        return timeline
    raise InputError(f"{recording.name}: {source} may count {doubt}; give `time_unit` or `fs`")


def missing_stamp(place: str, column: Column, problem: str) -> InputError:
    """Return the refusal of a row that has no time."""
    return InputError(
        f"{place}: the value of {column.label!r} {problem}, so the row has no place in time. "
        f"Remove the row or, if the sampling is even, {WITHOUT_THE_CLOCK}"
    )


def timeline_of(
    times: Spool, place: Callable[[int], str], strict: bool, counts: bool = False
) -> Timeline:
    """Return the timeline of stamps in any unit."""
    if len(times) < 2:
        raise InputError("a sample rate needs at least two time stamps; give `fs`")
    try:
        return Timeline(spacing=measure_spacing(times, range(len(times)), place, exact=counts))
    except UnevenError as error:
        if not strict:
            return uneven_timeline(times, place, counts)
        refusal = UnevenError(f"{error.marked}; leave out `strict`, or {WITHOUT_THE_CLOCK}")
        refusal.row, refusal.fault = error.row, error.marked
        raise refusal from None


def _unclocked(recording: Recording, clock: Clock, fs: float | None) -> Timeline:
    stated = recording.stated_step
    if stated is None:
        return Timeline()
    timeline = Timeline().in_unit(stated.seconds, stated.source)
    if fs is None:
        return timeline
    assert timeline.rate is not None
    if clock.ignored or is_same_rate(timeline.rate, Rate(fs, "fs")):
        return Timeline()
    return Timeline(doubt=f"`fs` was used, but {stated.source} gives {timeline.rate.hertz:g} Hz.")


def _spooled(
    recording: Recording, column: Column, blocks: Blocks, signals: Sequence[Column] = ()
) -> tuple[Spool, Callable[[int], str]]:
    """Return the stamps, and a function that names the row of each."""
    times, numbers = Spool(), Spool()
    refusal = None
    for values, rows in blocks:
        known = np.isfinite(values)
        if refusal is None and not known.all():
            at = int(known.argmin())
            problem = "is missing" if np.isnan(values[at]) else "is not finite"
            refusal = missing_stamp(recording.place(int(rows[at])), column, problem)
            if len(times) + at < 2 or not _all_end(recording, [column, *signals], rows[at]):
                raise refusal
        times.append(values[known] if refusal else values)
        numbers.append(np.asarray(rows))
    if refusal:
        # The clock runs on through the empty rows below a channel that ends early.
        last = times.read(max(0, len(times) - SAMPLE_ROWS), len(times))
        step, blank = (last[-1] - last[0]) / (len(last) - 1), len(numbers) - len(times)
        for start in range(0, blank, BLOCK):
            times.append(last[-1] + step * (1 + np.arange(start, min(blank, start + BLOCK))))
    return times, lambda index: recording.place(int(numbers.read(index, index + 1)[0]))


def _all_end(recording: Recording, columns: Sequence[Column], row: int) -> bool:
    """Return whether a clock and its signals are all empty from `row` on."""
    blocks = (
        block
        for c in columns
        for block in (
            recording.seconds(c, None, True) if c.kind == "stamp" else recording.numbers(c)
        )
    )
    return len(columns) > 1 and all(np.isnan(values[rows >= row]).all() for values, rows in blocks)


def _joined_parts(
    recording: Recording, parts: dict[str, Column], day_first: bool
) -> tuple[Spool, Callable[[int], str]]:
    """Return the stamps that several columns hold between them, as `_spooled` does for one."""
    spools, times = {}, Spool()
    for part, column in parts.items():
        is_text = part == "date"
        blocks = (
            recording.seconds(column, None, day_first) if is_text else recording.numbers(column)
        )
        spools[part], place = _spooled(recording, column, blocks)
    top = next(iter(parts))
    firsts = {part: float(spool.read(0, 1)[0]) for part, spool in spools.items()}
    for start, block in spools[top].blocks():
        values = {part: spool.read(start, start + len(block)) for part, spool in spools.items()}
        seconds = joined(values, firsts)
        if np.isnan(seconds).any():
            raise missing_stamp(
                place(start + int(np.isnan(seconds).argmax())), parts[top], "is no date"
            )
        times.append(seconds)
    return times, place


def _read_numbers(
    recording: Recording,
    clock: Clock,
    column: Column,
    signals: Sequence[Column],
    options: ClockOptions,
) -> Timeline:
    """Read a column of numbers. The rate is left out if their unit is in doubt."""
    first = column.sample[0].strip()
    huge = first.isdigit() and is_number(first) and int(first) > _LARGEST_EXACT
    blocks = recording.offsets(column) if huge else recording.numbers(column)
    times, place = _spooled(recording, column, blocks, signals)
    turn = _turn(times) if clock.counts and not options.strict else None
    if turn:
        times = _unwrapped(times, turn)
    timeline = timeline_of(times, place, options.strict, clock.counts)
    if turn:
        note = f"{column.label!r} was taken as a counter that wraps every {turn:g}, not as time."
        timeline = replace(timeline, findings=(note, *timeline.findings))

    source, heading, stated = describe(column), heading_of(column), recording.stated_step
    step = timeline.spacing.step
    if unit := options.time_unit or names.time_unit(heading.unit):
        return timeline.in_unit(TIME_UNITS[unit], f"{source}, in {unit}")
    if clock.counts:
        # A count may be shared by several rows. If it skips evenly, rows were left out.
        return (
            timeline.in_unit(stated.seconds / min(step, 1), stated.source) if stated else timeline
        )
    start = float(first) if huge else float(times.read(0, 1)[0])
    whole = all(is_whole(time) for _, time in times.blocks())
    # A title may hold the unit, if the header was not recognised as one.
    unit_unknown = clock.guessed or names.mentions_other_unit(recording.titles)
    for unit, seconds in TIME_UNITS.items():
        if stated and math.isclose(step * seconds, stated.seconds, rel_tol=JITTER):
            return timeline.in_unit(seconds, f"{source}, in {unit} by {stated.source}")
    if heading.implies_seconds(start, step, whole) and not unit_unknown:
        return timeline.in_unit(1, f"{source}, taken as seconds")
    if options.fs is None and (unit := names.epoch_unit(start, step)):
        return timeline.in_unit(TIME_UNITS[unit], f"{source}, taken as {unit} since 1970")
    return timeline


def _turn(counts: Spool) -> float | None:
    """Return how many values a counter has, if it wraps rather than starts a new trial."""
    tops: set[float] = set()
    low, high, falls = math.inf, -math.inf, 0
    for _, count in counts.blocks(overlap=1):
        before_fall = count[:-1][np.diff(count) < 0]
        tops.update(np.unique(before_fall)[:2].tolist())
        low, high, falls = min(low, count.min()), max(high, count.max()), falls + len(before_fall)
    turn = high - low + 1
    if not falls or turn < _SHORTEST_TURN:
        return None
    full_register = math.log2(turn) % 1 == 0 or (low == 0 and math.log10(turn) % 1 == 0)
    return float(turn) if full_register or (falls > 2 and tops == {high}) else None


def _unwrapped(counts: Spool, turn: float) -> Spool:
    total, last = Spool(), counts.read(0, 1)
    for _, count in counts.blocks():
        count = np.unwrap(np.append(last, count), period=turn)[1:]
        total.append(count)
        last = count[-1:]
    return total


def _read_dates(
    recording: Recording,
    clock: Clock,
    column: Column,
    signals: Sequence[Column],
    options: ClockOptions,
) -> Timeline:
    """Read dates with the day first and with the month first, and keep the evener reading."""
    readings: dict[bool, Timeline] = {}
    errors: list[InputError] = []
    date, source = clock.date, describe(column)
    if len(clock.parts) > 1:
        source = f"the time columns {', '.join(repr(c.label) for c in clock.parts.values())}"
    one_order = column.kind == "number" or (date or column).sample[0].strip()[:4].isdigit()
    for day_first in (True,) if one_order else (True, False):
        if clock.parts:
            times, place = _joined_parts(recording, clock.parts, day_first)
        else:
            blocks = recording.seconds(column, date, day_first)
            times, place = _spooled(recording, column, blocks, signals)
        try:
            timeline = timeline_of(times, place, options.strict).in_unit(1, source)
        except InputError as error:
            errors.append(error)
            continue
        readings[day_first] = timeline
        if one_order or (not timeline.runs and timeline.spacing.step < (1 - JITTER) * _DAY):
            # Steps within one day are the same in either order.
            return timeline
    if not readings:
        # The wrong order fails at the first change of date, before the real fault.
        raise max(errors, key=lambda error: getattr(error, "row", 0))

    # The wrong order makes a jump of each change of date.
    day_first = min(readings, key=lambda k: (len(readings[k].runs), readings[k].spacing.step))
    best, other = readings[day_first], readings.get(not day_first)
    if options.fs is not None:
        fits = other and other.rate and is_same_rate(other.rate, Rate(options.fs, "fs"))
        return other if other and fits and len(other.runs) <= len(best.runs) + 1 else best
    if other and len(other.runs) == len(best.runs):
        ambiguous = not math.isclose(best.spacing.step, other.spacing.step, rel_tol=0.5)
    else:
        ambiguous = _steps_by_months(sample_seconds(date or column, not day_first))
    if not ambiguous:
        return best
    doubt = (
        f"The dates in {describe(date or column)} are regular with the day first and with the "
        f"month first. They were read with the {'day' if day_first else 'month'} first, as steps "
        f"of {best.spacing.step / _DAY:.3g} d. To settle it, give `fs` or write the year first."
    )
    return replace(best, doubt=doubt)


def _steps_by_months(seconds: Floats) -> bool:
    """Return whether dates are a fixed number of months apart, which is regular but not even."""
    steps = np.diff(seconds)
    if not len(steps) or steps.min() < _SHORTEST_MONTH:
        return False
    return bool(np.ptp(steps) <= _LONGEST_MONTH - _SHORTEST_MONTH)
