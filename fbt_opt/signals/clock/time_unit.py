"""The unit of a clock that holds plain numbers, and what to suggest where none was found."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fbt_opt.signals.advice import Doubt, Remedy
from fbt_opt.signals.clock.counters import steps_by_one
from fbt_opt.signals.clock.dates import epoch_unit
from fbt_opt.signals.clock.options import ANY_RATE, ANY_UNIT, EVEN_ROWS, ClockOptions
from fbt_opt.signals.clock.rate import Rate, is_same_rate
from fbt_opt.signals.clock.roles import Clock
from fbt_opt.signals.clock.spacing import JITTER, is_whole
from fbt_opt.signals.clock.stamps import Stamps
from fbt_opt.signals.clock.steps import sampling_step
from fbt_opt.signals.clock.timeline import Run, Timeline
from fbt_opt.signals.spool import BLOCK, Spool
from fbt_opt.signals.tables.cells import resembles_time, rises
from fbt_opt.signals.tables.column import Column
from fbt_opt.signals.tables.headings import TIME_UNITS, time_unit
from fbt_opt.signals.tables.table import Table


@dataclass(frozen=True)
class Unit:
    """A key of TIME_UNITS, and how a message says that the clock is in it."""

    name: str
    reason: str

    @property
    def seconds(self) -> float:
        return TIME_UNITS[self.name]


def declared_unit(column: Column, options: ClockOptions) -> Unit | None:
    """Return the unit that the user or the column's heading gives."""
    name = options.time_unit or time_unit(column.meaning.unit)
    return Unit(name, f"in {name}") if name else None


def evident_unit(stamps: Stamps, clock: Clock, step: float) -> Unit | None:
    """Return the unit that the size of the stamps and of their usual `step` shows."""
    start = float(clock.column.values[0]) if len(clock.column.values) else 0.0
    if _are_seconds(stamps, clock, start, step):
        return Unit("s", "taken as seconds")
    name = epoch_unit(start, step)
    return Unit(name, f"taken as {name} since 1970") if name else None


def in_found_unit(timeline: Timeline, stamps: Stamps, clock: Clock, fs: float | None) -> Timeline:
    """Return the timeline in the unit that `fs`, a stated step or the stamps themselves show."""
    step, stated = timeline.spacing.step, stamps.table.stated_step
    unit = evident_unit(stamps, clock, step)
    if (
        fs is not None
        and not unit
        and (math.isclose(step, 1) or (clock.is_guessed and timeline.is_even))
    ):
        note = f"{clock.column.label!r} was taken to number the samples, in steps of {step:.6g}."
        return timeline if math.isclose(step, 1) else timeline.noting(note)
    for seconds in TIME_UNITS.values():
        if fs is not None and (fitted := _at_rate(timeline, stamps, seconds, fs)):
            return fitted
    for name, seconds in TIME_UNITS.items():
        if stated and math.isclose(step * seconds, stated.seconds, rel_tol=JITTER):
            return timeline.in_unit(seconds, f"{clock.description}, in {name} by {stated.source}")
    if unit:
        return timeline.in_unit(unit.seconds, f"{clock.description}, {unit.reason}")
    if fs is not None:
        return _in_own_ticks(timeline, stamps, clock, fs)
    if clock.is_guessed and not clock.column.is_index and is_whole(stamps.first_times):
        # The column may as well count samples, so a rate from anywhere will do.
        return timeline.in_unit(stated.seconds / step, stated.source) if stated else timeline
    raise unit_in_doubt(stamps.table, clock, "seconds, milliseconds, days or samples", 1 / step)


def unit_in_doubt(table: Table, clock: Clock, units: str, fs: float) -> Doubt:
    """Return the refusal of a clock that may count any of `units`, and has `fs` in one of them."""
    fault = f"{table.name}: {clock.description} may count {units}"
    return Doubt(
        fault, Remedy({"time_unit": ANY_UNIT}), Remedy({"fs": replace(ANY_RATE, example=fs)})
    )


def is_two_field_clock(column: Column) -> bool:
    """Return whether a column's stamps are like 01:30, which may end in minutes or in seconds."""
    return bool(re.fullmatch(r"\d+:\d\d", column.first_cell))


def _at_rate(timeline: Timeline, stamps: Stamps, seconds: float, fs: float) -> Timeline | None:
    """Return the timeline in a unit of `seconds`, if its rate is then near `fs`."""
    fitted, given = timeline.in_unit(seconds, "fs"), Rate(fs, "fs")
    assert fitted.rate is not None
    if is_same_rate(fitted.rate, given):
        return fitted.at(given)
    if not math.isclose(fitted.rate.hertz, fs, rel_tol=JITTER):
        return None
    # The stamps are even, but a little off the nominal rate. Their step stays, and the grid moves.
    rows, step, times = range(len(stamps.times)), timeline.spacing.step, Spool()
    for start in rows[::BLOCK]:
        times.append(step * np.array(rows[start : start + BLOCK]))
    runs = [Run(rows, timeline.spacing)]
    return replace(fitted, runs=runs, times=times, step_range=(step, step)).at(given)


# If a unit of time gives a rate within this factor of `fs`, it is a likely reading too.
_NEAR_RATE = 4
_ALIKE_SHARE = 0.9


def _in_own_ticks(timeline: Timeline, stamps: Stamps, clock: Clock, fs: float) -> Timeline:
    """Take one sample's step as 1/fs, where no unit of time gives that. Refuse if in doubt."""
    step = timeline.spacing.step
    nearest = min(TIME_UNITS, key=lambda name: abs(math.log(step * TIME_UNITS[name] * fs)))
    hertz = 1 / (step * TIME_UNITS[nearest])
    # Unless nearly all steps are alike, or multiples of one, nothing shows which lasts 1/fs.
    steps = stamps.steps[stamps.steps >= 0]
    are_alike = np.mean(np.abs(steps / step - 1) < 0.5) >= _ALIKE_SHARE
    is_regular = timeline.is_even or are_alike or sampling_step(steps) is not None
    if is_regular and not 1 / _NEAR_RATE < hertz / fs < _NEAR_RATE:
        return timeline.noting(
            f"No unit of time gives {fs:g} Hz, so {clock.description} was taken to count "
            f"{step * fs:.6g} ticks a second."
        )
    raise Doubt(
        f"{stamps.table.name}: no unit of time makes {clock.description} agree with a rate of "
        f"{fs:g} Hz, and stamps are never stretched to fit",
        Remedy({"fs": None, "time_unit": nearest}, f"it is in {nearest}"),
        EVEN_ROWS,
    )


_SPREADSHEET_DAYS = 20_000, 80_000
_ROUND_STEPS = ("1.00", "1.50", "2.00", "2.50", "3.00", "5.00", "6.00")


def _are_seconds(stamps: Stamps, clock: Clock, start: float, step: float) -> bool:
    """Return whether stamps have fractions, and nothing suggests a unit other than the second."""
    column, heading = clock.column, clock.column.meaning
    has_odd_name = heading.mentions_time and not heading.is_time
    is_any_index = column.is_index and clock.is_guessed
    # A title may hold the unit, if the header was not recognised as one.
    titles = re.findall(r"[^\W\d_]{2,}", " ".join(stamps.table.titles))
    if heading.unit or has_odd_name or is_any_index or set(map(time_unit, titles)) - {None, "s"}:
        return False
    # Spreadsheets count days, from midnight or from 1900, and astronomers from long before.
    round_in_days = f"{86_400 * step:.2e}"[:4] in _ROUND_STEPS
    in_days = _SPREADSHEET_DAYS[0] < start < _SPREADSHEET_DAYS[1] or (
        round_in_days and not 1 < start < 2e6
    )
    # A start past 1e11 is in milliseconds from 1970.
    return not (in_days or start > 1e11 or all(is_whole(x) for _, x in stamps.times.blocks()))


_CLOCK_WORDS = re.compile(r"tim|clock|clk|tick|stamp|epoch|utc|unix|^ts$", re.IGNORECASE)


def possible_clocks(table: Table) -> list[Remedy]:
    """Return the options that would make a clock of the first column that rises as one does."""
    numeric = [column for column in table.columns if column.kind == "number"]
    for position, column in enumerate(numeric if len(numeric) > 1 else []):
        values, heading = column.values[~np.isnan(column.values)], column.meaning
        stated = time_unit(heading.unit)
        counts = heading.is_counter and (heading.numbers_frames or steps_by_one(values))
        is_likely = position == 0 or heading.is_calendar or _CLOCK_WORDS.search(column.name)
        if counts or not (is_likely and rises(values)) or (heading.unit and not stated):
            continue
        step = (values[-1] - values[0]) / (len(values) - 1)
        unit = stated or _guessed_unit(values[0], step, heading.is_calendar)
        hertz = 1 / (step * TIME_UNITS[unit])
        guess = f", but check that unit: it is only a guess, and means {hertz:.3g} Hz"
        options = {"time_column": table.key(column), "time_unit": unit}
        return [Remedy(options, f"{column.label!r} is time", "" if stated else guess)]
    return []


def _guessed_unit(start: float, step: float, is_calendar: bool) -> str:
    if is_calendar and _SPREADSHEET_DAYS[0] < start < _SPREADSHEET_DAYS[1]:
        return "d"
    # Most recordings are sampled between 1 Hz and 1 kHz.
    likely = "s" if step < 1 else "ms" if step < 1e3 else "us" if step < 1e6 else "ns"
    return epoch_unit(start, step) or likely


def suspected_time(columns: Sequence[Column]) -> Column | None:
    """Return a column that seems to hold time, in a table where no clock was found."""
    for column in columns:
        named = column.meaning.may_be_time(leading=column.is_index) or column.meaning.is_calendar
        if column.kind == "number":
            suspect = named and (column.is_index or rises(column.values) or rises(-column.values))
        else:
            cells = set(column.sample) - {""}
            looks_so = len(cells) > 1 and all(map(resembles_time, cells))
            suspect = named or looks_so or column.kind == "stamp"
        if suspect:
            return column
    return None
