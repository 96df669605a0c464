"""Scoring the chunks of a grid in order, and reusing those that an earlier run has stored."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from fbt_opt.model.errors import FbtError
from fbt_opt.progress import counted, progress_shown
from fbt_opt.sweeps.chunks import ChunkStore
from fbt_opt.sweeps.grid import Chunk, Grid, chunk_rows
from fbt_opt.sweeps.runner import open_runner
from fbt_opt.sweeps.task import task_of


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
    tasks = (task_of(grid, chunk) for i, chunk in enumerate(grid.chunks()) if i not in stored)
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

        yield in_order()
