"""A DataFrame as a recording, whichever of its many types pandas holds time in."""

from typing import Any

import numpy as np
import pandas as pd

from fbt_opt.signals.recordings.cells import NumberReader, StampReader, without_suffix
from fbt_opt.signals.recordings.clock_reading import missing_stamp
from fbt_opt.signals.recordings.column_names import Heading
from fbt_opt.signals.recordings.recording import SAMPLE_ROWS, Blocks, Column
from fbt_opt.signals.recordings.table_layout import footer_length, kind_of_cells
from fbt_opt.signals.recordings.units import with_cell_unit

# A very wide frame is judged from fewer rows, since turning cells into text is slow.
_SAMPLE_CELLS, _FEWEST_ROWS = 100_000, 50


class FrameRecording:
    """A frame as a `Recording`. The index's `levels` are numbered after its `columns`."""

    def __init__(self, frame: pd.DataFrame, decimal: str | None) -> None:
        self.name, self.titles, self.stated_step = "signal", "", None
        self._frame, self._decimal = frame, decimal
        width = frame.shape[1]
        head = frame.iloc[: min(SAMPLE_ROWS, max(_FEWEST_ROWS, _SAMPLE_CELLS // (width + 1)))]
        described = [
            _describe(position, label, _values(head, position), labels_rows=position >= width)
            for position, label in enumerate([*frame.columns, *frame.index.names])
        ]
        self.columns, self.levels = described[:width], described[width:]

    def place(self, row: int) -> str:
        return f"row {self._frame.index[row : row + 1].tolist()[0]!r}"

    def numbers(self, column: Column) -> Blocks:
        values = _values(self._frame, column.index)
        if values.dtype.kind in "iuf":
            numbers = values.to_numpy(float, na_value=np.nan)
        else:
            reader = NumberReader(self.name, self._decimal, delimiter=",")
            cells = without_suffix(_texts(values), column.suffix)
            numbers = reader.read(cells, self._frame.index, column.label)
            reader.finish()
        yield numbers, np.arange(len(values))

    def offsets(self, column: Column) -> Blocks:
        values = self._complete(column)
        if values.dtype.kind in "iu":
            whole = values.to_numpy(np.int64)
            yield (whole - whole[0]).astype(float), np.arange(len(values))
        else:
            yield from ((numbers - numbers[0], rows) for numbers, rows in self.numbers(column))

    def seconds(self, column: Column, date: Column | None, day_first: bool) -> Blocks:
        values = _values(self._frame, column.index)
        if values.dtype.kind in "mM":
            seconds = (values - values.iloc[0]).to_numpy() / np.timedelta64(1, "s")
        else:
            dates = _texts(self._complete(date)) if date else None
            reader = StampReader(self.name, day_first)
            seconds = reader.read(_texts(values), self._frame.index, column.label, dates)
        yield seconds, np.arange(len(values))

    def footer_length(self, time: Column) -> int:
        """Return how many rows at the end have a word for their time."""
        last = _values(self._frame.iloc[1:].tail(SAMPLE_ROWS), time.index)
        return 0 if time.kind == "text" else footer_length(reversed(_texts(last)))

    def distinct(self, column: Column) -> int:
        """Return how many different values a column has."""
        return int(_values(self._frame, column.index).nunique(dropna=False))

    def _complete(self, column: Column) -> pd.Series:
        values = _values(self._frame, column.index)
        if values.isna().any():
            raise missing_stamp(self.place(int(values.isna().argmax())), column, "is missing")
        return values


def _values(frame: pd.DataFrame, position: int) -> pd.Series:
    """Return a column or a level as numbers, NumPy's times, or objects to be read as text."""
    level = position - frame.shape[1]
    source = frame.iloc[:, position] if level < 0 else frame.index.get_level_values(level)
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
    import pyarrow as pa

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


def _describe(position: int, label: Any, head: pd.Series, labels_rows: bool) -> Column:
    sample = tuple(_texts(head))
    if head.dtype.kind in "iuf":
        kind = "number"
    else:
        kind = "stamp" if head.dtype.kind in "mM" else kind_of_cells(sample)
    return with_cell_unit(Column(position, *_name_and_unit(label), kind, sample, labels_rows))


def _name_and_unit(label: Any) -> tuple[str, str]:
    """Read a label of several levels as a name over its unit, unless the last names time."""
    levels = label if isinstance(label, tuple) else (label,)
    parts = [str(part) for part in levels if part is not None and str(part)] or [""]
    if len(parts) == 1 or Heading.of(parts[-1]).is_time:
        return parts[-1], ""
    return parts[-2], parts[-1]
