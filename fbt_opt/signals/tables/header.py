"""Which rows above the data are its header, and which name and unit each column gets."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import accumulate, pairwise

from fbt_opt.signals.advice import Refusal, Remedy
from fbt_opt.signals.tables.alignment import line_up
from fbt_opt.signals.tables.cells import is_number, kind_of
from fbt_opt.signals.tables.headings import Heading, is_units_row, time_unit
from fbt_opt.signals.tables.layout import Layout
from fbt_opt.signals.tables.lines import (
    COMMENT_MARK,
    COMMENT_MARKS,
    filled_width,
    fitted,
    time_position,
)
from fbt_opt.signals.tables.options import IsName
from fbt_opt.signals.tables.stated_step import is_setting

# Loggers put units and other remarks between the names and the data, but not many rows of them.
_HEADER_ROWS = 4

_KEY_AND_VALUE = re.compile(r".*(=|: *[\d.]+ *\w*$|:$)|\[[^\]]{6,}\]$")


@dataclass(frozen=True)
class Header:
    """The columns' names and units, and the numbers of the rows that they came from.

    Only one that the user chose may not line up with the columns.
    """

    names: list[str] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    rows: list[int] = field(default_factory=list)
    lines_up: bool = True


def find_header(
    layout: Layout, lines: Mapping[int, str], name: str, given: range | None, is_name: IsName | None
) -> Header:
    """Return the header among the rows above the data, or in the rows that the user has `given`.

    With `is_name`, a row that has none of the names that it knows is only a title.
    """
    found = {
        number: _cells(cells, lines[number], layout, is_name) for number, cells in layout.above
    }
    if given is None:
        found = {number: row for number, row in found.items() if not _is_rule(row)}
    if is_name:
        found = {n: row for n, row in found.items() if _is_known(row, lines[n], layout, is_name)}
    numbers, rows = list(found), list(found.values())
    chosen = [i for i, number in enumerate(numbers) if number in (given or ())]
    if given is None:
        comments = [lines[number].lstrip().startswith("#") for number in numbers]
        chosen = _names_row(rows, comments, layout)
    if not chosen:
        return Header()

    width, timed = len(layout.kinds), time_position(rows[chosen[0]])
    used, units = list(chosen), []
    if len(used) > 1 and _holds_units(rows[used[-1]], timed, width):
        used.pop()
    while len(chosen) == 1 and used[-1] + 1 < len(rows) and _adds_axes(rows, used, timed, layout):
        used.append(used[-1] + 1)
    below = used[-1] + 1
    has_units = below < len(rows) and _holds_units(rows[below], timed, width)
    if has_units:
        units = [unit.strip("()[]") if unit.strip("-=") else "" for unit in rows[below]]
    if given is None:
        used = _with_groups(rows, numbers, used, layout)
    names = _joined([rows[i] for i in used])
    if len(used) > 1 and not units:
        unit = _common_unit(rows[: used[0]])
        units = [unit if cell and i != timed else "" for i, cell in enumerate(rows[used[-1]])]

    lined_up = line_up(names, units, layout)
    header_rows = [numbers[i] for i in used + ([below] if has_units else [])]
    if given is not None:
        return Header(names, units, header_rows, lines_up=lined_up == (names, units))
    if lined_up or len(used) > 1:
        return Header(*(lined_up or (names, units)), header_rows)
    raise Refusal(
        f"{name}, row {numbers[used[0]]}: its {sum(map(bool, names))} names do not line up with "
        f"the {len(layout.filled)} columns of data",
        Remedy({"header_row": "none"}, "the columns may go by their numbers"),
        repair="put one name over each column",
    )


# The other ways in which names may be set apart. The last keeps a bare unit with its name.
_GAPS = (
    r"\t+",
    r"\s{2,}",
    r"\s*[,;|]\s*",
    r"\s+(?![(\[])",
    r"(?i)\s+(?![(\[]|([kmg]?hz|rad/s(ec)?|db\w*|deg(rees?)?|rad(ians?)?|°|ohms?|linear)(\s|$))",
)


def _cells(row: list[str], line: str, layout: Layout, is_name: IsName | None) -> list[str]:
    """Return a row's cells as a header would mean them, without the mark of a comment."""
    width = len(layout.kinds)
    if row[0] in COMMENT_MARKS and filled_width(row) > width:
        row = row[1:]
    # A name may start with a percent sign.
    row = [re.sub(f"^(?!%){COMMENT_MARK} ", "", row[0]), *row[1:]]
    if filled_width(row) > width:
        # A comma within brackets is part of a name.
        parts = re.split(r"\0(?![^(\[]*[)\]])", "\0".join(row))
        row = [part.replace("\0", ", ") for part in parts]
    if filled_width(row) == width or not (layout.is_spaced or filled_width(row) == 1):
        return row
    for gap in _GAPS:
        parts = re.sub(gap, "\0", line.strip("".join(COMMENT_MARKS) + " \t")).split("\0")
        if len(parts) == width and (
            layout.is_spaced or is_name or time_position(parts) is not None
        ):
            return [part.strip(' "') for part in parts]
    return row


def _is_rule(row: list[str]) -> bool:
    """Return whether a row is only a line drawn across the table."""
    return not "".join(row).strip("-=*_+|~: ")


def _is_known(row: list[str], line: str, layout: Layout, is_name: IsName) -> bool:
    """Return whether a row is one of units, or has a cell for each column and a known name."""
    # A comment is a header only if it reads like one throughout.
    needed = 2 if line.lstrip().startswith(COMMENT_MARKS) else 1
    count, is_units = sum(map(bool, row)), is_units_row(row) and len(row) >= len(layout.valued)
    most = max(len(layout.kinds), layout.usual_length)
    fits = len(layout.valued) - (not row[0]) <= count <= most
    return (is_units and count <= most) or (fits and sum(map(is_name, row)) >= needed)


def _names_row(rows: list[list[str]], comments: list[bool], layout: Layout) -> list[int]:
    """Return the last row that names time or else spans the columns and is no title, if any."""
    width = len(layout.kinds)
    wide = [i for i, row in enumerate(rows) if filled_width(row) > layout.valued[-1]]
    wide = [i for i in wide if not comments[i]] or wide
    timed = [
        i
        for i in range(max(0, len(rows) - _HEADER_ROWS), len(rows))
        if (i in wide or filled_width(rows[i]) > 1) and time_position(rows[i]) is not None
    ]
    if layout.is_spaced:
        # A sentence may mention time, and splits into words as a header does.
        wide = [i for i in wide if len(rows[i]) <= width and set(map(kind_of, rows[i])) == {"text"}]
        timed = [i for i in timed if i in wide or time_position(rows[i]) == 0]
    if timed:
        return timed[-1:]
    wide = [i for i in wide if not _is_title(rows[i])]
    if wide and wide[-1] - 1 in wide and is_units_row(rows[wide[-1]]):
        return [wide[-1] - 1]
    return wide[-1:]


def _is_title(row: list[str]) -> bool:
    return is_setting(row[:2]) or "=" in row or bool(_KEY_AND_VALUE.match(row[0]))


def _holds_units(row: list[str], timed: int | None, width: int) -> bool:
    under_time = "?" if timed is None else fitted(row, timed + 1)[timed]
    return bool(
        is_units_row(row[:width])
        or time_unit(under_time)
        or re.fullmatch(r"|TS|[ymdhs:/. -]+", under_time)
    )


def _adds_axes(rows: list[list[str]], used: list[int], timed: int | None, layout: Layout) -> bool:
    """Return whether the next row tells columns apart, as X, Y and Z do under a marker."""
    below = rows[used[-1] + 1]
    if filled_width(below) <= layout.valued[-1] or is_units_row(below):
        return False
    if timed is not None and fitted(below, timed + 1)[timed]:
        return False
    names = [rows[i] for i in used]
    return _distinct([*names, below], layout) > _distinct(names, layout)


def _with_groups(
    rows: list[list[str]], numbers: list[int], used: list[int], layout: Layout
) -> list[int]:
    """Add the rows just above that tell columns apart, as markers do over X, Y and Z."""
    for i in range(used[0] - 1, -1, -1):
        count = _distinct([rows[j] for j in used], layout)
        row = rows[i]
        # One column without a name is usual: it numbers the rows.
        if count >= len(layout.valued) - (not rows[used[-1]][0] and 0 in layout.valued):
            break
        if numbers[i + 1] > numbers[i] + 1 or not 1 < filled_width(row) <= len(rows[used[-1]]):
            break
        is_id_or_setting = "ID" in row[:2] or any(map(is_number, row)) or _is_title(row)
        if not is_id_or_setting and _distinct([rows[j] for j in [i, *used]], layout) > count:
            used = [i, *used]
    return used


def _distinct(rows: list[list[str]], layout: Layout) -> int:
    """Return how many different names the rows give to the columns of values."""
    names = _joined(rows)
    names = fitted((line_up(names, [], layout) or [names])[0], len(layout.kinds))
    return len({names[i] for i in layout.valued} - {""})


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
