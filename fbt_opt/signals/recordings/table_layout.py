"""Where a table's titles end and its data begin, and what each column holds."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import takewhile, zip_longest

import numpy as np

from fbt_opt.signals.recordings.cells import is_missing, is_number, stamp_parts
from fbt_opt.signals.recordings.column_names import Heading

Row = tuple[int, list[str]]

# So many rows that fit the columns are data; fewer, above a header, are an instrument's settings.
_DATA_RUN = 3
# In one wrapped signal, neighbours along a row differ less than this share of those down a column.
_WRAPPED_STEP = 0.6


def filled_width(cells: Sequence[str]) -> int:
    """Return the number of cells, less the empty ones at the end."""
    return max((i + 1 for i, cell in enumerate(cells) if cell), default=0)


def fitted(cells: list[str], width: int) -> list[str]:
    """Return exactly `width` cells."""
    return (cells + [""] * width)[:width]


def is_comment(cells: list[str]) -> bool:
    """Return whether a row starts with #, other than as in #N/A."""
    return bool(cells) and cells[0].startswith("#") and not is_missing(cells[0])


def is_word(cell: str) -> bool:
    """Return whether a cell holds text, and not a value or the sign for a missing one."""
    return _kind(cell) == "text" and not is_missing(cell)


def footer_length(times: Iterable[str]) -> int:
    """Return how many cells of time, given from the last upwards, are words such as Mean."""
    return sum(1 for _ in takewhile(lambda cell: cell[:1].isalpha() and is_word(cell), times))


def has_values(cells: list[str]) -> bool:
    """Return whether a row holds any number or time stamp."""
    return not is_comment(cells) and any(_kind(cell) != "text" for cell in cells)


def kind_of_cells(cells: Iterable[str]) -> str:
    """Return what most of the cells hold: number, stamp or text."""
    distinct = Counter(cells)
    counts = Counter[str]()
    for cell, count in distinct.items():
        if not is_missing(cell):
            counts[_kind(cell)] += count
    if counts:
        return counts.most_common(1)[0][0]
    return "number" if any(cell.lower() == "nan" for cell in distinct) else "text"


def column_kinds(rows: list[list[str]]) -> list[str]:
    """Return what most cells of each column hold."""
    width = max(map(filled_width, rows))
    return [kind_of_cells(cells) for cells in zip_longest(*rows, fillvalue="")][:width]


def blank_margin(body: list[list[str]]) -> int:
    """Return how many columns at the left are empty in the last rows, as beside settings."""
    return min(next(i for i, cell in enumerate(row) if cell) for row in body[-_DATA_RUN:])


def time_position(row: list[str]) -> int | None:
    """Return where a row of nothing but names has one for time."""
    if any(_kind(cell) != "text" for cell in row):
        return None
    return next((i for i, cell in enumerate(row) if Heading.of(cell).is_time), None)


def first_data_row(rows: list[Row], kinds: list[str], margin: int) -> int:
    """Return the first row of data, even one with a bad cell, which must not pass for a header."""
    valued = [i for i, kind in enumerate(kinds) if kind != "text"]
    start, run, under_names = None, 0, False
    for position, (_, row) in enumerate(rows):
        cells = [fitted(row, len(kinds))[i] for i in valued]
        found = [_kind(cell) == kinds[i] for cell, i in zip(cells, valued, strict=True)]
        words = sum(not ok and not is_missing(cell) for ok, cell in zip(found, cells, strict=True))
        # A title or a name may be a number too, but not straight under a header that names time.
        misfit = not found[0] or filled_width(row) != len(kinds)
        is_heading = bool(words) and misfit and not (under_names and any(found))
        is_heading |= not "".join(cells).strip("-=") or is_comment(row)
        is_heading |= not position and row == ["", *map(str, range(len(row) - 1))]  # from pandas
        if is_heading and run and (words < len(valued) or under_names):
            continue  # Only a full row of names shows that the values above it were settings.
        if is_heading:
            start, run, under_names = None, 0, time_position(row) is not None
            continue
        start = position if start is None else start
        run += found[0] and not words and not any(row[:margin]) and len(row) > valued[-1]
        if run >= min(_DATA_RUN, len(valued)):
            break
    return len(rows) - 1 if start is None else start


def looks_wrapped(data: list[list[str]]) -> bool:
    """Return whether each row carries on from the end of the one above, as one signal would."""
    full = [row for row in data if len(row) == len(data[0]) and all(map(is_number, row))]
    if len(full) <= _DATA_RUN or len(data[0]) < 2:
        return False
    try:
        values = np.array([[cell.replace(",", ".") for cell in row] for row in full], float)
    except ValueError:
        return False
    with np.errstate(all="ignore"):
        down = np.abs(np.diff(values, axis=0)).mean(axis=0).min()
        along = np.abs(np.diff(values, axis=1)).mean(axis=0).max()
        onward = np.abs(values[1:, 0] - values[:-1, -1]).mean()
    return bool(max(along, onward) < _WRAPPED_STEP * down)


def _kind(cell: str) -> str:
    return "number" if is_number(cell) else "stamp" if any(stamp_parts(cell)) else "text"
