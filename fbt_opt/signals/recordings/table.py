"""A file's table as a recording: its columns, and their cells a block of rows at a time."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from fbt_opt.model.arrays import Floats
from fbt_opt.signals.recordings.cells import NumberReader, StampReader, without_suffix
from fbt_opt.signals.recordings.recording import Blocks, Column, StatedStep

# The numbers of some rows, and an Arrow array of their cells for each column.
Cells = tuple[Any, list[pa.Array]]


@dataclass(frozen=True)
class Block:
    """Some rows of a table. The cells are text, unless the file itself holds floats."""

    rows: Any
    cells: list[pa.Array]
    columns: list[Column]
    reader: NumberReader

    def __len__(self) -> int:
        return len(self.rows)

    def numbers(self, column: Column) -> Floats:
        """Return a column's values, with NaN for those that are missing."""
        cells = self.cells[column.index]
        if pa.types.is_string(cells.type):
            return self.reader.read(cells, self.rows, column.label)
        values = cells.to_numpy(zero_copy_only=False).astype(float)
        return np.where(np.isfinite(values), values, np.nan)

    def plain(self) -> list[pa.Array]:
        """Return the cells as they were typed, but numbers with a point and no grouping."""
        return [
            self.reader.with_points(cells)
            if column.kind == "number" and pa.types.is_string(cells.type)
            else cells
            for column, cells in zip(self.columns, self.cells, strict=True)
        ]


class Table(ABC):
    """A `Recording` in a file.

    `facts` say how the file was understood. `notes`, `empty_rows` and `breaks`, the rows of text
    left out from among the data, are complete once the blocks have been read to the end.
    """

    def __init__(self, name: str, reader: NumberReader) -> None:
        self.name, self.titles, self._reader = name, "", reader
        self.columns: list[Column] = []
        self.stated_step: StatedStep | None = None
        self.facts: dict[str, str] = {}
        self.notes: list[str] = []
        self.breaks: list[int] = []
        self.empty_rows = 0

    @abstractmethod
    def _cells(self) -> Iterator[Cells]:
        """Yield the rows of data from the top."""

    def blocks(self) -> Iterator[Block]:
        """Yield the rows of data, in the same blocks each time."""
        for rows, cells in self._cells():
            if len(rows):
                bare = [without_suffix(cells[c.index], c.suffix) for c in self.columns]
                yield Block(rows, bare, self.columns, self._reader)
        self._reader.finish()

    def place(self, row: int) -> str:
        return f"{self.name}, row {row}"

    def numbers(self, column: Column) -> Blocks:
        return ((block.numbers(column), block.rows) for block in self.blocks())

    def offsets(self, column: Column) -> Blocks:
        origin = None
        for block in self.blocks():
            values, cells = block.numbers(column), block.cells[column.index]
            present = np.flatnonzero(~np.isnan(values))
            exact = values[present]
            if pa.types.is_string(cells.type):
                with suppress(pa.ArrowInvalid):
                    exact = cells.take(present).cast(pa.int64()).to_numpy()
            if len(present):
                origin = exact[0] if origin is None else origin
                values[present] = exact - origin
            yield values, block.rows

    def seconds(self, column: Column, date: Column | None, day_first: bool) -> Blocks:
        reader = StampReader(self.name, day_first)
        for block in self.blocks():
            dates = block.cells[date.index] if date else None
            stamps = block.cells[column.index]
            yield reader.read(stamps, block.rows, column.label, dates), block.rows
