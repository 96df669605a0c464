"""Running a design over a pandas Series or DataFrame."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from fbt_opt.filtering.rate import agreed_rate
from fbt_opt.filtering.stream import Stream
from fbt_opt.model import checks
from fbt_opt.model.design import Design
from fbt_opt.model.errors import InputError, warn
from fbt_opt.recordings.clock import (
    NO_TIME_COLUMN,
    Clock,
    clock_rate,
    find_clock,
    steps_by_one,
    suspected_time,
)
from fbt_opt.recordings.frame_recording import FrameRecording
from fbt_opt.recordings.rate import Rate
from fbt_opt.recordings.recording import Column
from fbt_opt.recordings.spacing import UnevenError


def apply_to_pandas(
    design: Design,
    data: Any,
    columns: Sequence[Any],
    fs: float | None,
    initial: Any,
    time_column: Any,
    time_unit: str | None,
    decimal: str | None,
) -> Any:
    """Filter down the index. Columns that are not signals come back as they were."""
    is_series = isinstance(data, pd.Series)
    if is_series:
        checks.unused("for a Series", column=columns or None)
    frame = data.to_frame() if is_series else data
    recording = FrameRecording(frame, decimal)
    chosen = recording.columns if is_series else _chosen(frame, recording, columns)
    clock = _clock(frame, recording, chosen, time_column, time_unit)
    signals = chosen or _default_signals(frame, recording, clock, decimal)

    measured = _rate(recording, clock, time_unit, fs, len(frame)) if len(frame) > 1 else None
    rate = agreed_rate(design, fs, measured)
    if measured and measured.doubt:
        warn(measured.doubt)
    if rate is None and time_column is None and len(frame) > 1:
        _warn_of_unused_time(recording, chosen)

    values = _signal_values(frame, recording, signals, decimal)
    results = Stream(design, fs=rate.hertz if rate else None, initial=initial).process(values)
    if is_series:
        return pd.Series(results[0], index=data.index, name=data.name)
    result = frame.copy()
    for column, column_values in zip(signals, results, strict=True):
        result.isetitem(column.index, column_values)
    return result


def _chosen(frame: pd.DataFrame, recording: FrameRecording, wanted: Sequence[Any]) -> list[Column]:
    labels = list(frame.columns)
    for name in wanted:
        if name not in labels:
            raise checks.refuse("column", f"be one of {labels[:20]}", name)
    return [column for column in recording.columns if labels[column.index] in wanted]


def _clock(
    frame: pd.DataFrame,
    recording: FrameRecording,
    chosen: list[Column],
    time_column: Any,
    time_unit: str | None,
) -> Clock:
    ignore = isinstance(time_column, str) and time_column == NO_TIME_COLUMN
    named = None if time_column is None or ignore else _named(frame, recording, time_column)
    if frame.empty:
        return Clock(None, tuple(c for c in recording.columns if c.kind == "stamp"))
    levels = recording.levels
    if len(levels) > 1:
        # A level that never changes, such as the day of a test, labels the whole recording.
        levels = [level for level in levels if recording.distinct(level) > 1]
    elif _numbers_rows(frame.index, time_unit):
        levels = []
    return find_clock([*levels, *recording.columns], chosen, named, ignore)


def _numbers_rows(index: pd.Index, time_unit: str | None) -> bool:
    """Return whether an index is pandas' own row numbers, not some that the user set as time."""
    if index.dtype.kind not in "iu" or index.name is not None:
        return False
    return time_unit is None or bool(index.equals(pd.RangeIndex(len(index))))


def _named(frame: pd.DataFrame, recording: FrameRecording, wanted: Any) -> Column:
    """Return the column or level with this label. A level without one is called "index"."""
    labels = [*frame.columns, *("index" if name is None else name for name in frame.index.names)]
    if not pd.api.types.is_hashable(wanted) or wanted not in labels:
        raise checks.refuse("time_column", f"be 'none' or one of {labels[:20]}", wanted)
    if labels.count(wanted) > 1:
        raise checks.refuse("time_column", "be the label of only one column or level", wanted)
    return [*recording.columns, *recording.levels][labels.index(wanted)]


def _default_signals(
    frame: pd.DataFrame, recording: FrameRecording, clock: Clock, decimal: str | None
) -> list[Column]:
    """Return the columns of numbers. Numbers held as text count only if `decimal` is given."""
    # A running total, such as an encoder's "ticks", is named like a counter but is a signal.
    reserved = [*clock.times, *filter(steps_by_one, clock.counters)]
    signals = [
        column
        for column, dtype in zip(recording.columns, frame.dtypes, strict=True)
        if (dtype.kind in "iufc" or (decimal and column.kind == "number"))
        and column not in reserved
    ]
    if not signals:
        raise checks.refuse("signal", "have a column of numbers besides time", list(frame.columns))
    return signals


def _rate(
    recording: FrameRecording, clock: Clock, time_unit: str | None, fs: float | None, rows: int
) -> Rate | None:
    """Return the clock's rate, and never run quietly from one recording into the next."""
    split = _split(recording, clock, rows)
    try:
        rate = clock_rate(recording, clock, time_unit, fs)
    except UnevenError as error:
        # Sample numbers give no rate, so a frame can do without them.
        if not clock.counts or time_unit:
            raise InputError(f"{error.marked}. {split}" if split else error.marked) from None
        assert clock.column is not None
        warn(
            split
            or f"{clock.column.label!r} was taken to count samples, but does not do so evenly "
            f"({error.marked}). If it does not count them, give `time_column` as 'none'."
        )
        return None
    if split:
        warn(split)
    return rate


def _split(recording: FrameRecording, clock: Clock, rows: int) -> str | None:
    """Return what to tell the user, if a level of a MultiIndex sorts the rows into groups."""
    if len(recording.levels) < 2:
        return None
    groups = [
        (recording.distinct(level), position)
        for position, level in enumerate(recording.levels)
        if level not in (clock.column, clock.date)
    ]
    groups = [(count, position) for count, position in groups if 1 < count < rows]
    if not groups:
        return None
    count, position = min(groups)
    return (
        f"The index level {recording.levels[position].name or position!r} splits the rows into "
        f"{count} groups, but a frame is filtered as one recording. Filter each group of "
        f"groupby(level={position}) by itself or, if they are one recording, drop that level."
    )


def _warn_of_unused_time(recording: FrameRecording, chosen: list[Column]) -> None:
    others = [column for column in recording.columns if column not in chosen]
    if suspect := suspected_time([*recording.levels, *others]):
        warn(
            f"{suspect.label!r} seems to hold time, but gives no rate, so the result is per "
            "sample. Convert it with pandas.to_datetime, or give `fs`, or `time_column` with "
            "`time_unit`; if it is not time, give `time_column` as 'none'."
        )


def _signal_values(
    frame: pd.DataFrame, recording: FrameRecording, signals: list[Column], decimal: str | None
) -> np.ndarray:
    """Return one row of finite numbers for each signal."""
    table = frame.iloc[:, [column.index for column in signals]].copy(deep=False)
    for position, column in enumerate(signals):
        if decimal and table.dtypes.iloc[position].kind not in "iufc":
            table.isetitem(position, next(recording.numbers(column))[0])
    try:
        kind = complex if any(dtype.kind == "c" for dtype in table.dtypes) else float
        values: np.ndarray = table.to_numpy(kind, na_value=np.nan).T
    except (TypeError, ValueError):
        raise checks.refuse("signal", "hold numbers", list(table.dtypes)) from None
    if not np.isfinite(values).all():
        row, at = np.argwhere(~np.isfinite(values.T))[0]
        place = f"{recording.place(row)} of {table.columns[at]!r}"
        raise InputError(f"signal must be finite; {place} is {values[at, row]}")
    return values
