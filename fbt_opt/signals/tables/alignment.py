"""Putting each name of a header over its own column, where they are not simply in step."""

import re

from fbt_opt.signals.tables.cells import is_number, rises, values_of
from fbt_opt.signals.tables.layout import Layout
from fbt_opt.signals.tables.lines import fitted, time_position

_REMARKS = re.compile(r"(?i)comment|note|remark|annotation|event|marker|label|flag")

# The name and the unit of each column.
Names = tuple[list[str], list[str]]


def line_up(names: list[str], units: list[str], layout: Layout) -> Names | None:
    """Return the names and units by column, or None if nothing shows which is whose."""
    if _are_in_step(names, units, layout):
        return names, units
    return _without_doubling(names, units, layout) or _after_unnamed_column(names, units, layout)


def _are_in_step(names: list[str], units: list[str], layout: Layout) -> bool:
    """Return whether the names can be taken cell by cell from the left."""
    lengths, filled = {len(cells) for cells in layout.rows}, set(layout.filled)
    over = fitted(names, len(layout.kinds))
    unnamed = [i for i in layout.valued if not over[i]]
    stray = [i for i, name in enumerate(names) if name and i not in filled]
    if len(names) <= layout.valued[-1]:
        return False
    if (
        len(names) > max(lengths)
        if layout.is_spaced
        else unnamed and stray and lengths != {len(names)}
    ):
        return False
    # Names past the end of every row are for remarks or settings, or else follow a name for time.
    below = fitted(units, len(names))
    surplus = [names[i] for i in stray if i >= max(lengths) and not is_number(below[i])]
    return _time_is_in_place(names, layout) or all(map(_REMARKS.match, surplus))


def _without_doubling(names: list[str], units: list[str], layout: Layout) -> Names | None:
    """Line up a header, or data, whose delimiters are doubled to look right on a screen."""
    filled, given = layout.filled, [name for name in names if name]
    # An empty first name may be an indent, or may rightly stand over the numbers of the rows.
    is_index = not names[0] and all(row[0].isdigit() for row in layout.rows)
    if len(given) != len(filled) or is_index or layout.is_spaced:
        return None
    under = [unit for unit, name in zip(fitted(units, len(names)), names, strict=True) if name]
    written = [unit for unit in units if unit]
    if len(written) == len(given):
        units = written
    elif [unit for unit in under if unit] == written and len(units) != len(given):
        units = under
    elif len(units) != len(given):
        return None
    by_name, by_unit = (dict(zip(filled, row, strict=True)) for row in (given, units))
    places = range(len(layout.kinds))
    return [by_name.get(i, "") for i in places], [by_unit.get(i, "") for i in places]


def _after_unnamed_column(names: list[str], units: list[str], layout: Layout) -> Names | None:
    """R numbers the rows in a column with no name, and a space splits a date from its time."""
    if len(names) + 1 != len(layout.kinds) or not _time_is_in_place(["", *names], layout):
        return None
    numbered = [row[0] for row in layout.rows] == [str(n + 1) for n in range(len(layout.rows))]
    return (["", *names], ["", *units]) if numbered or layout.kinds[:2] == ["stamp"] * 2 else None


def _time_is_in_place(names: list[str], layout: Layout) -> bool:
    """Return whether there is a name for time, and it stands over values like time."""
    at = time_position(names)
    if at is None or at >= len(layout.kinds):
        return False
    cells = (fitted(row, at + 1)[at] for row in layout.rows)
    return layout.kinds[at] == "stamp" or rises(values_of(cells))
