"""What a worker does: score one chunk and send the scores back. It never touches the disk."""

from __future__ import annotations

from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from fbt_opt.families import TRANSFORMS
from fbt_opt.model.arrays import Floats
from fbt_opt.model.errors import FbtError
from fbt_opt.model.version import __version__
from fbt_opt.objective.batch import score_batch
from fbt_opt.sweeps.grid import Chunk, Grid, Run, chunk_rows

SCORES = np.dtype(
    [
        ("multiplier", "<f8"),
        ("E", "<f8"),
        ("stable", "?"),
        ("raw_stable", "?"),
        ("pole_radius", "<f8"),
    ]
)


@dataclass(frozen=True)
class Task:
    """A chunk with its values of d and the multiplier.

    They travel inside this object because joblib would scatter bare arrays over a Dask cluster,
    and scattered data is lost with the worker that holds it.
    """

    runs: tuple[tuple[Run, Floats, Floats | None], ...]
    rows: int
    edge: float
    version: str

    @classmethod
    def of(cls, grid: Grid, chunk: Chunk) -> Task:
        """Return the task that scores `chunk`."""
        runs = tuple((run, *grid.values(run)) for run in chunk)
        return cls(runs, chunk_rows(chunk), grid.spec.edge, __version__)


def score_task(task: Task) -> np.ndarray:
    """Return one record of `SCORES` for each row of the task."""
    if task.version != __version__:
        raise FbtError(f"a worker has fbt-opt {__version__}; the sweep needs {task.version}")
    records, start = np.empty(task.rows, SCORES), 0
    with one_blas_thread():
        for run, d, multiplier in task.runs:
            rank = np.argsort(d, kind="stable")
            given = None if multiplier is None else multiplier[rank]
            scores = score_batch(TRANSFORMS[run.family], run.I, d[rank], run.N, task.edge, given)
            for name in SCORES.names or ():
                records[name][start + rank] = getattr(scores, name)
            start += len(d)
    return records


def one_blas_thread() -> AbstractContextManager[object]:
    """Hold BLAS to one thread, which would otherwise multiply with the workers."""
    return _prepared_process().limit(limits=1)


@cache
def _prepared_process() -> ThreadpoolController:
    # Freeing one large block makes glibc keep smaller ones, rather than hand each temporary array
    # back to the kernel and fault it in again.
    np.empty(30_000_000, np.uint8)
    return ThreadpoolController()
