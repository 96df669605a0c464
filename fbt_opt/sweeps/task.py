"""What a worker does: score one chunk and send the scores back. It never touches the disk."""

from __future__ import annotations

from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
from threadpoolctl import ThreadpoolController

from fbt_opt.designs.scored_filter import coefficient_cells, row_of
from fbt_opt.families import TRANSFORMS
from fbt_opt.model.arrays import Floats
from fbt_opt.model.errors import FbtError
from fbt_opt.model.spec import Spec
from fbt_opt.model.version import __version__
from fbt_opt.objective.batch import score_batch
from fbt_opt.objective.sweep_scores import score_all
from fbt_opt.progress import progress_shown
from fbt_opt.sweeps.grid import Chunk, Grid, OptimaGrid, RowRange, TransformGrid, chunk_rows
from fbt_opt.targets import target_of


@dataclass(frozen=True)
class _TransformRows:
    """A range of rows, with its values of d and the multiplier."""

    row_range: RowRange
    spec: Spec
    d: Floats
    multiplier: Floats | None
    all_scores: bool

    @property
    def rows(self) -> int:
        return len(self.d)

    def fill(self, records: np.ndarray) -> None:
        rank = np.argsort(self.d, kind="stable")
        given = None if self.multiplier is None else self.multiplier[rank]
        cell = TRANSFORMS[self.row_range.family], self.row_range.I, self.d[rank], self.row_range.N
        if self.all_scores:
            scores = score_all(*cell, target_of(self.spec), given)
        else:
            scores = vars(score_batch(*cell, self.spec.edge, given))
        for name, values in scores.items():
            records[name][rank] = values


@dataclass(frozen=True)
class _OptimaRows:
    """Every order, for each specification and family of a chunk."""

    cells: tuple[tuple[Spec, str], ...]
    orders: tuple[int | None, ...]
    trials: int

    @property
    def rows(self) -> int:
        return len(self.cells) * len(self.orders)

    def fill(self, records: np.ndarray) -> None:
        from fbt_opt.sweeps.optima import SharedSearches

        searches = SharedSearches(self.cells[0][0], self.orders, self.trials)
        for row, (cell, order) in enumerate(product(self.cells, self.orders)):
            if (design := searches.best(*cell, order)) is not None:
                cells = row_of(design) | coefficient_cells(design) | {"meets_limits": True}
                for name in cells.keys() & set(records.dtype.names or ()):
                    records[name][row] = cells[name]


@dataclass(frozen=True)
class Task:
    """A chunk with all that is needed to score it.

    Its arrays travel inside this object because joblib would scatter bare arrays over a Dask
    cluster, and scattered data is lost with the worker that holds it.
    """

    parts: tuple[_TransformRows | _OptimaRows, ...]
    rows: int
    record: np.dtype
    version: str


def task_of(grid: Grid, chunk: Chunk) -> Task:
    """Return the task that scores `chunk`."""
    specs, parts = grid.specs.each, list[_TransformRows | _OptimaRows]()
    if isinstance(grid, TransformGrid):
        parts += (_TransformRows(x, specs[x.spec], *grid.values(x), grid.all_scores) for x in chunk)
    elif isinstance(grid, OptimaGrid):
        cells = tuple((specs[x.spec], x.family) for x in chunk)
        parts.append(_OptimaRows(cells, grid.orders, grid.trials))
    return Task(tuple(parts), chunk_rows(chunk), grid.record, __version__)


def score_task(task: Task) -> np.ndarray:
    """Return one record for each row of the task. A score that a row does not have is NaN."""
    if task.version != __version__:
        raise FbtError(f"a worker has fbt-opt {__version__}; the sweep needs {task.version}")
    records, start = np.zeros(task.rows, task.record), 0
    for name in task.record.names or ():
        if task.record[name].kind == "f":
            records[name] = np.nan
    # With one job this runs in the sweep's own process, which counts whole designs only.
    with one_blas_thread(), progress_shown(False):
        for part in task.parts:
            part.fill(records[start : start + part.rows])
            start += part.rows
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
