"""A Series or a DataFrame as a table, whichever of its many types pandas holds time in."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fbt_opt.model import checks
from fbt_opt.signals.tables.cells import kind_of_cells
from fbt_opt.signals.tables.column import (
    SAMPLE_ROWS,
    Column,
    axis_of,
    footer_length,
    with_cell_unit,
)
from fbt_opt.signals.tables.headings import Heading
from fbt_opt.signals.tables.numbers import NumberReader
from fbt_opt.signals.tables.table import Block, Cells, Table

# A very wide frame is sampled in fewer rows, since turning cells into text is slow.
_SAMPLE_CELLS, _FEWEST_ROWS = 100_000, 50


class FrameTable(Table):
    """The levels of the index come first among the columns, but are numbered after the others.

    An unnamed index of integers is only the rows' numbers, unless the caller `uses_index`.
    """

    def __init__(
        self, data: Any, name: str, decimal: str | None = None, uses_index: bool = False
    ) -> None:
        super().__init__(name, NumberReader(decimal))
        self._data, self._decimal = data, decimal
        self._frame = frame = data.to_frame() if isinstance(data, pd.Series) else data
        self._labels = [*frame.columns, *("index" if x is None else x for x in frame.index.names)]
        self._describe(uses_index)
        axis = axis_of(self.columns)
        last = _texts(_values(frame.tail(SAMPLE_ROWS), axis.index)) if axis else []
        self._footer = footer_length(last)
        if self._footer:
            self._frame = frame.iloc[: -self._footer]
            self._describe(uses_index)
            note = (
                f"Left out as a footer, with words for time: the last {self._footer} of the rows."
            )
            self.left_out.append(note)

    def blocks(self) -> Iterator[Block]:
        if len(self._frame):
            yield Block(range(len(self._frame)), partial(_cells, self._frame))

    def place(self, row: int) -> str:
        return f"{self.name}, row {self._frame.index[row : row + 1].tolist()[0]!r}"

    def find(self, argument: str, wanted: Sequence[Any]) -> list[Column]:
        """Return the columns with these labels, in the frame's order. Time may be a level too."""
        is_time = argument in ("time_column", "against")
        labels = self._labels if is_time else self._labels[: self._frame.shape[1]]
        places: set[int] = set()
        for each in wanted:
            is_label = pd.api.types.is_hashable(each)
            found = [at for at, label in enumerate(labels) if is_label and label == each]
            found = [each - 1] if self._is_number(each) else found
            if not found:
                rule = "be 'none' or one of" if argument == "time_column" else "be one of"
                raise checks.refuse(argument, f"{rule} {labels[:20]}", each)
            if is_time and len(found) > 1:
                raise checks.refuse(argument, "be the label of only one column or level", each)
            places.update(found)
        return [self._every[at] for at in sorted(places)]

    def key(self, column: Column, by_number: bool = False) -> Any:
        label = self._labels[column.index]
        prefers_number = by_number or self._labels.count(label) > 1
        return column.number if prefers_number and self._is_number(column.number) else label

    def with_signals(self, signals: Sequence[Column], results: Sequence[np.ndarray]) -> Any:
        """Return a copy of the data with a result in place of each signal."""
        if self._footer:
            results = [np.append(values, np.full(self._footer, np.nan)) for values in results]
        if isinstance(self._data, pd.Series):
            return pd.Series(results[0], index=self._data.index, name=self._data.name)
        frame = self._data.copy()
        for column, values in zip(signals, results, strict=True):
            frame.isetitem(column.index, values)
        return frame

    def _is_number(self, wanted: Any) -> bool:
        """Return whether `wanted` counts columns from 1, as it may where no label is a number."""
        has_numbers = any(map(pd.api.types.is_number, self._labels))
        return type(wanted) is int and 1 <= wanted <= self._frame.shape[1] and not has_numbers

    def _describe(self, uses_index: bool) -> None:
        frame, width = self._frame, self._frame.shape[1]
        head = frame.iloc[: min(SAMPLE_ROWS, max(_FEWEST_ROWS, _SAMPLE_CELLS // (width + 1)))]
        columns = []
        for at, (label, dtype) in enumerate(frame.dtypes.items()):
            column = _column(at, label, _values(head, at))
            is_numeric = dtype.kind in "iufc" or column.suffix or self._decimal
            columns.append(replace(column, is_label=not is_numeric))
        levels = [
            replace(_column(at, label, _values(head, at)), is_index=True, is_label=True)
            for at, label in enumerate(frame.index.names, width)
        ]
        if len(levels) > 1:
            counts = [_values(frame, level.index).nunique(dropna=False) for level in levels]
            levels = [
                replace(level, groups=count if count < len(frame) else 0)
                for level, count in zip(levels, counts, strict=True)
            ]
        self._every = [*columns, *levels]
        if len(levels) == 1 and _numbers_rows(frame.index, uses_index):
            levels = []
        # A level that never changes, such as the day of a test, labels the whole recording.
        self.columns = [*(level for level in levels if level.groups != 1), *columns]


def _numbers_rows(index: pd.Index, uses_index: bool) -> bool:
    """Return whether an index is pandas' own row numbers, not some that the user has set."""
    if index.dtype.kind not in "iu" or index.name is not None:
        return False
    return not uses_index or bool(index.equals(pd.RangeIndex(len(index))))


def _column(position: int, label: Any, head: pd.Series) -> Column:
    sample = tuple(_texts(head))
    if head.dtype.kind in "iufc":
        kind = "number"
    else:
        kind = "stamp" if head.dtype.kind in "mM" else kind_of_cells(sample)
    return with_cell_unit(Column(position, *_name_and_unit(label), kind, sample))


def _cells(frame: pd.DataFrame, position: int) -> Cells:
    values = _values(frame, position)
    kind = values.dtype.kind
    if kind == "M" and values.dt.tz is not None:
        values = values.dt.tz_convert(None)
    if kind in "mMc":
        return values.to_numpy()
    if kind in "iu" and not values.hasnans:
        return values.to_numpy(np.int64 if kind == "i" else np.uint64)
    if kind in "iufb":
        return values.to_numpy(float, na_value=np.nan)
    return pc.utf8_trim_whitespace(pa.array(_texts(values), pa.string()))


def _values(frame: pd.DataFrame, position: int) -> pd.Series:
    """Return a column or a level as numbers, NumPy's times, or objects to be read as text."""
    level = position - frame.shape[1]
    source = frame.iloc[:, position] if level < 0 else frame.index.get_level_values(level)
    if level < 0 and isinstance(source.dtype, np.dtype) and source.dtype.kind in "iuf":
        return source
    values = pd.Series(source.array)
    if isinstance(values.dtype, pd.ArrowDtype):
        values = _from_arrow(values)
    if isinstance(values.dtype, pd.CategoricalDtype | pd.SparseDtype):
        values = values.astype(object)
    if values.dtype == object:
        values = values.infer_objects()
    if isinstance(values.dtype, pd.IntervalDtype) and values.dtype.subtype.kind in "mM":
        return pd.Series(values.array.left)
    return values.dt.to_timestamp() if isinstance(values.dtype, pd.PeriodDtype) else values


def _from_arrow(values: pd.Series) -> pd.Series:
    array = pa.array(values.array)
    # Python's time of day cannot hold nanoseconds.
    return (array.cast(pa.string()) if pa.types.is_time(array.type) else array).to_pandas()


def _texts(values: pd.Series) -> list[str]:
    """Return the values as a file would hold them."""
    if values.dtype.kind == "M":
        # pandas leaves out the time of day if all are at midnight, but only without a zone.
        values = values.dt.tz_localize(None).astype(str)
    pairs = zip(values.tolist(), values.isna().tolist(), strict=True)
    return ["" if missing else str(value) for value, missing in pairs]


def _name_and_unit(label: Any) -> tuple[str, str]:
    """Read a label of several levels as a name over its unit, unless the last names time."""
    levels = label if isinstance(label, tuple) else (label,)
    parts = [str(part) for part in levels if part is not None and str(part)] or [""]
    if len(parts) == 1 or Heading.of(parts[-1]).is_time:
        return parts[-1], ""
    return parts[-2], parts[-1]
