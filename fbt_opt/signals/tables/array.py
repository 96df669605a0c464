"""Arrays in memory as a table."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fbt_opt.model import checks
from fbt_opt.signals.tables.column import Column
from fbt_opt.signals.tables.table import Block, Table


class ArrayTable(Table):
    """A column for each row of `values`, and one for any `time`: in seconds, unless in `unit`."""

    def __init__(self, values: np.ndarray, time: Any, unit: str | None) -> None:
        super().__init__("signal")
        self._length, self._cells = values.shape[1], list(values)
        self.signals = [Column(index, f"signal {index}") for index in range(len(values))]
        self.columns, self.time = list(self.signals), None
        if time is None:
            return
        if getattr(getattr(time, "dtype", None), "kind", "") in ("m", "M"):
            checks.unused("when `time` holds dates or durations", time_unit=unit)
            time = _seconds(time)
        stamps = checks.number_array("time", time)
        if stamps.shape != (self._length,) or stamps.imag.any():
            raise checks.refuse("time", f"be {self._length} real numbers", time)
        self.time = Column(len(values), "time", unit or "s")
        self.columns.append(self.time)
        # A float would round a long count of nanoseconds.
        whole = np.asarray(time)
        self._cells.append(whole if whole.dtype.kind in "iu" else stamps.real)

    def blocks(self) -> Iterator[Block]:
        yield Block(range(self._length), self._cells.__getitem__)

    def missing_value(self, block: Block, column: Column, at: int) -> str:
        return f"`signal` must be finite; sample {at} is {self._cells[column.index][at]}"

    def place(self, row: int) -> str:
        return f"sample {row}"


def _seconds(time: Any) -> np.ndarray:
    """Return NumPy's or pandas' dates or durations as seconds from the first."""
    import pandas as pd

    try:
        stamps = pd.Series(time)
        return np.asarray((stamps - stamps.iloc[0]) / pd.Timedelta(seconds=1), float)
    except (TypeError, ValueError, IndexError):
        raise checks.refuse("time", "be one row of dates, or of fixed durations", time) from None
