"""Where a text table's titles end and its data begin, and what each column holds."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest
from statistics import median_high

from fbt_opt.signals.tables.cells import is_missing, is_word, kind_of, kind_of_cells
from fbt_opt.signals.tables.headings import Heading
from fbt_opt.signals.tables.options import IsName
from fbt_opt.signals.tables.units import number_and_unit

# The number of a line, and its cells.
Row = tuple[int, list[str]]

COMMENT_MARKS = ("#", "%", "*", "!", ";", "//")


@dataclass(frozen=True)
class Layout:
    """What the first lines of a text file show of its table."""

    # The rows above the data, the number of the first line of data, and the first rows of it.
    above: list[Row]
    first_row: int
    rows: list[list[str]]
    kinds: list[str]
    # The number of cells in most rows, and of the columns at the left that are empty in most.
    usual_length: int
    margin: int
    is_spaced: bool

    @property
    def valued(self) -> list[int]:
        """The indices of the columns of numbers or stamps."""
        return [index for index, kind in enumerate(self.kinds) if kind != "text"]

    @cached_property
    def filled(self) -> list[int]:
        """The indices of the columns that hold anything."""
        return [i for i in range(len(self.kinds)) if any(any(row[i : i + 1]) for row in self.rows)]


def filled_width(cells: Sequence[str]) -> int:
    """Return the number of cells, less the empty ones at the end."""
    return max((i + 1 for i, cell in enumerate(cells) if cell), default=0)


def fitted(cells: list[str], width: int) -> list[str]:
    """Return exactly `width` cells."""
    return (cells + [""] * width)[:width]


def is_comment(cells: Sequence[str]) -> bool:
    """Return whether a row starts with #, other than as in #N/A."""
    return bool(cells) and cells[0].startswith("#") and not is_missing(cells[0])


def is_remark(cells: Sequence[str]) -> bool:
    """Return whether a row starts with any mark of a comment, though a label might do so too."""
    # A lone star before values may stand for a missing one.
    is_lone = cells[0] == "*" and len(cells) > 1 and not any(map(is_word, cells[1:]))
    return cells[0].startswith(COMMENT_MARKS) and not (is_lone or is_missing(cells[0]))


def has_values(cells: Sequence[str]) -> bool:
    """Return whether a row holds any number or time stamp."""
    return not is_comment(cells) and any(kind_of(cell) != "text" for cell in cells)


_RULE = re.compile(r"[-=_*+|: ]{3,}")


def is_text_line(cells: list[str], valued: list[int], usual_length: int) -> bool:
    """Return whether a row is a heading or a remark, and not data with a bad cell."""
    starts_with_value, surplus = valued[0] == 0, len(cells) - usual_length
    if starts_with_value and kind_of(cells[0]) != "text":
        return False
    if (starts_with_value and is_remark(cells)) or (surplus and _RULE.fullmatch("".join(cells))):
        return True
    padded = fitted(cells, valued[-1] + 1)
    values = [number_and_unit(padded[index])[0] for index in valued]
    if has_values(values):
        return starts_with_value and is_word(values[0]) and surplus != 0
    if len(values) == 1 and not surplus:
        return False
    return any(map(is_word, values)) or (is_word(cells[0]) and surplus < 0)


def time_position(row: list[str]) -> int | None:
    """Return where a row of nothing but names has one for time."""
    if any(kind_of(cell) != "text" for cell in row):
        return None
    return next((i for i, cell in enumerate(row) if Heading.of(cell).is_time), None)


def is_remark_line(line: str) -> bool:
    """Return whether a line starts as a comment does. In `;1.5`, a cell is only empty."""
    return bool(re.match(r"\s*([#%*!]|//|;[ A-Za-z])", line))


_NO_DIGITS = str.maketrans("", "", "0123456789")
_NO_NUMBERS = str.maketrans("", "", '0123456789+-.eE" ')


def from_likely_start(lines: Mapping[int, str]) -> list[int]:
    """Return the numbers of the lines with digits, from the first that looks like data.

    Rows of data are alike but for their numbers, and hold most of the digits. Titles differ.
    """
    numbered = {n: line for n, line in lines.items() if re.search(r"\d", line)}
    unmarked = {n: x for n, x in numbered.items() if not is_remark_line(x)}
    numbered = unmarked or numbered or {n: line for n, line in lines.items() if line.strip()}
    forms = {
        number: (line.translate(_NO_NUMBERS), len(line.split()))
        for number, line in numbered.items()
    }
    digits = Counter[tuple[str, int]]()
    for number, line in numbered.items():
        digits[forms[number]] += len(line) - len(line.translate(_NO_DIGITS))
    commonest = max(digits, key=digits.__getitem__, default=None)
    start = next((number for number, form in forms.items() if form == commonest), 0)
    return [number for number in numbered if number >= start]


# A wide table's kinds come from fewer rows, since telling what a cell holds is slow.
_ROWS_FOR_KINDS = 100


def find_layout(
    rows: list[Row], fixed: int, likely: int, is_spaced: bool, is_name: IsName | None
) -> Layout | None:
    """Return the layout of the rows that are not empty, or None if no column holds numbers.

    The first `fixed` rows are above the data, which are likely to have begun by line `likely`.
    """
    below = rows[fixed:]
    kinds, margin, length = _kinds(below, likely)
    if "number" not in kinds:
        # Every number may have its unit in its cell.
        below = [(number, [number_and_unit(cell)[0] for cell in row]) for number, row in below]
        kinds, margin, length = _kinds(below, likely)
    if "number" not in kinds:
        return None
    start = fixed + _first_data_row(below, kinds, margin, is_name)
    settings = {cells[0] for _, cells in rows[:start] if margin and cells[0]}
    lead = kinds.index("number")
    valued = [index for index, kind in enumerate(kinds) if kind != "text"]
    data = [cells for _, cells in rows[start:] if not (is_comment(cells) or cells[0] in settings)]
    data = [x for x in data if not is_text_line(x, valued, length)] or [rows[start][1]]
    # A column may be empty in the rows that gave the kinds, and a stray number makes no column.
    kinds += ["text"] * (max(map(filled_width, data)) - len(kinds))
    for i in [i for i, kind in enumerate(kinds) if kind == "text"]:
        kinds[i] = kind_of_cells(cells[i] for cells in data if i < len(cells))
    usual_length = median_high(map(len, data))
    while len(kinds) > max(usual_length, lead + 1) and kinds[-1] != "text":
        kinds.pop()
    return Layout(rows[:start], rows[start][0], data, kinds, usual_length, margin, is_spaced)


def _kinds(rows: list[Row], likely: int) -> tuple[list[str], int, int]:
    """Return what most cells of each column hold, the empty margin, and a row's usual length."""
    valued = [(number, cells) for number, cells in rows if has_values(cells)]
    later = [cells for number, cells in valued if number >= likely and not is_remark(cells)]
    later = later or [cells for _, cells in valued]
    if not later:
        return [], 0, 0
    # A row that starts with a word, where most start with a value, is a line of text.
    if 2 * sum(not is_word(cells[0]) for cells in later) > len(later):
        later = [cells for cells in later if not is_word(cells[0])]
    margin = min(next(i for i, cell in enumerate(row) if cell) for row in later[-_DATA_RUN:])
    later = later[len(later) // 2 :]
    spread = later[:: 1 + len(later) // _ROWS_FOR_KINDS]
    kinds = [kind_of_cells(cells) for cells in zip_longest(*spread, fillvalue="")]
    kinds = ["text"] * margin + kinds[margin : max(map(filled_width, spread))]
    return kinds, margin, median_high(map(len, spread))


# So many rows that fit the columns are data; fewer, above a header, are an instrument's settings.
_DATA_RUN = 3


def _first_data_row(rows: list[Row], kinds: list[str], margin: int, is_name: IsName | None) -> int:
    """Return the first row of data, even one with a bad cell, which must not pass for a header."""
    valued = [i for i, kind in enumerate(kinds) if kind != "text"]
    start, run = None, 0
    # Whether the last heading surely named the columns, and whether it had a word over each.
    under_names = under_words = False
    # What follows the last values is no header, though it may look like one.
    end = next((at for at in range(len(rows), 0, -1) if _may_be_data(rows[at - 1][1])), len(rows))
    for position, (_, row) in enumerate(rows[:end]):
        padded = fitted(row, len(kinds))
        cells = [padded[i] for i in valued]
        fits = [kind_of(cell) == kinds[i] for cell, i in zip(cells, valued, strict=True)]
        words = sum(not ok and not is_missing(cell) for ok, cell in zip(fits, cells, strict=True))
        # A title or a name may be a number too, but not straight under the names.
        has_digit = re.search(r"\d" if under_words else r"^\d", cells[0])
        is_damaged = words == 1 and bool(has_digit) and (under_words or is_name is not None)
        is_data = any(fits) and (under_names or is_damaged)
        is_heading = (
            bool(words) and (not fits[0] or filled_width(row) != len(kinds)) and not is_data
        )
        is_heading |= not "".join(cells).strip("-=") or is_comment(row)
        is_heading |= not position and row == ["", *map(str, range(len(row) - 1))]  # from pandas
        are_names = words == len(valued) and not (is_remark(row) and not _names_axis(row, is_name))
        if is_heading and run and (under_names or not are_names):
            continue  # Only a full row of names shows that the values above it were settings.
        if is_heading:
            start, run, under_words = None, 0, words == len(valued) and len(row) == len(kinds)
            under_names = _names_axis(row, is_name if under_words else None)
            continue
        start = position if start is None else start
        # A spreadsheet pads a title that is one number with empty cells.
        is_full = len(row) > valued[-1] and (under_names or any(cells[1:]) or len(cells) == 1)
        run += fits[0] and is_full and not words and not any(row[:margin])
        if run >= min(_DATA_RUN, len(valued)):
            break
    return end - 1 if start is None else start


def _names_axis(row: list[str], is_name: IsName | None) -> bool:
    return time_position(row) is not None or (is_name is not None and sum(map(is_name, row)) > 1)


def _may_be_data(row: list[str]) -> bool:
    return has_values(row) and not is_remark(row)
