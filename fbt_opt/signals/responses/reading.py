"""The rows of a frequency response, as analysers, simulators and spreadsheets save them."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.compute as pc

from fbt_opt.model import checks
from fbt_opt.model.arrays import Floats
from fbt_opt.model.errors import InputError
from fbt_opt.signals.advice import Refusal
from fbt_opt.signals.responses.columns import (
    Columns,
    check_titles,
    find_roles,
    in_standard_units,
    is_known_name,
)
from fbt_opt.signals.responses.formats import pair_in_cell, touchstone_names
from fbt_opt.signals.tables.column import Column
from fbt_opt.signals.tables.options import KnownColumns, ReadOptions
from fbt_opt.signals.tables.table import Block, Table

_RESPONSE = KnownColumns(is_known_name, most_bytes=20_000_000)
_PACKED_SUFFIXES = (".gz", ".bz2", ".xz", ".zip")


@dataclass(frozen=True)
class _Quantity:
    """The numbers in a `column`, or one of the two that each of its cells holds."""

    name: str
    column: Column
    read: Callable[[Block], np.ndarray]


def read_response(response: Any) -> tuple[Columns, list[str]]:
    """Return the frequencies, gains and phases in a file or a pandas object, and notes on them."""
    from fbt_opt.signals.tables.files import open_table

    try:
        if not isinstance(response, str | os.PathLike):
            from fbt_opt.signals.tables.frame import FrameTable

            return _columns(FrameTable(response, "response", uses_index=True), "")
        path = Path(response)
        suffixes = [each for each in map(str.lower, path.suffixes) if each not in _PACKED_SUFFIXES]
        with open_table(path, ReadOptions(), _RESPONSE) as table:
            return _columns(table, "".join(suffixes[-1:]))
    except Refusal as refusal:
        # A response has no options for reading, so only a repair can be advised.
        raise InputError(refusal.marked) from None


def _columns(table: Table, suffix: str) -> tuple[Columns, list[str]]:
    quantities = [each for column in table.columns for each in _quantities(table, column)]
    names = [quantity.name for quantity in quantities]
    if touchstone := touchstone_names(table.name, table.top_lines, suffix, len(names)):
        names = touchstone
    else:
        check_titles(table.name, table.titles, names)
        _check_index(quantities)
    roles = find_roles(table.name, names)
    values = {role: _values(table, quantities[at]) for role, at in roles.items()}
    table.reader.check_marks()
    _check_one_curve(table, len(values["frequency"]))
    named = {role: names[at] for role, at in roles.items()}
    columns, notes = in_standard_units(table.name, named, values, suffix)
    unused = [name for at, name in enumerate(names) if at not in roles.values()]
    unused += [c.heading for c in table.columns if is_known_name(c.name) and not c.first_cell]
    if unused:
        notes.append(f"Columns left out: {', '.join(map(repr, unused))}.")
    return columns, [*table.left_out, *notes]


def _check_index(quantities: list[_Quantity]) -> None:
    """Refuse a frame whose index may hold frequencies, or be what is left of its row numbers."""
    if len(quantities) < 3 or any(each.name for each in quantities):
        return
    if quantities[0].column.is_index and quantities[0].column.first_cell.isdigit():
        raise InputError(
            "`response` has no names, so its index may or may not hold the frequencies. Name the "
            "index or the columns, as in 'frequency (Hz)'"
        )


def _check_one_curve(table: Table, count: int) -> None:
    """Refuse too few rows, and a heading among them, which may start another curve or unit."""
    if count < 2:
        raise checks.refuse("response", "have at least 2 rows", count)
    for each in table.breaks:
        if 0 < each.index < count:
            raise InputError(
                f"{table.place(each.line)}: a line of text parts the rows, but a response must be "
                "one curve. Keep the one that is to be matched, or start the line with #"
            )


def _quantities(table: Table, column: Column) -> list[_Quantity]:
    """Return what a column holds. One of remarks holds nothing, unless its name says otherwise."""
    # A frame numbers the columns that were given no names.
    name = column.heading if (column.name and not column.name.isdigit()) or column.unit else ""
    if pair := pair_in_cell(column.first_cell):
        pattern, names = pair
        reads = (partial(_half, table, column, pattern, half) for half in "ab")
        return [_Quantity(name, column, read) for name, read in zip(names, reads, strict=True)]
    numbers = partial(table.numbers, column=column)
    if column.kind == "number" and column.first_cell.endswith(("j", "j)")):
        real = _Quantity("real", column, lambda block: numbers(block).real)
        return [real, _Quantity("imaginary", column, lambda block: numbers(block).imag)]
    is_needed = bool(column.first_cell) and is_known_name(name)
    return [_Quantity(name, column, numbers)] if column.kind == "number" or is_needed else []


def _half(table: Table, column: Column, pattern: str, half: str, block: Block) -> Floats:
    cells = block.cells(column.index)
    parts = pc.struct_field(pc.extract_regex(cells, pattern), half)
    return table.reader.read(pc.coalesce(parts, cells), table.cell_place(block, column))


def _values(table: Table, quantity: _Quantity) -> Floats:
    """Return a quantity whole. It may be −inf, as a gain of zero is in dB."""
    parts = [np.empty(0)]
    for block in table.blocks():
        parts.append(quantity.read(block))
        if (missing := ~(parts[-1] < np.inf)).any():
            raise InputError(table.missing_value(block, quantity.column, int(missing.argmax())))
    return np.concatenate(parts)
