"""Which columns of a file's table are signals, and the table as a recording with a clock."""

from collections.abc import Sequence
from typing import Any

from fbt_opt.model import checks
from fbt_opt.model.errors import InputError
from fbt_opt.recordings.cells import NumberReader, StampReader
from fbt_opt.recordings.clock import NO_TIME_COLUMN, Clock, find_clock
from fbt_opt.recordings.recording import Blocks, Column
from fbt_opt.recordings.text_table import TextTable


class TableRecording:
    """A text table as a `Recording`."""

    def __init__(self, table: TextTable, numbers: NumberReader) -> None:
        self._table, self._numbers = table, numbers
        self.name, self.titles, self.settings = str(table.path), table.titles, table.settings

    def place(self, row: int) -> str:
        return f"{self.name}, row {row}"

    def numbers(self, column: Column) -> Blocks:
        for rows, cells in self._table.blocks():
            yield self._numbers.read(cells[column.index], rows, column.label), rows

    def seconds(self, column: Column, date: Column | None, day_first: bool) -> Blocks:
        reader = StampReader(self.name, day_first)
        for rows, cells in self._table.blocks():
            dates = cells[date.index] if date else None
            yield reader.read(cells[column.index], rows, column.label, dates), rows


def assign_roles(
    table: TextTable, wanted: Sequence[Any], time_column: Any
) -> tuple[list[Column], Clock]:
    """Find the signals and the clock, unless the user has named them."""
    chosen = list(dict.fromkeys(find_column(table, "column", name) for name in wanted))
    ignore = time_column == NO_TIME_COLUMN
    named = None
    if time_column is not None and not ignore:
        named = find_column(table, "time_column", time_column)
    clock = find_clock(table.columns, chosen, named, ignore)
    reserved = clock.times + clock.counters
    others = [c for c in table.columns if c.kind == "number" and c not in reserved]
    if not (chosen or others):
        raise InputError(
            f"{table.path} has no signal: its only numbers are times or sample numbers"
        )
    return chosen or others, clock


def find_column(table: TextTable, argument: str, wanted: Any) -> Column:
    """Return the column with this name or, failing that, with this number, counting from 1."""
    text = str(wanted).strip()
    for matches in (
        [c for c in table.columns if text in (c.label, f"{c.label} ({c.unit})")],
        [c for c in table.columns if c.label.casefold() == text.casefold()],
        [c for c in table.columns if str(c.index + 1) == text],
    ):
        if len(matches) > 1:
            raise checks.refuse(
                argument, "be a column's number, since several have this name", wanted
            )
        if matches:
            return matches[0]
    labels = [column.label for column in table.columns]
    error = checks.refuse(argument, f"be one of {', '.join(labels[:20])}, or a number", wanted)
    raise InputError(f"{error.marked}{checks.suggestion(wanted, labels)}")
