"""Refusing a table that holds several recordings: side by side, in turn, or in groups."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fbt_opt.model.arrays import Floats
from fbt_opt.signals.advice import Doubt, Refusal, Remedy
from fbt_opt.signals.clock.dates import first_readings
from fbt_opt.signals.clock.options import EVEN_ROWS
from fbt_opt.signals.clock.roles import Clock
from fbt_opt.signals.clock.spacing import LOST
from fbt_opt.signals.clock.time_unit import is_two_field_clock
from fbt_opt.signals.tables.cells import rises
from fbt_opt.signals.tables.column import Column
from fbt_opt.signals.tables.headings import TIME_UNITS, time_unit
from fbt_opt.signals.tables.table import Table


def check_one_clock(table: Table, clock: Clock, signals: Sequence[Column]) -> None:
    """Refuse a second column of time that runs at another pace, if it may be a signal's own."""
    first = clock.column
    for rival in clock.rivals:
        # Time at the left has the signals up to the next column of time to itself.
        if all(_place(first) < signal.index < _place(rival) for signal in signals):
            continue
        if not _agree(first, rival):
            raise Doubt(
                f"{table.name}: the time columns {first.label!r} and {rival.label!r} run at "
                "different rates, so take one at a time, with the signals that it times",
                *(_with_its_signal(table, time, signals) for time in (first, rival)),
            )


def _place(column: Column) -> int:
    return -1 if column.is_index else column.index


def _with_its_signal(table: Table, time: Column, signals: Sequence[Column]) -> Remedy:
    beside = min(signals, key=lambda c: abs(c.index - _place(time) - 0.1))
    return Remedy(
        {
            "time_column": table.key(time, by_number=True),
            "column": table.key(beside, by_number=True),
        }
    )


def _agree(first: Column, second: Column) -> bool:
    """Return whether the first rows differ by no more than an offset, a unit and their jitter."""
    both = np.array([first_readings(first), first_readings(second)])
    both = both[:, np.isfinite(both).all(axis=0)]
    if not all(map(rises, both)):
        return True
    steps = np.diff(both)
    # A restart, or a pause in both, says nothing of their pace.
    paused = np.all([step > 2 * LOST * np.median(step[step > 0]) for step in steps], axis=0)
    ours, theirs = steps[:, (steps >= 0).all(axis=0) & ~paused]
    scales = {b / a for a in _units(first) for b in _units(second)}
    if first.heading == second.heading.removesuffix(".1"):
        scales = {1.0}
    return not len(ours) or any(_same_span(ours, theirs * scale) for scale in scales)


# The fraction by which two clocks that time the same rows may drift apart.
_DRIFT = 1e-3


def _same_span(ours: Floats, theirs: Floats) -> bool:
    apart = ours - theirs
    return bool(abs(apart.sum()) <= 1.01 * np.ptp(apart) + _DRIFT * ours.sum())


def _units(column: Column) -> list[float]:
    """Return the seconds that one unit of a column may stand for."""
    if column.kind == "stamp":
        return [1, 1 / 60] if is_two_field_clock(column) else [1]
    unit = time_unit(column.meaning.unit)
    return [TIME_UNITS[unit]] if unit else list(TIME_UNITS.values())


_SENSOR_NAMES = ("id", "sensor", "channel", "device", "marker", "node")
# The rows that each sensor has at least, and the shares of steps that change the sensor and that
# keep the stamp.
_ROWS_EACH, _IN_TURN, _SHARING_STAMPS = 4, 0.9, 0.4


def check_not_in_turn(table: Table, time: Column) -> None:
    """Refuse rows from several sensors in turn, which would pass for one with a coarse clock."""
    stamps = np.array(time.sample)
    if len(stamps) < 2 or (stamps[1:] == stamps[:-1]).mean() <= _SHARING_STAMPS:
        return
    for column in table.columns:
        labels, count = np.array(column.sample), len(set(column.sample))
        names_sensors = column.kind == "text" or column.name.lower().endswith(_SENSOR_NAMES)
        if column is time or not names_sensors or not 1 < count <= len(labels) / _ROWS_EACH:
            continue
        if (labels[1:] != labels[:-1]).mean() > _IN_TURN:
            raise Refusal(
                f"{table.name}: rows that share a time stamp differ in {column.label!r}, so they "
                f"seem to be {count} recordings in turn",
                replace(EVEN_ROWS, when="they are one recording, sampled evenly"),
                repair="give each its own table or columns",
            )


def groups_in(table: Table, clock: Clock | None) -> str | None:
    """Return what to tell the user, if a level of a frame's index sorts the rows into groups."""
    of_clock = [clock.column, *clock.parts.values()] if clock else []
    levels = [column for column in table.columns if column.groups and column not in of_clock]
    if not levels:
        return None
    level = min(levels, key=lambda column: column.groups)
    return (
        f"The index level {level.label!r} splits the rows into {level.groups} groups, but a frame "
        "is filtered as one recording. Group by that level and filter each group by itself or, if "
        "they are one recording, drop the level."
    )
