"""Where a table's titles end, which rows are its header, and what each column holds."""

import re
from collections import Counter
from collections.abc import Iterable

from fbt_opt.recordings.cells import is_missing, is_number, stamp_parts
from fbt_opt.recordings.column_names import Heading, is_units_row, time_unit

Row = tuple[int, list[str]]

# Loggers put units and other remarks between the names and the data, but not many rows of them.
_HEADER_ROWS = 4


def detect_delimiter(head: list[str], decimal: str | None) -> str:
    """Return the delimiter of the later lines, which are past any titles."""
    lines = [line.strip("\r\n") for line in head if line.strip() and not line.startswith("#")]
    lines = lines[len(lines) // 2 :]

    def mostly(test: Iterable[bool]) -> bool:
        return sum(test) > len(lines) / 2

    for delimiter in "\t;|":
        if mostly(delimiter in re.sub('"[^"]*"', "", line) for line in lines):
            return delimiter
    words = (line.split() for line in lines)
    if mostly(len(w) > 1 and all(is_number(x) and x.strip(",") == x for x in w) for w in words):
        return " "
    return ";" if decimal == "," and not any('"' in line for line in lines) else ","


def filled_width(cells: list[str]) -> int:
    """Return the number of cells, less the empty ones at the end."""
    return max((i + 1 for i, cell in enumerate(cells) if cell.strip(" \t\u00a0\x1a")), default=0)


def fitted(cells: list[str], width: int) -> list[str]:
    """Return exactly `width` cells, trimmed."""
    return [cell.strip() for cell in (cells + [""] * width)[:width]]


def is_comment(cells: list[str]) -> bool:
    """Return whether a row starts with #, other than as in #N/A."""
    return bool(cells) and cells[0].startswith("#") and not is_missing(cells[0])


def has_values(cells: list[str]) -> bool:
    """Return whether a row holds any number or time stamp."""
    return not is_comment(cells) and any(_kind(cell) != "text" for cell in cells)


def column_kinds(rows: list[list[str]]) -> list[str]:
    """Return what most cells of each column hold."""
    width = max(map(filled_width, rows))
    columns = zip(*(fitted(row, width) for row in rows), strict=True)
    return [kind_of_cells(cells) for cells in columns]


def kind_of_cells(cells: Iterable[str]) -> str:
    """Return what most of the cells hold: number, stamp or text."""
    counts = Counter(_kind(cell) for cell in cells if not is_missing(cell))
    return counts.most_common(1)[0][0] if counts else "text"


def split_words(line: str) -> list[str]:
    """Split a line of a table laid out with spaces, keeping a heading and its unit together."""
    if re.search(r"[A-Za-z)\]] *,", line):
        return line.split(",")
    return re.split(r"\s+(?![(\[\s])", line.strip()) if "(" in line or "[" in line else line.split()


def first_data_row(rows: list[Row], kinds: list[str]) -> int:
    """Return the first row of data, even one with a bad cell, which must not pass for a header."""
    valued = [i for i, kind in enumerate(kinds) if kind != "text"]
    labelled = "text" in kinds[: valued[0]]
    start, under_names = None, False
    for position, (_, row) in enumerate(rows):
        cells = [fitted(row, len(kinds))[i] for i in valued]
        found = [_kind(cell) == kinds[i] for cell, i in zip(cells, valued, strict=True)]
        words = [not ok and not is_missing(cell) for ok, cell in zip(found, cells, strict=True)]
        # A title or a name may be a number too, but not straight under a header that names time.
        is_heading = any(words) and not found[0] and not (under_names and any(found))
        is_heading |= not "".join(cells).strip("-=") or is_comment(row)
        is_heading |= [cell.strip() for cell in row] == ["", *map(str, range(len(row) - 1))]
        if is_heading:
            start, under_names = None, _time_position(row) is not None
        elif all(found) or (found[0] and filled_width(row) > 1 and not labelled):
            return position if start is None else start
        elif start is None:
            start = position
    return len(rows) - 1 if start is None else start


def header(above: list[Row], kinds: list[str]) -> tuple[list[str], list[str], list[Row]]:
    """Return the names and the units among the rows above the data, and the rows left over."""
    last_valued = max(i for i, kind in enumerate(kinds) if kind != "text")
    rows = [_uncommented(cells, len(kinds)) for _, cells in above]
    wide = [i for i, row in enumerate(rows) if filled_width(row) > last_valued]
    wide = [i for i in wide if not is_comment(above[i][1])] or wide
    timed = [i for i, row in enumerate(rows) if _time_position(row) is not None]
    timed = [
        i
        for i in timed
        if i >= len(rows) - _HEADER_ROWS and (i in wide or filled_width(rows[i]) > 1)
    ]
    if not (timed or wide):
        return [], [], above
    at = (timed or wide)[-1]
    if not timed and at - 1 in wide and is_units_row(rows[at][: len(kinds)]):
        at -= 1
    below = fitted(rows[at + 1] if at + 1 < len(rows) else [], len(rows[at]))
    under_time = below[_time_position(rows[at]) or 0] if timed else "?"
    has_units = any(below) and bool(
        is_units_row(below[: len(kinds)])
        or time_unit(under_time)
        or re.fullmatch(r"|TS|[ymdhs:/. -]+", under_time)
    )
    units = [unit if unit.strip("-=") else "" for unit in below] if has_units else []
    return rows[at], units, above[:at] + above[at + 1 + has_units :]


def _kind(cell: str) -> str:
    return "number" if is_number(cell) else "stamp" if any(stamp_parts(cell)) else "text"


def _time_position(row: list[str]) -> int | None:
    """Return where a row of nothing but names has one for time."""
    if any(_kind(cell) != "text" for cell in row):
        return None
    return next((i for i, cell in enumerate(row) if Heading.of(cell.strip()).is_time), None)


def _uncommented(row: list[str], width: int) -> list[str]:
    """Return a header that was written as a comment, as NumPy's is, without its mark."""
    if row[0] == "#" and filled_width(row) > width:
        return row[1:]
    return [row[0].removeprefix("# "), *row[1:]]
