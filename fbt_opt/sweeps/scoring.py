"""Scoring the chunks of a grid in order, and reusing those that an earlier run has stored."""

import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from fbt_opt.families.building import report_failures
from fbt_opt.model.errors import FbtError
from fbt_opt.progress import counted, progress_shown
from fbt_opt.sweeps.chunks import ChunkStore
from fbt_opt.sweeps.grid import TRACEBACK, Chunk, Grid, chunk_rows
from fbt_opt.sweeps.runner import open_runner, uses_processes
from fbt_opt.sweeps.task import tasks_of


@contextmanager
def scored_chunks(
    grid: Grid, store: ChunkStore | None, jobs: int, scheduler: str | None, progress: bool
) -> Iterator[Iterator[tuple[Chunk, np.ndarray]]]:
    """Yield every chunk with its scores, in order, scoring only those that `store` lacks."""
    stored = {
        index: chunk_rows(chunk)
        for index, chunk in enumerate(grid.chunks())
        if store and store.load(index, chunk_rows(chunk), grid.record) is not None
    }
    lacking = (chunk for index, chunk in enumerate(grid.chunks()) if index not in stored)
    tasks = tasks_of(grid, lacking, uses_processes(jobs, scheduler))
    if (done := sum(stored.values())) and progress:
        print(f"Continuing from {done:,} of {grid.size:,} designs.", file=sys.stderr)
    with (
        open_runner(jobs, scheduler) as run,
        progress_shown(progress, in_logs=True),
        counted("Scoring designs", grid.size, done) as advance,
    ):
        fresh = run(tasks)

        def in_order() -> Iterator[tuple[Chunk, np.ndarray]]:
            for index, chunk in enumerate(grid.chunks()):
                if store and index in stored:
                    scores = store.load(index, stored[index], grid.record)
                    if scores is None:
                        raise FbtError(f"{store.path} changed during the run; run it again")
                else:
                    scores = next(fresh)
                    if store:
                        store.save(index, scores)
                    advance(len(scores))
                yield chunk, scores
            next(fresh, None)  # Lets joblib see that the run is complete.

        yield _reporting_failures(in_order(), grid, store)


def _reporting_failures(
    chunks: Iterator[tuple[Chunk, np.ndarray]], grid: Grid, store: ChunkStore | None
) -> Iterator[tuple[Chunk, np.ndarray]]:
    """Pass the chunks on. Then warn of rows that failed, or raise if all of a family's did."""
    counts, first = Counter[str](), dict[str, str]()
    for chunk, scores in chunks:
        if TRACEBACK in (scores.dtype.names or ()):
            parts = np.split(scores, np.cumsum([row_range.rows for row_range in chunk])[:-1])
            for row_range, part in zip(chunk, parts, strict=True):
                if len(failed := part[part["failure"] != b""]):
                    counts[row_range.family] += len(failed)
                    first.setdefault(row_range.family, failed[0][TRACEBACK].decode())
        yield chunk, scores
    rows = grid.size // len(grid.families)
    if store and rows in counts.values():
        # They are of no use, and would stand in the way of the mended `build`.
        store.discard()
    for family, count in counts.items():
        report_failures(family, count, rows, "row", first[family])
