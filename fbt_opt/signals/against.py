"""A quantity other than time to differentiate by: its column, its runs and the way to use it.

If the quantity is smooth from row to row, or noisy, both it and the signal are differentiated along
the rows, and the chain rule gives the result. That suits a battery's voltage, however flat. If the
signals follow its uneven steps, it is a clock, and they are interpolated onto an even grid of it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from fbt_opt.model import checks
from fbt_opt.model.arrays import Floats
from fbt_opt.model.errors import InputError
from fbt_opt.signals.clock.options import NO_TIME_COLUMN, ClockOptions
from fbt_opt.signals.clock.roles import Roles, assign_roles
from fbt_opt.signals.clock.spacing import Spacing
from fbt_opt.signals.clock.timeline import Run, Timeline
from fbt_opt.signals.spool import Spool
from fbt_opt.signals.tables.column import Column
from fbt_opt.signals.tables.table import Table

# A turn goes back by this many times the noise.
_TURN = 10.0
_TURNING_ROWS = 3
# Steps are smooth if all but a few are within this share of what their neighbours suggest.
_SMOOTH, _FEW = 0.02, 0.05
# The slope of a signal is taken over this many rows to either side, to see if it follows the steps.
_REACH = 5


@dataclass(frozen=True)
class Against:
    """The quantity's name, its unit if it has one, and its value in each row."""

    name: str
    unit: str
    values: Floats


def is_column_name(against: Any) -> bool:
    """Return whether `against` names a column, and does not hold the values themselves."""
    return against is not None and (isinstance(against, str | tuple) or not _as_array(against).ndim)


def against_column(table: Table, against: Any) -> Column:
    """Return the column of numbers that `against` names."""
    column, *others = table.find("against", [against])
    if others or column.kind != "number":
        raise checks.refuse("against", "name one column of numbers", against)
    return column


def roles_against(
    table: Table, wanted: Sequence[Any], against: Any, options: ClockOptions
) -> Roles:
    """Return the signals other than the quantity, and a clock only if one is plainly of time."""
    column = against_column(table, against) if is_column_name(against) else None
    roles = assign_roles(table, wanted, options)
    clock = roles.clock
    is_time = clock and (
        clock.is_named or clock.column.kind == "stamp" or clock.column.meaning.is_time
    )
    if not (clock and is_time) or (column and clock.column.index == column.index):
        roles = assign_roles(table, wanted, replace(options, time_column=NO_TIME_COLUMN))
    signals = [x for x in roles.signals if not column or x.index != column.index]
    if not signals:
        raise InputError(f"{table.name} has no signal besides `against`; pick one with `column`")
    return replace(roles, signals=signals)


def read_against(table: Table, against: Any, rows: int) -> Against:
    """Return the quantity, from its column or from an array of its values."""
    if is_column_name(against):
        column = against_column(table, against)
        blocks = [table.numbers(block, column) for block in table.blocks()]
        names, values = column.name_and_unit, np.concatenate([np.empty(0), *blocks])
    else:
        names, values = ("x", ""), _as_array(against)
    if values.dtype.kind not in "iuf" or values.shape != (rows,):
        raise checks.refuse("against", f"name a column, or be {rows:,} real numbers", against)
    values = np.where(np.isfinite(values), values, np.nan)
    if not (known := values[~np.isnan(values)]).size or not np.ptp(known):
        raise checks.refuse("against", "change from row to row", against)
    return Against(*names, values.astype(float))


def turns_of(x: Floats) -> list[int]:
    """Return the first row of each new run, where `x` goes back by more than its noise."""
    bends, steps = np.abs(np.diff(x, 2)), np.abs(np.diff(x))
    least = max(_TURN * float(np.median(bends)) / 1.65, 2.5 * steps[steps > 0].min())
    # Only where it changes direction can it be at an extreme.
    corners = [0, *(np.flatnonzero(np.diff(np.sign(np.diff(x)))) + 1).tolist(), len(x) - 1]
    turns, direction, low, high = [], 0, 0, 0
    for row, value in zip(corners, x[corners].tolist(), strict=True):
        low, high = (row if value <= x[low] else low), (row if value >= x[high] else high)
        if direction >= 0 and x[high] - value > least:
            turns += [high + 1] * (direction > 0)
            direction, low = -1, row
        elif direction <= 0 and value - x[low] > least:
            turns += [low + 1] * (direction < 0)
            direction, high = 1, row
    return turns


def is_a_clock(x: Floats, turns: list[int], signals: Sequence[Floats]) -> bool:
    """Return whether the steps of `x` are uneven, and not just by its noise."""
    steps, runs = np.diff(x), pairwise([0, *turns, len(x)])
    if any((steps[a : b - 1] > 0).any() and (steps[a : b - 1] < 0).any() for a, b in runs):
        return False
    if np.mean(np.abs(np.diff(steps, 2)) > _SMOOTH * np.abs(steps[1:-1])) < _FEW:
        # An even axis that lacks a few rows is a clock, though.
        multiples = np.abs(steps) / (np.median(np.abs(steps)) or 1.0)
        is_even = np.abs(multiples - np.round(multiples)).max() < _SMOOTH
        if not (is_even and multiples.min() > 0.5 and multiples.max() > 1.5):
            return False
    return not any(_is_smoother_by_row(x, y) for y in signals)


def timeline_along(x: Floats, turns: list[int]) -> Timeline:
    """Return the timeline in which time is the distance that `x` has moved."""
    steps = np.abs(np.diff(x))
    times = Spool.of(np.append(0, np.cumsum(steps)))
    runs = [Run(range(*ends)) for ends in pairwise([0, *turns, len(x)])]
    spacing, ends = Spacing(float(steps.mean()), 0.0), (float(steps.min()), float(steps.max()))
    return Timeline(spacing=spacing, runs=runs, times=times, step_range=ends)


def cut_at(timeline: Timeline, turns: list[int], rows: int) -> Timeline:
    """Return the timeline with a new run at each turn."""
    runs = []
    for run in timeline.runs or [Run(range(rows))]:
        edges = [run.rows.start, *(x for x in turns if x in run.rows[1:]), run.rows.stop]
        runs += [replace(run, rows=range(*ends)) for ends in pairwise(edges)]
    return replace(timeline, runs=runs)


def by_chain_rule(y: Floats, y_error: Floats, x: Floats, x_error: Floats) -> tuple[Floats, Floats]:
    """Return the highest derivative of y by x, and its error, from theirs by row: one a row.

    Both are missing where x is at rest.
    """

    def highest(y: Floats, x: Floats) -> Floats:
        first = y[0] / x[0]
        if len(y) == 1:
            return first
        second = (y[1] - first * x[1]) / x[0] ** 2
        if len(y) == 2:
            return second
        return (y[2] - 3 * second * x[0] * x[1] - first * x[2]) / x[0] ** 3

    with np.errstate(all="ignore"):
        found, variance = highest(y, x), np.zeros(y.shape[1])
        # Each derivative is moved by its own error in turn, as if they were independent.
        for chosen in np.eye(len(y))[:, :, None]:
            variance += (highest(y + chosen * y_error, x) - found) ** 2
            variance += (highest(y, x + chosen * x_error * np.sign(x)) - found) ** 2
    rests = is_at_rest(x[0], x_error[0])
    return np.where(rests, np.nan, found), np.where(rests, np.nan, np.sqrt(variance))


def is_at_rest(slope: Floats, error: Floats) -> np.ndarray:
    """Return where the quantity's slope is within two standard errors of 0, or a few rows of it."""
    # At a sharp turn the slope changes on one side only.
    change = np.abs(np.diff(slope, prepend=np.nan, append=np.nan))
    return np.abs(slope) <= np.fmax(2 * error, _TURNING_ROWS * np.minimum(change[1:], change[:-1]))


def _as_array(values: Any) -> np.ndarray:
    try:
        return np.asarray(values)
    except ValueError:
        raise checks.refuse("against", "name a column, or be one number a row", values) from None


def _is_smoother_by_row(x: Floats, y: Floats) -> bool:
    """Return whether the signal is clearly smoother from row to row than it is against `x`."""
    wide = slice(2 * _REACH, None), slice(None, -2 * _REACH)
    middle = slice(_REACH - 1, -(_REACH - 1))
    with np.errstate(all="ignore"):
        slope = (y[wide[0]] - y[wide[1]]) / (x[wide[0]] - x[wide[1]])
        by_row = np.diff(y, 2)[middle]
        against = by_row - slope * np.diff(x, 2)[middle]
    # Where x goes straight on, as a rounded one mostly does, the two are the same.
    bends = np.abs(np.diff(x, 2))[middle]
    known = np.isfinite(against) & (bends > _SMOOTH * bends.mean() if bends.size else False)
    return bool(
        known.any() and 1.5 * np.median(np.abs(by_row[known])) < np.median(np.abs(against[known]))
    )
