"""Opening a table or a WAV file as signals with their clock."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from fbt_opt.model import checks
from fbt_opt.model.errors import InputError
from fbt_opt.signals.recordings.clock import describe, time_advice
from fbt_opt.signals.recordings.clock_reading import ClockOptions, read_clock
from fbt_opt.signals.recordings.open_table import open_table
from fbt_opt.signals.recordings.rate import Rate
from fbt_opt.signals.recordings.read_options import ReadOptions
from fbt_opt.signals.recordings.recording import Column
from fbt_opt.signals.recordings.source import Rows, Source
from fbt_opt.signals.recordings.table import Table
from fbt_opt.signals.recordings.table_roles import assign_roles
from fbt_opt.signals.recordings.timeline import WITHOUT_THE_CLOCK, Run, Timeline
from fbt_opt.signals.recordings.wav import is_wav, open_wav

_SENSOR_NAMES = ("id", "sensor", "channel", "device", "marker", "node")


class TableSource(Source):
    """A table. `headings` are those of all its columns, and `facts` say how it was read."""

    def __init__(self, table: Table, columns: Sequence[Any], options: ClockOptions) -> None:
        self._table, self._chosen = table, bool(columns)
        signals, self._clock = assign_roles(table, columns, options.time_column)
        timeline = read_clock(table, self._clock, signals, options)
        if self._clock.column is None:
            timeline = _cut_at_text(table, timeline)
        elif timeline.runs:
            _check_not_interleaved(table, self._clock.column)
        super().__init__(signals, timeline, options)
        self.headings = [column.heading for column in table.columns]

    @property
    def facts(self) -> dict[str, str]:
        clock = self._clock
        time = describe(clock.column) if clock.column else "none"
        if clock.column and clock.counts:
            time = f"{clock.column.label!r} counts samples"
        others = [c.heading for c in self._table.columns if c not in (*self.signals, clock.column)]
        return self._table.facts | {
            "clock": time,
            "signals": ", ".join(column.heading for column in self.signals),
            "other columns": ", ".join(others) or "none",
        }

    def require_rate(self) -> Rate:
        """Return the rate, or refuse with the options that would give one."""
        if self.timeline.rate:
            return self.timeline.rate
        counter = self._clock.column
        seen = f"{counter.label!r} counts samples" if counter else "it has no time column"
        advice = "" if self._clock.ignored else time_advice(self._table.columns)
        raise InputError(
            f"{self._table.name} does not give its sample rate ({seen}); give `fs`{advice}"
        )

    def notes(self) -> list[str]:
        table, clock = self._table, self._clock
        notes = [*table.notes, *super().notes()]
        if table.empty_rows and clock.column is None:
            notes.append(
                f"{table.empty_rows} empty rows were skipped; no clock shows if samples are lost."
            )
        skipped = [c.label for c in table.columns if c.kind == "text" and c not in self.signals]
        if skipped and not self._chosen:
            notes.append(
                f"Kept but not filtered, as they do not hold numbers: {', '.join(skipped)}."
            )
        return notes

    def _read(self) -> Iterator[Rows]:
        for block in self._table.blocks():
            yield Rows(block.rows, [block.numbers(c) for c in self.signals], block.plain)

    def _describe_missing(self, block: Rows, signal: int, at: int) -> str:
        column = self.signals[signal]
        cell = block.cells()[column.index][at]
        text = str(cell).strip() if getattr(cell, "is_valid", True) else ""
        found = f"holds {text!r}, which is not a finite number" if text else "is empty"
        return f"{self._table.place(block.numbers[at])}, column {column.label!r}: the cell {found}"


class WavSource(Source):
    """A WAV file, with full scale as 1. It offers what a TableSource does."""

    _overrule = ""

    def __init__(self, wav: Any, columns: Sequence[Any], options: ClockOptions) -> None:
        self._wav, self.frames = wav, int(wav.frames)
        every = [str(number + 1) for number in range(wav.channels)]
        chosen = [checks.choice("column", str(name), every) for name in columns] or every
        signals = [Column(int(name) - 1, f"channel{name}", "", "number", ()) for name in chosen]
        super().__init__(signals, Timeline(Rate(wav.samplerate, "the WAV header")), options)
        self.samplerate = int(wav.samplerate)
        self.headings = ["time (s)", *(f"channel{name}" for name in every)]
        self.facts = wav.facts | {"signals": ", ".join(column.label for column in signals)}

    def require_rate(self) -> Rate:
        assert self.timeline.rate is not None
        return self.timeline.rate

    def notes(self) -> list[str]:
        return [*self._wav.notes, *super().notes()]

    def _read(self) -> Iterator[Rows]:
        done = 0
        for block in self._wav.blocks():
            numbers = np.arange(done, done + len(block))
            values = [block[:, column.index] for column in self.signals]
            yield Rows(numbers, values, partial(self._cells, numbers, block))
            done += len(block)

    def _cells(self, numbers: np.ndarray, block: np.ndarray) -> list[np.ndarray]:
        return [numbers / self.require_rate().hertz, *block.T]


FileSource = TableSource | WavSource


@contextmanager
def open_file(
    path: Path,
    columns: Sequence[Any],
    clock: ClockOptions,
    read: ReadOptions,
    explain: bool = False,
) -> Iterator[FileSource]:
    """Open a file's signals: `columns`, or all. With `explain`, a refusal shows the layout."""
    if not path.is_file() or not os.access(path, os.R_OK):
        raise InputError(f"cannot read {path}: it is not a file that is open to reading")
    if is_wav(path):
        of_tables = {"time_column": clock.time_column, "time_unit": clock.time_unit}
        checks.unused("for a WAV file", **of_tables, **asdict(read))
        with open_wav(path) as wav:
            if not wav.frames:
                raise InputError(f"{path} holds no samples, and no option will mend that")
            yield WavSource(wav, columns, clock)
        return
    with open_table(path, read) as table:
        try:
            yield TableSource(table, columns, clock)
        except InputError as error:
            if not explain:
                raise
            facts = table.facts | {"columns": ", ".join(c.heading for c in table.columns)}
            lines = "".join(f"\n  {name}: {value}" for name, value in facts.items())
            raise InputError(f"{error.marked}\nUp to there, it was read so:{lines}") from None


def _cut_at_text(table: Table, timeline: Timeline) -> Timeline:
    """With no clock, only a line of text among the data shows where a new run starts."""
    count = sum(map(len, table.blocks()))
    if not table.breaks:
        return timeline
    breaks = list(table.breaks)
    starts = sum(np.searchsorted(block.rows, breaks) for block in table.blocks())
    edges = np.unique(np.append(starts, [0, count])).tolist()
    runs = [Run(range(*ends)) for ends in pairwise(edges)]
    if len(runs) == 1:
        return timeline
    note = f"Lines of text cut the data into {len(runs):,} runs; the filter starts afresh in each."
    return replace(timeline, runs=runs, findings=(note,))


def _check_not_interleaved(table: Table, time: Column) -> None:
    """Refuse rows from several sensors in turn, which would pass for one with a coarse clock."""
    for column in table.columns:
        labels, stamps = np.array(column.sample), np.array(time.sample)
        kinds = len(set(column.sample))
        if column == time or not 1 < kinds <= len(labels) / 4:
            continue
        in_turn = (labels[1:] != labels[:-1]).mean() > 0.9
        shared = (stamps[1:] == stamps[:-1]).mean() > 0.4
        names_sensors = column.kind == "text" or column.name.lower().endswith(_SENSOR_NAMES)
        if in_turn and shared and names_sensors:
            raise InputError(
                f"{table.name}: rows that share a time stamp differ in {column.label!r}, so they "
                f"seem to be {kinds} recordings in turn. No option separates them: give each its "
                f"own file or columns. If they are one recording, {WITHOUT_THE_CLOCK}"
            )
