"""Splitting many lines into cells: by Arrow's CSV parser, or by hand if they are ragged."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from fbt_opt.signals.advice import Refusal
from fbt_opt.signals.tables.delimiters import PADDING


@dataclass(frozen=True)
class RegularRows:
    """Rows with as many cells each, held by column. `numbers` are those of their lines."""

    numbers: np.ndarray
    columns: list[pa.Array]

    @property
    def lengths(self) -> np.ndarray:
        return np.full(len(self.numbers), len(self.columns))

    def column(self, index: int) -> pa.Array:
        """Return one cell of each row, which is empty if the row is too short."""
        return (
            self.columns[index] if index < len(self.columns) else pa.repeat("", len(self.numbers))
        )

    def beyond(self, width: int) -> pa.Array:
        """Return the text of each row past its first `width` cells."""
        return pc.binary_join_element_wise(*self.columns[width:], "")

    def take(self, places: np.ndarray) -> RegularRows:
        return RegularRows(self.numbers[places], [cells.take(places) for cells in self.columns])

    def flattened(self) -> pa.Array:
        """Return all the cells, row after row."""
        order = np.arange(self.lengths.sum()).reshape(len(self.columns), -1).T.ravel()
        return pa.concat_arrays(self.columns).take(order)

    def lists(self) -> list[list[str]]:
        return list(map(list, zip(*(cells.to_pylist() for cells in self.columns), strict=True)))


@dataclass(frozen=True)
class RaggedRows:
    """Rows with any number of cells, held as a list each. They offer what RegularRows do."""

    numbers: np.ndarray
    cells: pa.ListArray

    @property
    def lengths(self) -> np.ndarray:
        return np.diff(self.cells.offsets)

    def column(self, index: int) -> pa.Array:
        offsets = self.cells.offsets.to_numpy()
        places = offsets[:-1] + index
        short = places >= offsets[1:]
        cells = self.cells.values.take(pa.array(places, mask=short if short.any() else None))
        return cells.fill_null("")

    def beyond(self, width: int) -> pa.Array:
        return pc.binary_join(pc.list_slice(self.cells, width), "")

    def take(self, places: np.ndarray) -> RaggedRows:
        return RaggedRows(self.numbers[places], self.cells.take(places))

    def flattened(self) -> pa.Array:
        return self.cells.flatten()

    def lists(self) -> list[list[str]]:
        return list(self.cells.to_pylist())


TextRows = RegularRows | RaggedRows


def as_one_column(rows: TextRows) -> RegularRows:
    """Return a row for each cell that holds anything."""
    cells = rows.flattened()
    filled = np.flatnonzero(pc.not_equal(cells, ""))
    return RegularRows(np.repeat(rows.numbers, rows.lengths), [cells]).take(filled)


def regular_rows(first: int, text: str, delimiter: str, length: int) -> RegularRows | None:
    """Return the lines from number `first`, or None unless each is a row of `length` cells."""
    if delimiter == " " or not delimiter.isascii() or not _quotes_are_whole(text, delimiter):
        return None
    data, names = text.encode(), [str(index) for index in range(length)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(
                column_names=names, use_threads=False, block_size=len(data) + 1
            ),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            # The cells stay text, since the output keeps their digits.
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    columns = [column.combine_chunks() for column in table.columns]
    if any(character in text for character in PADDING.replace(delimiter, "")):
        columns = [pc.utf8_trim(cells, PADDING) for cells in columns]
    return RegularRows(first + np.arange(len(table)), columns)


def _quotes_are_whole(text: str, delimiter: str) -> bool:
    """Return whether each quote is part of a quoted cell on one line. Arrow would pass others."""
    if '"' not in text:
        return True
    mark = rf"\x{ord(delimiter):02x}"
    pattern = rf'\A(?:(?:"(?:[^"\n]|"")*"|[^"\n{mark}]*)[\n{mark}])*\z'
    return bool(pc.match_substring_regex(pa.array([text]), pattern)[0].as_py())


def ragged_rows(first: int, text: str, delimiter: str, name: str) -> RaggedRows:
    """Return the lines from number `first`, of the file `name`, as rows of any length."""
    lines = pc.split_pattern(pa.array([text[:-1]]), "\n").flatten()
    if delimiter == " ":
        rows = pc.utf8_split_whitespace(pc.utf8_trim(lines, PADDING))
    else:
        rows = pc.split_pattern(lines, delimiter)
    numbers, cells = first + np.arange(len(rows)), pc.utf8_trim(rows.values, PADDING)
    if '"' in text:
        if pc.all(pc.match_substring_regex(cells, r'^("[^"]*"|[^"]*)$')).as_py():
            cells = pc.utf8_trim(cells, '"')
        else:
            numbers, rows = _quoted_rows(first, text, delimiter, name)
            cells = rows.values
        cells = pc.utf8_trim(cells, PADDING)
    return RaggedRows(numbers, pa.ListArray.from_arrays(rows.offsets, cells))


def _quoted_rows(first: int, text: str, delimiter: str, name: str) -> tuple[Any, pa.ListArray]:
    """Split lines whose quotes may hold delimiters, line ends and more quotes."""
    lines: Iterable[str] = io.StringIO(text)
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        numbers, rows = zip(*((reader.line_num, cells or [""]) for cells in reader), strict=True)
    except csv.Error as error:
        fault = f"{name}, row {first - 1 + reader.line_num}: bad quoting ({error})"
        raise Refusal(fault, repair="mend the quotes") from None
    return first - 1 + np.array(numbers), pa.array(rows, pa.list_(pa.string()))
