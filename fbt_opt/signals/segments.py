"""Cutting each signal into even segments, and bringing results back to the recording's rows.

A segment ends at a pause, where time starts again, and at a missing value.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fbt_opt.model.arrays import Floats
from fbt_opt.signals.clock.timeline import Run
from fbt_opt.signals.resampling import between_points, interpolant
from fbt_opt.signals.source import Blocks, Source
from fbt_opt.signals.spool import BLOCK, Scratch, Spool

# A spline forgets a knot by a factor of 3.7 for each one after, so blocks with this margin meet.
_MARGIN = 32
# A row this near a point of the grid, in steps, has reached it.
_NEAR = 0.01


@dataclass(frozen=True)
class Segment:
    """The `rows` of signal number `signal`, as even samples. `times` is None if they are even."""

    signal: int
    rows: range
    values: Spool
    times: Spool | None
    step: float

    @cached_property
    def size(self) -> int:
        """The number of even samples."""
        if self.times is None:
            return len(self.rows)
        tail = self.positions(max(self.rows.start, self.rows.stop - 2), self.rows.stop)
        # The grid ends at the point nearest the last row, unless that is further beyond the row
        # than its own step: a spline cannot be carried on so far.
        return 1 + int(tail[-1] + min(0.5, tail[-1] - tail[0]) + _NEAR)

    def samples(self) -> np.ndarray:
        """Return all the even samples."""
        return np.concatenate(list(self.blocks()))

    def blocks(self) -> Iterator[np.ndarray]:
        """Yield the even samples, in blocks of bounded size."""
        if self.times is None:
            yield from (values for _, values in self.values.blocks(self.rows))
            return
        done = 0
        for start in self.rows[::BLOCK]:
            low = max(self.rows.start, start - _MARGIN)
            high = min(self.rows.stop, start + BLOCK + _MARGIN)
            position = self.positions(low, high)
            curve = interpolant(position, self.values.read(low, high))
            is_last = start + BLOCK >= self.rows.stop
            stop = self.size if is_last else int(position[start + BLOCK - low])
            for first in range(done, stop, BLOCK):
                yield curve(np.arange(first, min(first + BLOCK, stop), dtype=float))
            done = stop

    def at_rows(self, results: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """Turn blocks of results on the grid into blocks at the rows. Each has a row a result."""
        if self.times is None:
            yield from map(np.atleast_2d, results)
            return
        row, seen, held = self.rows.start, 0, None
        for block in map(np.atleast_2d, results):
            seen += block.shape[1]
            # The last points of a block are needed again, as neighbours of the next one's first.
            held = block if held is None else np.hstack([held[:, -4:], block])
            while row < self.rows.stop:
                position = self.positions(row, min(row + BLOCK, self.rows.stop))
                if seen < self.size:
                    position = position[position < seen - 2]
                if not len(position):
                    break
                yield between_points(held, position - (seen - held.shape[1]))
                row += len(position)

    def positions(self, start: int, stop: int) -> Floats:
        """Return the times of some rows, in steps from the first of the segment."""
        assert self.times is not None
        origin = self.times.read(self.rows.start, self.rows.start + 1)
        return (self.times.read(start, stop) - origin) / self.step


def map_segments(
    source: Source,
    blocks: Blocks,
    compute: Callable[[Segment], Iterable[np.ndarray]],
    width: int = 1,
) -> Blocks:
    """Yield the source's `blocks` with `width` results for each signal, which are NaN where it is.

    `compute` yields the results for a segment, in one block or many, of shape (width, samples).
    """
    scratch, results = Scratch(), []
    for signal, spool in enumerate(spooled_signals(blocks, len(source.signals))):
        columns = [Spool(scratch) for _ in range(width)]
        for segment in segments_of(source, signal, spool):
            _pad(columns, segment.rows.start)
            for part in segment.at_rows(compute(segment)):
                for column, values in zip(columns, part, strict=True):
                    column.append(values)
        _pad(columns, len(spool))
        results += columns
    done = 0
    for block in source.table.blocks():
        yield block, [column.read(done, done + len(block)) for column in results]
        done += len(block)


def stream_segments(
    source: Source, blocks: Blocks, start: Callable[[int], Callable[[np.ndarray], np.ndarray]]
) -> Blocks:
    """Like `map_segments`, for causal filters: `start` returns a fresh one for a signal's number.

    Even rows go straight through, with no scratch file.
    """
    if source.timeline.runs:
        yield from map_segments(source, blocks, lambda part: map(start(part.signal), part.blocks()))
        return
    running: dict[int, Callable[[np.ndarray], np.ndarray]] = {}
    for block, signals in blocks:
        results = []
        for signal, values in enumerate(signals):
            result = np.full(len(values), np.nan, values.dtype)
            for low, high in _present(values):
                if low or signal not in running:
                    running[signal] = start(signal)
                result[low:high] = running[signal](values[low:high])
            if np.isnan(values[-1:]).any():
                running.pop(signal, None)
            results.append(result)
        yield block, results


def spooled_signals(blocks: Blocks, count: int) -> list[Spool]:
    """Return the values of each of the `count` signals in `blocks`."""
    scratch = Scratch()
    signals = [Spool(scratch) for _ in range(count)]
    for _, columns in blocks:
        for spool, values in zip(signals, columns, strict=True):
            spool.append(values)
    return signals


def segments_of(source: Source, signal: int, values: Spool) -> Iterator[Segment]:
    """Yield the segments of signal number `signal`, whose rows hold `values`."""
    timeline = source.timeline
    for run in timeline.runs or [Run(range(len(values)))]:
        times = None if timeline.is_on_grid(run) else timeline.times
        for rows in _present_rows(values, run.rows):
            yield Segment(signal, rows, values, times, timeline.spacing.step)


def _present_rows(values: Spool, rows: range) -> Iterator[range]:
    """Yield each range of rows with no value missing, joined across blocks."""
    first = stop = rows.start
    for start, block in values.blocks(rows):
        for low, high in _present(block):
            if start + low != stop:
                if stop > first:
                    yield range(first, stop)
                first = start + low
            stop = start + high
    if stop > first:
        yield range(first, stop)


def _present(values: np.ndarray) -> list[list[int]]:
    """Return the start and stop of each part that has no NaN."""
    edges = np.flatnonzero(np.diff(~np.isnan(values), prepend=False, append=False))
    parts: list[list[int]] = edges.reshape(-1, 2).tolist()
    return parts


def _pad(columns: list[Spool], length: int) -> None:
    for column in columns:
        while len(column) < length:
            column.append(np.full(min(BLOCK, length - len(column)), np.nan))
