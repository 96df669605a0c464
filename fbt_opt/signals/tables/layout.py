"""Where a text table's titles end and its data begin, and what each column holds."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest
from statistics import median_high

from fbt_opt.signals.tables.cells import is_word, kind_of_cells
from fbt_opt.signals.tables.first_row import DATA_RUN, first_data_row
from fbt_opt.signals.tables.lines import (
    Row,
    filled_width,
    has_values,
    is_comment,
    is_remark,
    is_remark_line,
    is_text_line,
)
from fbt_opt.signals.tables.options import IsName
from fbt_opt.signals.tables.units import number_and_unit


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
    start = fixed + first_data_row(below, kinds, margin, is_name)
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
    margin = min(next(i for i, cell in enumerate(row) if cell) for row in later[-DATA_RUN:])
    later = later[len(later) // 2 :]
    spread = later[:: 1 + len(later) // _ROWS_FOR_KINDS]
    kinds = [kind_of_cells(cells) for cells in zip_longest(*spread, fillvalue="")]
    kinds = ["text"] * margin + kinds[margin : max(map(filled_width, spread))]
    return kinds, margin, median_high(map(len, spread))
