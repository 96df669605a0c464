"""The readings of a table's clock, row by row, as floats in a scratch file."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa

from fbt_opt.model.arrays import Floats
from fbt_opt.signals.advice import Refusal, Remedy
from fbt_opt.signals.clock.dates import StampReader
from fbt_opt.signals.clock.options import EVEN_ROWS
from fbt_opt.signals.clock.roles import Clock
from fbt_opt.signals.clock.split_stamps import joined
from fbt_opt.signals.spool import BLOCK, Spool
from fbt_opt.signals.tables.column import SAMPLE_ROWS, Column
from fbt_opt.signals.tables.numbers import BadCell
from fbt_opt.signals.tables.table import Block, Table, is_text

# Past eight times this, a float cannot hold every whole number.
_LONG_NUMBER = 2.0**50


def clock_readings(table: Table, clock: Clock, signals: Sequence[Column], first: str) -> Spool:
    """Return a reading for each row. Stamps are in seconds, and dates have the field `first`."""
    is_plain = clock.column.kind != "stamp" and not clock.parts
    blocks = _numbers(table, clock.column) if is_plain else _seconds(table, clock, first)
    times, rows, stamped = Spool(), 0, 0
    try:
        for values in blocks:
            known = np.isfinite(values)
            if len(times) == rows:
                times.append(values if known.all() else values[: known.argmin()])
            rows, stamped = rows + len(values), stamped + int(known.sum())
            if stamped > len(times):
                raise _no_time(table, clock, len(times))
    except BadCell as refusal:
        # A row with a word for its time is no sample, so it is no use to ignore the clock.
        if re.search(r"\d", refusal.cell):
            refusal.remedies.append(EVEN_ROWS)
        raise
    if len(times) < rows:
        if len(times) < 2 or not _have_ended(table, signals, len(times)):
            raise _no_time(table, clock, len(times))
        _run_on(times, rows)
    return times


def _numbers(table: Table, column: Column) -> Iterator[Floats]:
    """Yield the numbers, less the first if they may grow too long for floats to hold exactly."""
    origin, is_long = None, None
    for block in table.blocks():
        values = table.numbers(block, column).real
        present = np.flatnonzero(np.isfinite(values))
        is_long = abs(values[0]) > _LONG_NUMBER if is_long is None else is_long
        if is_long and len(present):
            exact = _integers(table, block, column, present)
            exact = values[present] if exact is None else exact
            origin, values = exact[0] if origin is None else origin, values.copy()
            values[present] = exact - origin
        yield values


def _integers(table: Table, block: Block, column: Column, places: np.ndarray) -> np.ndarray | None:
    cells = table.cells(block, column)
    if not is_text(cells):
        return cells[places].astype(np.int64) if cells.dtype.kind in "iu" else None
    with suppress(pa.ArrowInvalid):
        return np.asarray(cells.take(places).cast(pa.int64()))
    return None


def _seconds(table: Table, clock: Clock, first: str) -> Iterator[Floats]:
    """Yield the stamps that one column holds, or several hold between them."""
    parts = clock.parts or {"stamp": clock.column}
    readers = {part: StampReader(first, has_dates="date" in parts) for part in parts}
    firsts: dict[str, float] = {}
    for block in table.blocks():
        values = {
            part: readers[part].read(table.cells(block, column), table.cell_place(block, column))
            if column.kind == "stamp"
            else table.numbers(block, column)
            for part, column in parts.items()
        }
        firsts = firsts or {part: float(each[0]) for part, each in values.items()}
        yield joined(values, firsts)


def _have_ended(table: Table, signals: Sequence[Column], index: int) -> bool:
    """Return whether the signals are all empty from the row with this index on."""
    for block in table.blocks():
        rest = (table.numbers(block, column)[max(0, index) :] for column in signals)
        if index < len(block) and any(np.isfinite(values).any() for values in rest):
            return False
        index -= len(block)
    return True


def _run_on(times: Spool, rows: int) -> None:
    """Carry the clock on through the empty rows below a channel that ends early."""
    last = times.read(max(0, len(times) - SAMPLE_ROWS), len(times))
    step, blank = (last[-1] - last[0]) / (len(last) - 1), rows - len(times)
    for start in range(0, blank, BLOCK):
        times.append(last[-1] + step * (1 + np.arange(start, min(blank, start + BLOCK))))


def _no_time(table: Table, clock: Clock, index: int) -> Refusal:
    others = (
        Remedy({"time_column": table.key(rival)}, f"{rival.label!r} times all the signals")
        for rival in clock.rivals
    )
    problem = "is missing or is no real date" if clock.parts else "is missing or not finite"
    return Refusal(
        f"{table.place_of(index)}: the value of {clock.column.label!r} {problem}, so the row has "
        "no place in time",
        *others,
        EVEN_ROWS,
        repair="remove the row",
    )
