"""What a worker does: score one chunk and send the scores back. It never touches the disk."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
from threadpoolctl import ThreadpoolController

from fbt_opt.designs.scored_filter import coefficient_cells, row_of
from fbt_opt.families.building import failure_summary
from fbt_opt.families.transform import Transform
from fbt_opt.model.arrays import Floats
from fbt_opt.model.errors import FbtError
from fbt_opt.model.spec import Spec
from fbt_opt.model.version import __version__
from fbt_opt.objective.batch import score_batch
from fbt_opt.objective.family_rows import family_rows
from fbt_opt.objective.transform_rows import transform_columns
from fbt_opt.progress import progress_shown
from fbt_opt.sweeps.grid import TRACEBACK, Chunk, FamilyGrid, Grid, OptimaGrid, chunk_rows
from fbt_opt.sweeps.packed_family import PackedFamily
from fbt_opt.targets import target_of


@dataclass(frozen=True)
class _FamilyRows:
    """A range of rows, with the values of its parameters and of any multiplier."""

    family: PackedFamily
    spec: Spec
    params: dict[str, np.ndarray]
    multiplier: Floats | None
    all_scores: bool

    @property
    def rows(self) -> int:
        return len(next(iter(self.params.values())))

    def fill(self, records: np.ndarray) -> None:
        family, names = self.family.unpacked(), set(records.dtype.names or ())
        if isinstance(family, Transform):
            return self._fill_from_transform(records, family)
        columns = (column.tolist() for column in self.params.values())
        points = [dict(zip(self.params, x, strict=True)) for x in zip(*columns, strict=True)]
        rows = family_rows(family, points, target_of(self.spec), self.multiplier)
        if failed := [row for row in rows if "failure" in row]:
            failed[0][TRACEBACK] = failed[0]["failure"]
        for row in failed:
            row["failure"] = failure_summary(row["failure"])
        for name in names:
            having = [index for index, row in enumerate(rows) if name in row]
            records[name][having] = [rows[index][name] for index in having]
        if self.multiplier is not None:
            records["multiplier"] = self.multiplier

    def _fill_from_transform(self, records: np.ndarray, family: Transform) -> None:
        I, d, N = int(self.params["I"][0]), self.params["d"], int(self.params["N"][0])
        rank = np.argsort(d, kind="stable")
        given = None if self.multiplier is None else self.multiplier[rank]
        if self.all_scores:
            scores = transform_columns(family, I, d[rank], N, target_of(self.spec), given)
        else:
            scores = vars(score_batch(family, I, d[rank], N, self.spec.edge, given))
        for name, values in scores.items():
            records[name][rank] = values
        records["order"] = family.order(I, N) * abs(self.spec.power)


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
                cells = row_of(design) | coefficient_cells(design.filter) | {"meets_limits": True}
                for name in cells.keys() & set(records.dtype.names or ()):
                    records[name][row] = cells[name]


@dataclass(frozen=True)
class Task:
    """A chunk with all that is needed to score it.

    Its arrays travel inside this object because joblib would scatter bare arrays over a Dask
    cluster, and scattered data is lost with the worker that holds it.
    """

    parts: tuple[_FamilyRows | _OptimaRows, ...]
    rows: int
    record: np.dtype
    version: str


def tasks_of(grid: Grid, chunks: Iterable[Chunk], is_sent: bool) -> Iterator[Task]:
    """Return the task that scores each chunk. If they are sent to processes, check that first."""
    specs, members = grid.specs.each, grid.members if isinstance(grid, FamilyGrid) else {}
    packed = {name: PackedFamily(family) for name, family in members.items()}
    for family in packed.values() if is_sent else ():
        family.packed()

    def task_of(chunk: Chunk) -> Task:
        parts: list[_FamilyRows | _OptimaRows] = []
        if isinstance(grid, FamilyGrid):
            parts += (
                _FamilyRows(packed[x.family], specs[x.spec], *grid.values(x), grid.all_scores)
                for x in chunk
            )
        elif isinstance(grid, OptimaGrid):
            cells = tuple((specs[x.spec], x.family) for x in chunk)
            parts.append(_OptimaRows(cells, grid.orders, grid.trials))
        return Task(tuple(parts), chunk_rows(chunk), grid.record, __version__)

    return map(task_of, chunks)


def score_task(task: Task) -> np.ndarray:
    """Return one record for each row of the task. A score that a row does not have is NaN."""
    if task.version != __version__:
        raise FbtError(f"a worker has fbt-opt {__version__}; the sweep needs {task.version}")
    records, start = np.zeros(task.rows, task.record), 0
    for name in task.record.names or ():
        records[name] = {"f": np.nan, "O": "", "b": False}[task.record[name].kind]
    # With one job this runs in the sweep's own process, which counts whole designs only.
    with one_blas_thread(), progress_shown(False):
        for part in task.parts:
            part.fill(records[start : start + part.rows])
            start += part.rows
    return _with_text_as_bytes(records) if task.record.hasobject else records


def _with_text_as_bytes(records: np.ndarray) -> np.ndarray:
    """Return the records with each text in UTF-8, as wide as the longest of its column."""
    kinds = {name: records.dtype[name] for name in records.dtype.names or ()}
    for name in [name for name, kind in kinds.items() if kind.hasobject]:
        records[name] = texts = [text.encode(errors="backslashreplace") for text in records[name]]
        kinds[name] = np.dtype(f"S{max(1, *map(len, texts))}")
    return records.astype(list(kinds.items()))


def one_blas_thread() -> AbstractContextManager[object]:
    """Hold BLAS to one thread, which would otherwise multiply with the workers."""
    return _prepared_process().limit(limits=1)


@cache
def _prepared_process() -> ThreadpoolController:
    # Freeing one large block makes glibc keep smaller ones, rather than hand each temporary array
    # back to the kernel and fault it in again.
    np.empty(30_000_000, np.uint8)
    return ThreadpoolController()
