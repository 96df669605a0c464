"""Signals with their clock, whether they come from a file, a pandas object or an array."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fbt_opt.model.errors import InputError, warn
from fbt_opt.signals.recordings.clock_reading import ClockOptions
from fbt_opt.signals.recordings.rate import Rate, given_or_measured
from fbt_opt.signals.recordings.recording import Column
from fbt_opt.signals.recordings.timeline import Timeline

_NAMED_IN_A_NOTE = 8


@dataclass(frozen=True)
class Rows:
    """A block of a source: each signal's `values`, and all its `cells` as a table shows them."""

    numbers: Any
    values: Sequence[np.ndarray]
    cells: Callable[[], Sequence[Any]] = list

    def __len__(self) -> int:
        return len(self.numbers)


# Each block of a source, with its part of each column of results.
Results = Iterator[tuple[Rows, list[np.ndarray]]]


class Source(ABC):
    """The `signals` of a recording, on its `timeline`. It can be read as often as needed."""

    # How the user can insist on a rate that the recording contradicts.
    _overrule = ", or give `time_column` none to overrule the recording"

    def __init__(self, signals: list[Column], timeline: Timeline, options: ClockOptions) -> None:
        self.signals, self.samples, self._strict = signals, 0, options.strict
        if timeline.only_jitter or timeline.as_packets:
            timeline = timeline.checked_against(next(filter(len, self._read())).values)
        self.timeline = timeline.at(given_or_measured(options.fs, timeline.rate, self._overrule))
        self._missing = self._starts = np.zeros(len(signals), int)

    def use_rate(self, rate: Rate | None) -> None:
        """Put the grid at `rate`, which must agree with any that the timeline has."""
        self.timeline = self.timeline.at(rate)

    def blocks(self) -> Iterator[Rows]:
        """Yield the rows from the top. A missing value is NaN."""
        count = len(self.signals)
        self.samples, self._missing, self._starts = 0, np.zeros(count, int), np.zeros(count, int)
        was_missing = np.ones(count, bool)
        for block in filter(len, self._read()):
            values = list(block.values)
            for signal, column in enumerate(values):
                missing = ~np.isfinite(column)
                if missing.any():
                    if self._strict:
                        problem = self._describe_missing(block, signal, int(missing.argmax()))
                        raise InputError(f"{problem}; leave out `strict` to keep it as missing")
                    values[signal] = np.where(missing, np.nan, column)
                    self._missing[signal] += missing.sum()
                    self._starts[signal] += (missing[:-1] & ~missing[1:]).sum()
                self._starts[signal] += was_missing[signal] and not missing[0]
                was_missing[signal] = missing[-1]
            self.samples += len(block)
            yield Rows(block.numbers, values, block.cells)

    def notes(self) -> list[str]:
        """Return what was done about the clock and missing values. Read all the blocks first."""
        notes = self.timeline.notes
        if self._missing.any():
            counts = zip(self.signals, self._missing, strict=True)
            listed = _listed([f"{count:,} in {column.label}" for column, count in counts if count])
            notes.append(
                f"Missing values stay missing, and the filter starts afresh after them: {listed}."
            )
        return notes

    def warn_of_doubts(self) -> None:
        """Warn of what may make the results useless. Read all the blocks first."""
        if self.timeline.doubt:
            warn(self.timeline.doubt)
        sparse = (self._starts > 2) & (self.samples - self._missing < 3 * self._starts)
        if sparse.any():
            labels = _listed([self.signals[at].label for at in np.flatnonzero(sparse)])
            warn(
                f"The values of {labels} mostly stand alone between missing ones, so the filter "
                "never settles and the results mean little. No option mends that: remove the "
                "rows where such a column is empty, and filter it by itself."
            )

    @abstractmethod
    def _read(self) -> Iterator[Rows]:
        """Yield the rows from the top."""

    def _describe_missing(self, block: Rows, signal: int, at: int) -> str:
        return f"signal must be finite; sample {block.numbers[at]} is {block.values[signal][at]}"


def _listed(items: list[str]) -> str:
    more = len(items) - _NAMED_IN_A_NOTE
    return ", ".join(items[:_NAMED_IN_A_NOTE]) + (f" and {more} more" if more > 0 else "")


def gathered(results: Results, count: int) -> list[np.ndarray]:
    """Return each of the `count` columns of results whole."""
    parts = [columns for _, columns in results]
    return [np.concatenate([np.empty(0), *(part[at] for part in parts)]) for at in range(count)]
