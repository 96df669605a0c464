"""A pandas Series or DataFrame as signals with their clock."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fbt_opt.model import checks
from fbt_opt.model.errors import InputError, warn
from fbt_opt.signals.recordings.clock import (
    NO_TIME_COLUMN,
    Clock,
    find_clock,
    steps_by_one,
    suspected_time,
)
from fbt_opt.signals.recordings.clock_reading import ClockOptions, read_clock
from fbt_opt.signals.recordings.frame_recording import FrameRecording
from fbt_opt.signals.recordings.recording import Column
from fbt_opt.signals.recordings.source import Rows, Source
from fbt_opt.signals.recordings.spacing import UnevenError
from fbt_opt.signals.recordings.timeline import Timeline


class FrameSource(Source):
    """A Series, or the `columns` of a DataFrame: by default, all that hold signals."""

    def __init__(
        self, data: Any, columns: Sequence[Any], options: ClockOptions, decimal: str | None
    ) -> None:
        is_series = isinstance(data, pd.Series)
        if is_series:
            checks.unused("for a Series", column=columns or None)
        frame = data.to_frame() if is_series else data
        recording = FrameRecording(frame, decimal)
        chosen = recording.columns if is_series else _chosen(frame, recording, columns)
        clock = _clock(frame, recording, chosen, options.time_column, options.time_unit)
        time = clock.column or next(iter(clock.times), None)
        self._footer = recording.footer_length(time) if time else 0
        if self._footer:
            frame = frame.iloc[: -self._footer]
            recording = FrameRecording(frame, decimal)
            chosen = [recording.columns[column.index] for column in chosen]
            clock = _clock(frame, recording, chosen, options.time_column, options.time_unit)
        signals = chosen or _default_signals(frame, recording, clock, decimal)
        has_steps = len(frame) > 1
        timeline = (
            _timeline(recording, clock, signals, options, len(frame)) if has_steps else Timeline()
        )
        self._data, self._recording, self._chosen = data, recording, chosen
        self._may_hide_time = has_steps and options.time_column is None
        self._values = _signal_values(frame, recording, signals, decimal)
        super().__init__(signals, timeline, options)

    def with_signals(self, results: Sequence[np.ndarray]) -> Any:
        """Return a copy of the data with a result in place of each signal."""
        if self._footer:
            results = [np.append(values, np.full(self._footer, np.nan)) for values in results]
        if isinstance(self._data, pd.Series):
            return pd.Series(results[0], index=self._data.index, name=self._data.name)
        frame = self._data.copy()
        for column, values in zip(self.signals, results, strict=True):
            frame.isetitem(column.index, values)
        return frame

    def notes(self) -> list[str]:
        footer = f"Left out as a footer, with words for time: the last {self._footer} of the rows."
        return [footer] * bool(self._footer) + super().notes()

    def warn_of_doubts(self) -> None:
        super().warn_of_doubts()
        if self.timeline.rate is None and self._may_hide_time:
            _warn_of_unused_time(self._recording, self._chosen)

    def _read(self) -> Iterator[Rows]:
        yield Rows(range(self._values.shape[1]), list(self._values))

    def _describe_missing(self, block: Rows, signal: int, at: int) -> str:
        place = f"{self._recording.place(at)} of {self.signals[signal].label!r}"
        return f"signal must be finite; {place} is {block.values[signal][at]}"


def _chosen(frame: pd.DataFrame, recording: FrameRecording, wanted: Sequence[Any]) -> list[Column]:
    labels = list(frame.columns)
    for name in wanted:
        if name not in labels and not _is_position(frame, name):
            raise checks.refuse("column", f"be one of {labels[:20]}", name)
    places = [name - 1 for name in wanted if _is_position(frame, name)]
    return [c for c in recording.columns if labels[c.index] in wanted or c.index in places]


def _is_position(frame: pd.DataFrame, wanted: Any) -> bool:
    """Return whether `wanted` counts columns from 1, as it may where no label is a number."""
    has_numbers = any(map(pd.api.types.is_number, [*frame.columns, *frame.index.names]))
    return type(wanted) is int and 1 <= wanted <= frame.shape[1] and not has_numbers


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
    if _is_position(frame, wanted):
        return recording.columns[int(wanted) - 1]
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
        if (dtype.kind in "iufc" or column.suffix or (decimal and column.kind == "number"))
        and column not in reserved
    ]
    if not signals:
        raise checks.refuse("signal", "have a column of numbers besides time", list(frame.columns))
    return signals


def _timeline(
    recording: FrameRecording, clock: Clock, signals: list[Column], options: ClockOptions, rows: int
) -> Timeline:
    """Read the clock, and never run quietly from one recording into the next."""
    split = _split(recording, clock, rows)
    try:
        # Groups in turn would pass for a coarse clock, so among groups time must be even.
        timeline = read_clock(
            recording, clock, signals, replace(options, strict=True) if split else options
        )
    except UnevenError as error:
        # Sample numbers give no rate, so a frame can do without them.
        if not clock.counts or options.time_unit:
            raise InputError(f"{error.fault}. {split}" if split else error.marked) from None
        assert clock.column is not None
        warn(
            split
            or f"{clock.column.label!r} was taken to count samples, but does not do so evenly "
            f"({error.fault}). If it does not count them, give `time_column` as 'none'."
        )
        return Timeline()
    if split:
        warn(split)
    return timeline


def _split(recording: FrameRecording, clock: Clock, rows: int) -> str | None:
    """Return what to tell the user, if a level of a MultiIndex sorts the rows into groups."""
    if len(recording.levels) < 2:
        return None
    groups = [
        (recording.distinct(level), position)
        for position, level in enumerate(recording.levels)
        if level not in (clock.column, clock.date, *clock.parts.values())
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
    """Return one row of numbers for each signal."""
    table = frame.iloc[:, [column.index for column in signals]].copy(deep=False)
    for position, column in enumerate(signals):
        if (decimal or column.suffix) and table.dtypes.iloc[position].kind not in "iufc":
            table.isetitem(position, next(recording.numbers(column))[0])
    try:
        kind = complex if any(dtype.kind == "c" for dtype in table.dtypes) else float
        values: np.ndarray = table.to_numpy(kind, na_value=np.nan).T
    except (TypeError, ValueError):
        raise checks.refuse("signal", "hold numbers", list(table.dtypes)) from None
    return values
