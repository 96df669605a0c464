"""The grid of a sweep, and its division into chunks.

Chunks depend on the grid alone, never on the number of jobs, so every run does the same arithmetic.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from fbt_opt.families import FIR, TRANSFORMS
from fbt_opt.model.arrays import Floats
from fbt_opt.objective.sweep_scores import FLAGS, can_batch
from fbt_opt.sweeps.axis import Axis
from fbt_opt.sweeps.specs import Specs
from fbt_opt.targets import target_of

# Work is counted in designs of low order that are scored for E alone.
_CHUNK_COST = 32_768
_ALL_SCORES_COST = 32
_SLOW_ROW_COST = 64
_PRECISE_ROW_COST = 1024
_SOLVED_ROW_COST = 40_000
_MOST_RANGES_IN_CHUNK = 8
# Above this order many rows need the precise evaluator, which is a thousand times slower.
_HIGHEST_QUICK_ORDER = 16

_E_ALONE = ("multiplier", "E", "stable", "raw_stable", "pole_radius")
# Enough for the JSON of sixteen sections, and for that of the longest FIR filter in either form.
_SOS_TEXT, _LONG_TEXT = "S2600", "S13000"


@dataclass(frozen=True)
class RowRange:
    """Rows `start` to `stop` of one cell: one specification and family, and for F one I and N."""

    spec: int
    family: str
    start: int
    stop: int
    I: int = 0
    N: int = 0


Chunk = tuple[RowRange, ...]


@dataclass(frozen=True)
class Grid(ABC):
    """Every combination of its axes. The specifications vary slowest."""

    specs: Specs
    families: tuple[str, ...]

    @property
    def size(self) -> int:
        """The number of designs."""
        return described_size(self.description())

    @property
    @abstractmethod
    def cost(self) -> int:
        """The work of scoring the grid, counted in designs of low order."""

    @property
    @abstractmethod
    def record(self) -> np.dtype:
        """What a worker sends back for each row."""

    @abstractmethod
    def description(self) -> dict[str, Any]:
        """Return a record, fit for JSON, that is equal only for equal grids."""

    @abstractmethod
    def chunks(self) -> Iterator[Chunk]:
        """Yield the units of work, in the order of the table's rows."""

    @abstractmethod
    def parameters(self, row_range: RowRange) -> dict[str, np.ndarray]:
        """Return the columns that tell the designs of `row_range` apart."""

    @cached_property
    def _every_score(self) -> tuple[str, ...]:
        """The scores that apply to any of the specifications."""
        return tuple(dict.fromkeys(n for spec in self.specs.each for n in target_of(spec).scores))


@dataclass(frozen=True)
class TransformGrid(Grid):
    """Designs of the transform, by family, I, N, d and multiplier; the last varies fastest.

    A grid that `is_plain` has E alone on one band, and is stored as format 1.
    """

    I: tuple[int, ...]
    N: tuple[int, ...]
    d: Axis
    multiplier: Axis | None
    all_scores: bool
    is_plain: bool

    @property
    def cost(self) -> int:
        return len(self.specs.each) * sum(cell.stop * self._row_cost(cell) for cell in self._cells)

    @cached_property
    def record(self) -> np.dtype:
        return _record(*_E_ALONE, *((*self._every_score, *FLAGS) if self.all_scores else ()))

    def description(self) -> dict[str, Any]:
        own = {
            "family": list(self.families),
            "I": list(self.I),
            "N": list(self.N),
            "d": self.d.description(),
            "multiplier": self.multiplier and self.multiplier.description(),
        }
        if self.is_plain:
            return own | {"band": self.specs.each[0].edge / math.pi}
        return own | {"scores": "all" if self.all_scores else "E"} | self.specs.description()

    def chunks(self) -> Iterator[Chunk]:
        row_ranges: list[RowRange] = []
        filled = 0
        for spec, cell in product(range(len(self.specs.each)), self._cells):
            pieces = math.ceil(cell.stop * self._row_cost(cell) / _CHUNK_COST)
            for piece in range(pieces):
                start, stop = (cell.stop * i // pieces for i in (piece, piece + 1))
                cost = (stop - start) * self._row_cost(cell)
                if row_ranges and (
                    filled + cost > _CHUNK_COST or len(row_ranges) == _MOST_RANGES_IN_CHUNK
                ):
                    yield tuple(row_ranges)
                    row_ranges, filled = [], 0
                row_ranges.append(replace(cell, spec=spec, start=start, stop=stop))
                filled += cost
        yield tuple(row_ranges)

    def parameters(self, row_range: RowRange) -> dict[str, np.ndarray]:
        order = _order_of_F(row_range) * abs(int(self.specs.each[row_range.spec].power))
        whole = {"I": row_range.I, "N": row_range.N, "order": order}
        columns = {
            name: np.full(row_range.stop - row_range.start, x, "i4") for name, x in whole.items()
        }
        return {**columns, "d": self.values(row_range)[0]}

    def values(self, row_range: RowRange) -> tuple[Floats, Floats | None]:
        """Return d and, if the grid has that axis, the multiplier of each row of `row_range`."""
        rows = np.arange(row_range.start, row_range.stop)
        if self.multiplier is None:
            return self.d.take(rows), None
        d_index, multiplier_index = np.divmod(rows, self.multiplier.count)
        return self.d.take(d_index), self.multiplier.take(multiplier_index)

    @cached_property
    def _cells(self) -> list[RowRange]:
        """The cells of the first specification."""
        rows = self.d.count * (self.multiplier.count if self.multiplier else 1)
        return [
            RowRange(0, name, 0, rows, I, N)
            for name, I, N in product(self.families, self.I, self.N)
        ]

    def _row_cost(self, row_range: RowRange) -> int:
        is_quick = _order_of_F(row_range) <= _HIGHEST_QUICK_ORDER
        if not self.all_scores:
            return 1 if is_quick else _SLOW_ROW_COST
        is_batched = is_quick and can_batch(target_of(self.specs.each[0]))
        return _ALL_SCORES_COST if is_batched else _PRECISE_ROW_COST


@dataclass(frozen=True)
class OptimaGrid(Grid):
    """The rational or FIR optimum up to each order. An order of None leaves it to the multiplies.

    A chunk is one specification, with every limit on multiplies, since those share their work.
    """

    orders: tuple[int | None, ...]
    trials: int

    @property
    def cost(self) -> int:
        sizes = (spec.max_multiplies or max(filter(None, self.orders)) for spec in self.specs.each)
        return sum(sizes) * _SOLVED_ROW_COST

    @cached_property
    def record(self) -> np.dtype:
        names = [*_E_ALONE[1:], *self._every_score, "lower_bound", *FLAGS, "sos"]
        if "max_multiplies" in self.specs.axes:
            names += ["zeros", "poles"]
        if None in self.orders:
            names.append("order")
        if FIR not in self.families:
            return _record(*names)
        return _record(*names, "taps", "b", sos=_LONG_TEXT)

    def description(self) -> dict[str, Any]:
        own = {"family": list(self.families), "order": list(self.orders), "trials": self.trials}
        return own | self.specs.description()

    def chunks(self) -> Iterator[Chunk]:
        # The limit on multiplies is the axis that varies fastest.
        costs = self.specs.axes.get("max_multiplies")
        together = costs.count if costs else 1
        for first in range(0, len(self.specs.each), together):
            cells = product(range(first, first + together), self.families)
            yield tuple(RowRange(spec, family, 0, len(self.orders)) for spec, family in cells)

    def parameters(self, row_range: RowRange) -> dict[str, np.ndarray]:
        return {} if None in self.orders else {"order": np.array(self.orders, "i4")}


def is_of_optima(description: Mapping[str, Any]) -> bool:
    """Return whether a described grid is of rational or FIR optima, and not of the transform."""
    return "order" in description


def is_by_multiplies(description: Mapping[str, Any]) -> bool:
    """Return whether a described grid is of optima by multiplies, at any order."""
    return description.get("order") == [None]


def described_size(description: dict[str, Any]) -> int:
    """Return the number of designs in the grid that gave `description`."""
    if is_of_optima(description):
        return described_specs(description) * len(description["family"]) * len(description["order"])
    cells = math.prod(len(description[axis]) for axis in ("family", "I", "N"))
    axes = [description["d"], description["multiplier"]]
    rows = math.prod(int(axis["count"]) for axis in axes if axis is not None)
    return described_specs(description) * cells * rows


def described_specs(description: dict[str, Any]) -> int:
    """Return the number of specifications in the grid that gave `description`."""
    return math.prod(int(axis["count"]) for axis in dict(description.get("axes", {})).values())


def described_metric(description: dict[str, Any]) -> str:
    """Return the column by which the designs of a described grid are judged."""
    return str(description.get("specification", {}).get("metric", "E"))


def chunk_rows(chunk: Chunk) -> int:
    """Return the number of designs in `chunk`."""
    return sum(row_range.stop - row_range.start for row_range in chunk)


def _order_of_F(row_range: RowRange) -> int:
    return TRANSFORMS[row_range.family].order(row_range.I, row_range.N)


def _record(*names: str, sos: str = _SOS_TEXT) -> np.dtype:
    kinds = dict.fromkeys(FLAGS, "?") | {"sos": sos, "b": _LONG_TEXT}
    return np.dtype([(name, kinds.get(name, "<f8")) for name in dict.fromkeys(names)])
