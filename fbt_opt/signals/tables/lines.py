"""What one line of a text table is: data, a header, a comment or other text."""

import re
from collections.abc import Sequence

from fbt_opt.signals.tables.cells import is_missing, is_word, kind_of
from fbt_opt.signals.tables.headings import Heading
from fbt_opt.signals.tables.units import number_and_unit

# The number of a line, and its cells.
Row = tuple[int, list[str]]

COMMENT_MARKS = ("#", "%", "*", "!", ";", "//")
# The same, as a pattern.
COMMENT_MARK = f"(?:{'|'.join(map(re.escape, COMMENT_MARKS))})"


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


def is_remark_line(line: str) -> bool:
    """Return whether a line starts as a comment does. In `;1.5`, a cell is only empty."""
    return bool(re.match(rf"\s*(?!;[^ A-Za-z]){COMMENT_MARK}", line))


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
