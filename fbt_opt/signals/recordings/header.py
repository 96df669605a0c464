"""Which rows above the data are its header, and which name and unit each column gets."""

import re
from dataclasses import dataclass, field
from itertools import accumulate, pairwise

import numpy as np

from fbt_opt.model.errors import InputError
from fbt_opt.signals.recordings.cells import is_number
from fbt_opt.signals.recordings.column_names import Heading, is_units_row, rises, time_unit
from fbt_opt.signals.recordings.stated_step import is_setting
from fbt_opt.signals.recordings.table_layout import (
    Row,
    filled_width,
    fitted,
    is_comment,
    time_position,
)

# Loggers put units and other remarks between the names and the data, but not many rows of them.
_HEADER_ROWS = 4
_REMARKS = re.compile(r"(?i)comment|note|remark|annotation|event|marker|label|flag")
_KEY_AND_VALUE = re.compile(r".*(=|: *[\d.]+ *\w*$|:$)|\[[^\]]{6,}\]$")


@dataclass(frozen=True)
class Header:
    """The columns' names and units, and the numbers of the rows that they came from."""

    names: list[str] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    rows: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class Body:
    """The first rows of data, which a header must line up with."""

    name: str
    rows: list[list[str]]
    kinds: list[str]
    spaced: bool

    @property
    def valued(self) -> list[int]:
        return [i for i, kind in enumerate(self.kinds) if kind != "text"]


def find_header(above: list[Row], lines: dict[int, str], body: Body, given: range | None) -> Header:
    """Return the header among the rows above the data, or in the rows that the user has given."""
    rows = [_cells(cells, lines[number], body) for number, cells in above]
    numbers = [number for number, _ in above]
    chosen = [i for i, number in enumerate(numbers) if number in (given or ())]
    at = _names_row(rows, above, body) if given is None else next(iter(chosen), None)
    if at is None:
        return Header()
    width, timed = len(body.kinds), time_position(rows[at])
    used, units = chosen or [at], []
    if len(used) > 1 and _holds_units(rows[used[-1]], timed, width):
        used.pop()
    while not chosen[1:] and used[-1] + 1 < len(rows) and _adds_axes(rows, used, timed, body):
        used.append(used[-1] + 1)
    below = used[-1] + 1
    has_units = below < len(rows) and _holds_units(rows[below], timed, width)
    if has_units:
        units = [unit.strip("()[]") if unit.strip("-=") else "" for unit in rows[below]]
    if given is None:
        used = _with_groups(rows, numbers, used, body)
    names = _joined([rows[i] for i in used])
    if len(used) > 1 and not units:
        unit = _common_unit(rows[: used[0]])
        units = [unit if cell and i != timed else "" for i, cell in enumerate(rows[used[-1]])]
    if len(used) == 1 and given is None:
        names, units = _lined_up(names, units, numbers[at], body)
    return Header(names, units, [numbers[i] for i in used + ([below] if has_units else [])])


def _cells(row: list[str], line: str, body: Body) -> list[str]:
    """Return a row's cells as a header would mean them, without the mark of a comment."""
    width = len(body.kinds)
    if row[0] in ("#", "%", ";", "//") and filled_width(row) > width:
        row = row[1:]
    row = [row[0].removeprefix("# "), *row[1:]]
    if filled_width(row) > width:
        # A comma within brackets is part of a name.
        parts = re.split(r"\0(?![^(\[]*[)\]])", "\0".join(row))
        row = [part.replace("\0", ", ") for part in parts]
    if filled_width(row) == width or not (body.spaced or filled_width(row) == 1):
        return row
    # The names may be set apart in another way than the values are.
    for gap in (r"\t+", r"\s{2,}", r"\s*[,;]\s*", r"\s+(?![(\[])"):
        parts = re.split(gap, line.strip("#%; \t"))
        if len(parts) == width and (body.spaced or time_position(parts) is not None):
            return [part.strip() for part in parts]
    return row


def _names_row(rows: list[list[str]], above: list[Row], body: Body) -> int | None:
    """Return the last row that names time or, failing that, spans the columns and is no title."""
    width = len(body.kinds)
    wide = [i for i, row in enumerate(rows) if filled_width(row) > body.valued[-1]]
    wide = [i for i in wide if not is_comment(above[i][1])] or wide
    timed = [
        i
        for i in range(max(0, len(rows) - _HEADER_ROWS), len(rows))
        if (i in wide or filled_width(rows[i]) > 1) and time_position(rows[i]) is not None
    ]
    if body.spaced:
        # A sentence may mention time, and splits into words as a header does.
        wide = [i for i in wide if len(rows[i]) <= width and not any(map(is_number, rows[i]))]
        timed = [i for i in timed if i in wide or time_position(rows[i]) == 0]
    if timed:
        return timed[-1]
    wide = [i for i in wide if "".join(rows[i]).strip("-=*_") and not _is_title(rows[i])]
    if wide and wide[-1] - 1 in wide and is_units_row(rows[wide[-1]][:width]):
        return wide[-1] - 1
    return wide[-1] if wide else None


def _is_title(row: list[str]) -> bool:
    return is_setting(row[:2]) or bool(_KEY_AND_VALUE.match(row[0]))


def _holds_units(row: list[str], timed: int | None, width: int) -> bool:
    under_time = "?" if timed is None else fitted(row, timed + 1)[timed]
    return bool(
        is_units_row(row[:width])
        or time_unit(under_time)
        or re.fullmatch(r"|TS|[ymdhs:/. -]+", under_time)
    )


def _adds_axes(rows: list[list[str]], used: list[int], timed: int | None, body: Body) -> bool:
    """Return whether the next row tells columns apart, as X, Y and Z do under a marker."""
    below = rows[used[-1] + 1]
    if filled_width(below) <= body.valued[-1] or is_units_row(below):
        return False
    if timed is not None and fitted(below, timed + 1)[timed]:
        return False
    names = [rows[i] for i in used]
    return _distinct([*names, below], body) > _distinct(names, body)


def _with_groups(
    rows: list[list[str]], numbers: list[int], used: list[int], body: Body
) -> list[int]:
    """Add the rows just above that tell columns apart, as markers do over X, Y and Z."""
    for i in range(used[0] - 1, -1, -1):
        count = _distinct([rows[j] for j in used], body)
        row = rows[i]
        # One column without a name is usual: it numbers the rows.
        if count >= len(body.valued) - (not rows[used[-1]][0] and 0 in body.valued):
            break
        if numbers[i + 1] > numbers[i] + 1 or not 1 < filled_width(row) <= len(rows[used[-1]]):
            break
        is_serial = "ID" in row[:2] or any(map(is_number, row)) or _is_title(row)
        if not is_serial and _distinct([rows[j] for j in [i, *used]], body) > count:
            used = [i, *used]
    return used


def _distinct(rows: list[list[str]], body: Body) -> int:
    names = fitted(_joined(rows), len(body.kinds))
    return len({names[i] for i in body.valued} - {""})


def _joined(rows: list[list[str]]) -> list[str]:
    """Join rows into names. A name in an upper row also covers the empty cells to its right."""
    if len(rows) == 1:
        return rows[0]
    width = max(map(filled_width, rows))
    *upper, last = (fitted(row, width) for row in rows)
    spread = [list(accumulate(row, _or_left)) for row in upper]
    names = []
    for i, own in enumerate(last):
        parts = [row[i] for row in (spread if own else upper)]
        # Above the first column, or above time, there stands what each row is, and not a group.
        is_plain = own and (Heading.of(own).is_time or (i == 0 and last.count(own) == 1))
        names.append(own if is_plain else " ".join(filter(None, [*parts, own])))
    return names


def _or_left(left: str, cell: str) -> str:
    return cell or left


def _common_unit(titles: list[list[str]]) -> str:
    """Return the unit that a title gives for all markers, below the word Units."""
    pairs = (pair for rows in pairwise(titles) for pair in zip(*rows, strict=False))
    return next((unit for key, unit in pairs if key == "Units" and is_units_row([unit])), "")


def _lined_up(
    names: list[str], units: list[str], row: int, body: Body
) -> tuple[list[str], list[str]]:
    """Put each name over its own column, or refuse if that cannot be known."""
    lengths = {len(cells) for cells in body.rows}
    filled = [i for i in range(len(body.kinds)) if any(any(r[i : i + 1]) for r in body.rows)]
    given = [name for name in names if name]
    over = fitted(names, len(body.kinds))
    unnamed = [i for i in body.valued if not over[i]]
    stray = [i for i, name in enumerate(names) if name and i not in filled]
    if body.spaced:
        agrees = body.valued[-1] < len(names) <= max(lengths)
    else:
        is_short = len(names) <= body.valued[-1]
        agrees = not is_short and (not (unnamed and stray) or lengths == {len(names)})
    # Names past the end of every row are for remarks or settings, or else follow a name for time.
    below = fitted(units, len(names))
    surplus = [names[i] for i in stray if i >= max(lengths) and not is_number(below[i])]
    in_place = _time_in_place(names, body)
    if agrees and (in_place or all(map(_REMARKS.match, surplus))):
        return names, units
    # An empty first name may be an indent, or may rightly stand over the numbers of the rows.
    is_index = not names[0] and all(row[0].isdigit() for row in body.rows)
    if len(given) == len(filled) and not (is_index or body.spaced):
        # The header or the data double their delimiters, to line up on a screen.
        if len(units) == len(names):
            units = [unit for unit, name in zip(units, names, strict=True) if name]
        if len(units) in (0, len(given)):
            places = range(len(body.kinds))
            by_name, by_unit = (dict(zip(filled, x, strict=False)) for x in (given, units))
            return [by_name.get(i, "") for i in places], [by_unit.get(i, "") for i in places]
    if len(names) + 1 == len(body.kinds) and _time_in_place(["", *names], body):
        # R numbers the rows in a column with no name, and a space splits a date from its time.
        numbered = [row[0] for row in body.rows] == [str(n + 1) for n in range(len(body.rows))]
        if numbered or body.kinds[:2] == ["stamp", "stamp"]:
            return ["", *names], ["", *units]
    raise InputError(
        f"{body.name}, row {row}: its {len(given)} names do not line up with the {len(filled)} "
        f"columns of data. Give `header_row` as {row} to take the names cell by cell from the "
        "left, or as 'none' to number the columns"
    )


def _time_in_place(names: list[str], body: Body) -> bool | None:
    """Return whether the name for time stands over values like time, or None if there is none."""
    at = time_position(names)
    if at is None:
        return None
    if body.kinds[at : at + 1] == ["stamp"]:
        return True
    try:
        return rises(np.array([row[at].replace(",", ".") for row in body.rows], float))
    except (ValueError, IndexError):
        return False
