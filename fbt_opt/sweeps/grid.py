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
from typing import Any, cast

import numpy as np

from fbt_opt.families import FIR
from fbt_opt.families.family import Family
from fbt_opt.families.transform import Transform
from fbt_opt.families.user_code import PROBES, fingerprint
from fbt_opt.model.arrays import Floats
from fbt_opt.model.quantities import TEXT_COLUMNS, TRANSFORM_PARAMS
from fbt_opt.objective.panel_scores import FLAGS, can_batch
from fbt_opt.sweeps.axis import Axis, Listed
from fbt_opt.sweeps.specs import Specs
from fbt_opt.targets import target_of

# Work is counted in designs of low order that are scored for E alone.
_CHUNK_COST = 32_768
_ALL_SCORES_COST = 32
_SLOW_ROW_COST = 64
_BUILT_ROW_COST = 256
_PRECISE_ROW_COST = 1024
_SOLVED_ROW_COST = 40_000
_MOST_RANGES_IN_CHUNK = 8
# Above this order many rows need the precise evaluator, which is a thousand times slower.
_HIGHEST_QUICK_ORDER = 16

_E_ALONE = ("multiplier", "E", "stable", "raw_stable", "pole_radius")
#: The field of a record, and no column of the table, with a failure's whole text.
TRACEBACK = "_traceback"


@dataclass(frozen=True)
class RowRange:
    """Rows `start` to `stop` of one specification and family. For F they have one I and N."""

    spec: int
    family: str
    start: int
    stop: int

    @property
    def rows(self) -> int:
        """The number of rows."""
        return self.stop - self.start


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

    def for_storing(self) -> Grid:
        """Return the grid with a description that also tells a changed `build` apart."""
        return self

    @cached_property
    def _every_score(self) -> tuple[str, ...]:
        """The scores that apply to any of the specifications."""
        return tuple(dict.fromkeys(n for spec in self.specs.each for n in target_of(spec).scores))


@dataclass(frozen=True)
class FamilyGrid(Grid):
    """Designs by family, by each of `axes` and by multiplier; the last varies fastest.

    A grid that `is_plain` has E alone on one band, and is stored as format 1. `builds` has the
    fingerprint of each of the user's families, once the grid is to be stored.
    """

    members: Mapping[str, Family]
    axes: Mapping[str, Axis | Listed]
    multiplier: Axis | None
    all_scores: bool
    is_plain: bool
    builds: Mapping[str, str] | None = None

    @property
    def own(self) -> list[Family]:
        """The user's families, whose rows must hold their coefficients."""
        return [family for family in self.members.values() if not isinstance(family, Transform)]

    @property
    def cost(self) -> int:
        return len(self.specs.each) * sum(cell.rows * cost for cell, cost in self._cells)

    @cached_property
    def record(self) -> np.dtype:
        scores = (*self._every_score, *FLAGS) if self.all_scores else ()
        texts = (*TEXT_COLUMNS, TRACEBACK) if self.own else ()
        return _record(*_E_ALONE, "order", *scores, *texts)

    def description(self) -> dict[str, Any]:
        axes = {name: axis.description() for name, axis in self.axes.items()}
        own: dict[str, Any] = {
            "family": list(self.families),
            **({"params": axes} if self.own else axes),
            "multiplier": self.multiplier and self.multiplier.description(),
        }
        if self.is_plain:
            return own | {"band": self.specs.each[0].edge / math.pi}
        own |= {"scores": "all" if self.all_scores else "E"} | self.specs.description()
        return own | ({"builds": self.builds} if self.builds else {})

    def for_storing(self) -> Grid:
        values = {
            name: axis.take(_probed(axis)).tolist() for name, axis in self.axes.items() if self.own
        }
        return replace(self, builds={x.name: fingerprint(x, values) for x in self.own})

    def chunks(self) -> Iterator[Chunk]:
        row_ranges: list[RowRange] = []
        filled = 0
        for spec, (cell, row_cost) in product(range(len(self.specs.each)), self._cells):
            pieces = math.ceil(cell.rows * row_cost / _CHUNK_COST)
            for piece in range(pieces):
                start, stop = (cell.start + cell.rows * i // pieces for i in (piece, piece + 1))
                cost = (stop - start) * row_cost
                if row_ranges and (
                    filled + cost > _CHUNK_COST or len(row_ranges) == _MOST_RANGES_IN_CHUNK
                ):
                    yield tuple(row_ranges)
                    row_ranges, filled = [], 0
                row_ranges.append(RowRange(spec, cell.family, start, stop))
                filled += cost
        yield tuple(row_ranges)

    def parameters(self, row_range: RowRange) -> dict[str, np.ndarray]:
        return self.values(row_range)[0]

    def values(self, row_range: RowRange) -> tuple[dict[str, np.ndarray], Floats | None]:
        """Return the parameters of each row and, if the grid has that axis, its multiplier."""
        rows = np.arange(row_range.start, row_range.stop)
        *places, last = np.unravel_index(rows, self._counts)
        axes = zip(self.axes.items(), places, strict=True)
        values = {name: axis.take(place) for (name, axis), place in axes}
        return values, self.multiplier.take(last) if self.multiplier else None

    @property
    def _counts(self) -> list[int]:
        return [axis.count if axis else 1 for axis in (*self.axes.values(), self.multiplier)]

    @cached_property
    def _cells(self) -> list[tuple[RowRange, int]]:
        """The cells of the first specification, each with the cost of a row."""
        cells, rows = [], math.prod(self._counts)
        for name, family in self.members.items():
            if not isinstance(family, Transform):
                cells.append((RowRange(0, name, 0, rows), _BUILT_ROW_COST))
                continue
            # The fast paths take one I and N at a time.
            pairs = list(product(*(cast(Listed, self.axes[key]).values for key in "IN")))
            size = rows // len(pairs)
            for index, (I, N) in enumerate(pairs):
                cell = RowRange(0, name, index * size, (index + 1) * size)
                cells.append((cell, self._row_cost(family.order(I, N))))
        return cells

    def _row_cost(self, order: int) -> int:
        is_quick = order <= _HIGHEST_QUICK_ORDER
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
        return _record(*names, *(("taps", "fir_taps") if FIR in self.families else ()))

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
    """Return whether a described grid is of rational or FIR optima, which have no parameters."""
    return "order" in description


def is_by_multiplies(description: Mapping[str, Any]) -> bool:
    """Return whether a described grid is of optima by multiplies, at any order."""
    return description.get("order") == [None]


def is_of_own(description: Mapping[str, Any]) -> bool:
    """Return whether a described grid has a family of the user's own."""
    return "params" in description


def described_params(description: Mapping[str, Any]) -> dict[str, Any]:
    """Return the described axis of each parameter: a list of its values, or a record of them."""
    if is_of_own(description):
        return dict(description["params"])
    return {name: description[name] for name in TRANSFORM_PARAMS if name in description}


def varied_params(description: Mapping[str, Any]) -> list[str]:
    """Return the parameters that take more than one value in a described grid."""
    return [name for name, axis in described_params(description).items() if _count(axis) > 1]


def described_size(description: dict[str, Any]) -> int:
    """Return the number of designs in the grid that gave `description`."""
    if is_of_optima(description):
        axes = [description["order"]]
    else:
        axes = [*described_params(description).values(), description["multiplier"] or [None]]
    return described_specs(description) * len(description["family"]) * math.prod(map(_count, axes))


def described_specs(description: dict[str, Any]) -> int:
    """Return the number of specifications in the grid that gave `description`."""
    return math.prod(int(axis["count"]) for axis in dict(description.get("axes", {})).values())


def described_metric(description: dict[str, Any]) -> str:
    """Return the column by which the designs of a described grid are judged."""
    return str(description.get("specification", {}).get("metric", "E"))


def chunk_rows(chunk: Chunk) -> int:
    """Return the number of designs in `chunk`."""
    return sum(row_range.rows for row_range in chunk)


def _count(axis: Any) -> int:
    return len(axis) if isinstance(axis, list) else int(axis["count"])


def _probed(axis: Axis | Listed) -> np.ndarray:
    """Return the places on an axis at which a family's fingerprint is taken."""
    is_choice = isinstance(axis, Listed) and not all(type(x) is int for x in axis.values)
    count = axis.count if is_choice else min(axis.count, PROBES)
    return np.linspace(0, axis.count - 1, count).round().astype(int)


def _record(*names: str) -> np.dtype:
    kinds = dict.fromkeys(FLAGS, "?") | dict.fromkeys((*TEXT_COLUMNS, TRACEBACK), "O")
    return np.dtype([(name, kinds.get(name, "<f8")) for name in dict.fromkeys(names)])
