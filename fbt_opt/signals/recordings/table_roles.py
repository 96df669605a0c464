"""Which columns of a file's table are signals, and which is its clock."""

from collections.abc import Sequence
from typing import Any

from fbt_opt.model import checks
from fbt_opt.model.errors import InputError
from fbt_opt.signals.recordings.clock import NO_TIME_COLUMN, Clock, find_clock
from fbt_opt.signals.recordings.recording import Column
from fbt_opt.signals.recordings.table import Table
from fbt_opt.signals.recordings.units import split_unit


def assign_roles(
    table: Table, wanted: Sequence[Any], time_column: Any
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
        for column in table.columns:
            cells = [cell for cell in dict.fromkeys(column.sample) if cell][:3]
            if column.kind == "text" and cells:
                raise InputError(
                    f"{table.name} has no signal: {column.label!r} holds text, such as "
                    f"{', '.join(map(repr, cells)):.80}. No option reads it: leave only numbers "
                    "in its cells, in one unit. If a column of times or sample numbers is the "
                    "signal, name it with `column`"
                )
        raise InputError(
            f"{table.name} has no signal: its only numbers are times or sample numbers. "
            "If one of them is a signal, name it with `column`"
        )
    return chosen or others, clock


def find_column(table: Table, argument: str, wanted: Any) -> Column:
    """Return the column with this name or, failing that, with this number, counting from 1."""
    text = str(wanted).strip()
    for matches in (
        [c for c in table.columns if text in (c.label, c.heading)],
        [c for c in table.columns if c.label.casefold() == text.casefold()],
        [c for c in table.columns if str(c.index + 1) == text],
        [c for c in table.columns if split_unit(c)[0].casefold() == text.casefold()],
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
