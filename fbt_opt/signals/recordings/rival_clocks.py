"""Refusing a recording whose signals may follow different clocks."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fbt_opt.model.arrays import Floats
from fbt_opt.model.errors import InputError
from fbt_opt.signals.recordings.cells import is_missing, is_two_field_clock
from fbt_opt.signals.recordings.clock import Clock
from fbt_opt.signals.recordings.column_names import TIME_UNITS, rises, time_unit
from fbt_opt.signals.recordings.recording import Column
from fbt_opt.signals.recordings.samples import heading_of, trend
from fbt_opt.signals.recordings.steps import LOST

# The fraction by which two clocks that time the same rows may drift apart.
_DRIFT = 1e-3


def check_one_clock(name: str, clock: Clock, signals: Sequence[Column]) -> None:
    """Refuse a second column of time that runs at another pace, if it may be a signal's own."""
    first = clock.column
    if first is None:
        return
    for rival in clock.rivals:
        # Time at the left has the signals up to the next column of time to itself.
        if all(_place(first) < signal.index < _place(rival) for signal in signals):
            continue
        if not (_agree(first, rival, day_first=True) or _agree(first, rival, day_first=False)):
            raise InputError(
                f"{name}: the time columns {first.label!r} and {rival.label!r} run at different "
                "rates. Take one at a time, with the signals that it times: give "
                f"{_options(first, signals)}, or {_options(rival, signals)}"
            )


def _place(column: Column) -> int:
    return -1 if column.labels_rows else column.index


def _options(time: Column, signals: Sequence[Column]) -> str:
    """Name columns by number, since their names are often the same."""
    beside = min(signals, key=lambda c: abs(c.index - _place(time) - 0.1))
    label = time.label if time.labels_rows else time.index + 1
    return f"`time_column` {label} `column` {beside.index + 1}"


def _agree(first: Column, second: Column, day_first: bool) -> bool:
    """Return whether the first rows differ by no more than an offset, a unit and their jitter."""
    pairs = zip(first.sample, second.sample, strict=True)
    shared = [pair for pair in pairs if not any(map(is_missing, pair))]
    ours, theirs = (
        trend(replace(column, sample=tuple(pair[at] for pair in shared)), day_first)
        for at, column in enumerate((first, second))
    )
    if len(ours) != len(theirs) or not (rises(ours) and rises(theirs)):
        return True
    steps = np.diff([ours, theirs])
    # A restart, or a pause in both, says nothing of their pace.
    paused = np.all([step > 2 * LOST * np.median(step[step > 0]) for step in steps], axis=0)
    ours, theirs = steps[:, (steps >= 0).all(axis=0) & ~paused]
    scales = {b / a for a in _units(first) for b in _units(second)}
    if first.heading == second.heading.removesuffix(".1"):
        scales = {1.0}
    return not len(ours) or any(_same_span(ours, theirs * scale) for scale in scales)


def _same_span(ours: Floats, theirs: Floats) -> bool:
    slack = np.ptp(ours) + np.ptp(theirs) + _DRIFT * ours.sum()
    return bool(abs(ours.sum() - theirs.sum()) <= slack)


def _units(column: Column) -> list[float]:
    """Return the seconds that one unit of a column may stand for."""
    if column.kind == "stamp":
        return [1, 1 / 60] if is_two_field_clock(column.sample[0]) else [1]
    unit = time_unit(heading_of(column).unit)
    return [TIME_UNITS[unit]] if unit else list(TIME_UNITS.values())
