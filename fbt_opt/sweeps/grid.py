"""The grid of a sweep, and its division into chunks.

Chunks depend on the grid alone, never on the number of jobs, so every run does the same arithmetic.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from fbt_opt.families import TRANSFORMS
from fbt_opt.families.transform import check_d, check_I, check_multiplier, check_N
from fbt_opt.model import checks
from fbt_opt.model.arrays import Floats
from fbt_opt.model.errors import InputError
from fbt_opt.model.spec import Spec
from fbt_opt.sweeps.axis import Axis, real_axis, whole_axis

MAX_DESIGNS = 200_000_000

_CHUNK_ROWS = 32_768
_MOST_RUNS_IN_CHUNK = 8
# Above this order many rows need the precise scorer, which is a thousand times slower.
_HIGHEST_QUICK_ORDER = 16
_SLOW_ROW_COST = 64


@dataclass(frozen=True)
class Run:
    """Rows `start` to `stop` of one cell, that is, of one family, I and N."""

    family: str
    I: int
    N: int
    start: int
    stop: int

    @property
    def order(self) -> int:
        """The order of each design in the run."""
        return TRANSFORMS[self.family].order(self.I, self.N)


Chunk = tuple[Run, ...]


@dataclass(frozen=True)
class Grid:
    """Every combination of its axes, the last one varying fastest."""

    families: tuple[str, ...]
    I: tuple[int, ...]
    N: tuple[int, ...]
    d: Axis
    multiplier: Axis | None
    spec: Spec

    @classmethod
    def of(cls, family: Any, I: Any, N: Any, d: Any, multiplier: Any, spec: Spec) -> Grid:
        """Check the user's axes, and refuse a grid past the size limit."""
        grid = cls(
            checks.choices("family", family, TRANSFORMS),
            whole_axis("I", I, check_I),
            whole_axis("N", N, check_N),
            real_axis("d", d, check_d),
            None if multiplier is None else real_axis("multiplier", multiplier, check_multiplier),
            spec,
        )
        if grid.size > MAX_DESIGNS:
            raise InputError(
                f"the grid must have at most {MAX_DESIGNS:,} designs; got {grid.size:,}"
            )
        return grid

    @property
    def size(self) -> int:
        """The number of designs."""
        return len(self.families) * len(self.I) * len(self.N) * self._cell_size

    @property
    def cost(self) -> int:
        """The work of scoring the grid, counted in designs of low order."""
        return sum(self._cell_size * _row_cost(cell) for cell in self._cells())

    def description(self) -> dict[str, Any]:
        """Return a record, fit for JSON, that is equal only for equal grids."""
        return {
            "family": list(self.families),
            "I": list(self.I),
            "N": list(self.N),
            "d": self.d.description(),
            "multiplier": self.multiplier and self.multiplier.description(),
            "band": self.spec.edge / math.pi,
        }

    def chunks(self) -> Iterator[Chunk]:
        """Yield the units of work, in the order of the table's rows."""
        runs: list[Run] = []
        filled = 0
        for cell in self._cells():
            pieces = math.ceil(cell.stop * _row_cost(cell) / _CHUNK_ROWS)
            for piece in range(pieces):
                start, stop = (cell.stop * i // pieces for i in (piece, piece + 1))
                cost = (stop - start) * _row_cost(cell)
                if runs and (filled + cost > _CHUNK_ROWS or len(runs) == _MOST_RUNS_IN_CHUNK):
                    yield tuple(runs)
                    runs, filled = [], 0
                runs.append(Run(cell.family, cell.I, cell.N, start, stop))
                filled += cost
        yield tuple(runs)

    def values(self, run: Run) -> tuple[Floats, Floats | None]:
        """Return d and, if the grid has that axis, the multiplier of each row of `run`."""
        rows = np.arange(run.start, run.stop)
        if self.multiplier is None:
            return self.d.take(rows), None
        d_index, multiplier_index = np.divmod(rows, self.multiplier.count)
        return self.d.take(d_index), self.multiplier.take(multiplier_index)

    @property
    def _cell_size(self) -> int:
        return self.d.count * (self.multiplier.count if self.multiplier else 1)

    def _cells(self) -> Iterator[Run]:
        for family, I, N in product(self.families, self.I, self.N):
            yield Run(family, I, N, 0, self._cell_size)


def described_size(description: dict[str, Any]) -> int:
    """Return the number of designs in the grid that gave `description`."""
    cells = math.prod(len(description[axis]) for axis in ("family", "I", "N"))
    axes = [description["d"], description["multiplier"]]
    return cells * math.prod(int(axis["count"]) for axis in axes if axis is not None)


def chunk_rows(chunk: Chunk) -> int:
    """Return the number of designs in `chunk`."""
    return sum(run.stop - run.start for run in chunk)


def _row_cost(run: Run) -> int:
    return 1 if run.order <= _HIGHEST_QUICK_ORDER else _SLOW_ROW_COST
