"""Reading cells of text as numbers, by one rule for every row of every table."""

import math
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fbt_opt.model.arrays import Floats
from fbt_opt.signals.advice import Doubt, Refusal, Remedy
from fbt_opt.signals.tables.cells import (
    EITHER_MARK,
    INFINITY,
    PLAIN_NUMBER,
    USUAL_MISSING,
    is_missing,
    is_number,
    ungrouped,
    with_point,
)

_GROUP_MARKS = " '’−\u00a0\u202f"
_EITHER_DECIMAL = Remedy({"decimal": "."}), Remedy({"decimal": ","})
_ONE_MARK = "save the table with decimal points and without thousands separators"
# So many cells are read one by one, to learn the decimal mark before the rest are read in bulk.
_LEADING_CELLS = 20


class BadCell(Refusal):
    """The cell `at` this place in its block is not what its column holds."""

    def __init__(self, place: str, at: int, cell: str, wanted: str) -> None:
        fault = f"{place}: the cell holds {cell!r:.80}, which is not {wanted}"
        super().__init__(fault, repair="correct the cell, or empty it to mark it as missing")
        self.at, self.cell = at, cell


class NumberReader:
    """Reads the numbers of one table, which must keep to one decimal mark."""

    def __init__(self, decimal: str | None = None, delimiter: str = ",") -> None:
        self._given = decimal
        # The first cell that showed each mark, and the first in which it was in doubt.
        self._marks: dict[str, str] = {}
        self._doubts: dict[str, str] = {}
        # Marks that are known not to separate thousands. A point does so only beside semicolons.
        self._certain = {decimal or ("" if delimiter == ";" else ".")}

    def read(self, cells: pa.Array, place: Callable[[int], str]) -> Floats:
        """Return the cells as floats, NaN if missing. `place` names a cell for a refusal."""
        marks = {mark for mark in ".," if holds_any(cells, mark)}
        if not self._knows(marks):
            self._one_by_one(cells[:_LEADING_CELLS], place)
        values = _in_bulk(cells, marks) if self._knows(marks) else None
        return self._one_by_one(cells, place) if values is None else values

    def with_points(self, cells: pa.Array) -> pa.Array:
        """Return the cells with each number's digits as typed, but in the plainest spelling."""
        if not holds_any(cells, _GROUP_MARKS + ("." if self._given == "," else "")):
            if not holds_any(cells, ","):
                return cells
            if "," in self._certain and not holds_any(cells, "."):
                return pc.replace_substring(cells, ",", ".")
        texts = cells.to_pylist()
        plain = [with_point(cell, self._given) if is_number(cell) else cell for cell in texts]
        return pa.array(plain, pa.string())

    def check_marks(self) -> None:
        """Refuse a table in which every decimal mark might as well separate thousands."""
        for mark in self._doubts.keys() - self._certain:
            fault = f"{self._doubts[mark]} may have a decimal mark or a thousands separator"
            raise Doubt(fault, *_EITHER_DECIMAL, repair=_ONE_MARK)

    def _knows(self, marks: set[str]) -> bool:
        return marks <= self._marks.keys() & self._certain

    def _one_by_one(self, cells: pa.Array, place: Callable[[int], str]) -> Floats:
        texts = enumerate(cells.to_pylist())
        return np.array([self._one(cell, at, place) for at, cell in texts], float)

    def _one(self, cell: str, at: int, place: Callable[[int], str]) -> float:
        if INFINITY.fullmatch(cell):
            return -math.inf if cell[0] in "-−" else math.inf
        if is_missing(cell):
            return math.nan
        text, separator = ungrouped(cell, self._given)
        if not PLAIN_NUMBER.fullmatch(text) or math.isinf(value := float(text.replace(",", "."))):
            raise BadCell(place(at), at, cell, "a finite number")
        mark = next((mark for mark in ".," if mark in text), None)
        if mark and not separator and EITHER_MARK.fullmatch(text):
            if mark not in self._doubts:
                self._doubts[mark] = f"{place(at)}: {cell!r}"
        elif mark:
            self._certain.add(mark)
        mark = mark or {".": ",", ",": "."}.get(separator or "")
        if mark and mark not in self._marks:
            self._add_mark(mark, cell, place(at))
        return value

    def _add_mark(self, mark: str, cell: str, place: str) -> None:
        if self._given not in (None, mark):
            raise Refusal(f"{place}: {cell!r} does not have the decimal mark {self._given!r}")
        for other in self._marks.values():
            fault = f"{place}: {cell!r} does not have the decimal mark of {other!r}"
            raise Refusal(fault, *_EITHER_DECIMAL, repair=_ONE_MARK)
        self._marks[mark] = cell


def _in_bulk(cells: pa.Array, marks: set[str]) -> Floats | None:
    """Return what reading one by one would, or None if any cell is out of the ordinary."""
    plain = pc.replace_substring(cells, ",", ".") if "," in marks else cells
    plain = pc.if_else(pc.is_in(plain, pa.array(USUAL_MISSING)), None, plain)
    try:
        values: Floats = plain.cast(pa.float64()).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return None
    # Arrow reads a number that overflows as infinite.
    places = np.flatnonzero(~np.isfinite(values))
    not_finite = cells.take(places).unique().to_pylist() if len(places) else []
    return values if all(map(is_missing, not_finite)) else None


def text_bytes(cells: pa.Array) -> bytes:
    """Return an array's text, end to end."""
    _, offsets, data = cells.buffers()
    if not len(cells) or data is None:
        return b""
    start, stop = np.frombuffer(offsets, np.int32)[[cells.offset, cells.offset + len(cells)]]
    return data[start:stop].to_pybytes()


def holds_any(cells: pa.Array, characters: str) -> bool:
    """Return whether any cell has any of the characters."""
    data = text_bytes(cells)
    return any(character.encode() in data for character in characters)
