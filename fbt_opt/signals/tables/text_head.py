"""What the first lines of a text file show: its delimiter and its layout."""

import re
from itertools import islice
from pathlib import Path

from fbt_opt.model import checks
from fbt_opt.model.errors import InputError
from fbt_opt.signals.advice import Refusal, Remedy
from fbt_opt.signals.tables.column import SAMPLE_ROWS
from fbt_opt.signals.tables.delimiters import detect_delimiter, rare_delimiters, split_line
from fbt_opt.signals.tables.layout import Layout, find_layout, from_likely_start
from fbt_opt.signals.tables.lines import Row, is_remark_line
from fbt_opt.signals.tables.options import KnownColumns, ReadOptions
from fbt_opt.signals.tables.text_file import TextFile

_LINE_OF_NUMBERS = re.compile(r"^[-+\d.,;:|eE \t]*\d[.,; \t]*$", re.MULTILINE)
# Skipping stops so many lines short of the first numbers, to keep any header.
_ROOM_FOR_HEADER = 20


def read_head(
    path: Path, name: str, options: ReadOptions, known: KnownColumns | None
) -> tuple[TextFile, str, Layout]:
    """Return the open file, its delimiter and its layout."""
    given, skip = options.header_rows, options.skip_rows or 0
    if given and given[0] - skip > SAMPLE_ROWS // 2:
        skip = given[0] - 1
    file = TextFile(path, name, options.encoding, skip)
    if known and all(map(is_remark_line, filter(None, file.head.values()))):
        # Such a table has no `skip_rows` to advise.
        file = TextFile(path, name, options.encoding, _rows_to_skip(file) or 0)
    likely = from_likely_start(file.head)
    if known and likely:
        file.drop_comments(below=likely[0])
    data = [file.head[number] for number in likely[len(likely) // 2 :]]
    delimiter = options.separator or detect_delimiter([*file.head.values()], data, options.decimal)

    rows = [(number, split_line(line, delimiter)) for number, line in file.head.items()]
    rows = [row for row in rows if any(row[1])]
    fixed = _rows_above_data(file, rows, options)
    is_name = known.is_name if known else None
    layout = find_layout(rows, fixed, min(likely, default=0), delimiter == " ", is_name)
    if layout is None:
        raise _no_numbers(file, data)
    return file, delimiter, layout


def _rows_above_data(file: TextFile, rows: list[Row], options: ReadOptions) -> int:
    """Return the number of rows down to the header that the user gave. Refuse if none is left."""
    given = options.header_rows
    if not rows and options.skip_rows:
        raise checks.refuse("skip_rows", f"leave rows in {file.name}", options.skip_rows)
    if not rows and not given and len(file.head) < SAMPLE_ROWS:
        raise InputError(f"{file.name} is empty, so no option will read it")
    count = sum(number <= given[-1] for number, _ in rows) if given else 0
    if given and (count == len(rows) or not any(number in given for number, _ in rows)):
        raise checks.refuse("header_row", "hold names, with data below", options.header_row)
    return count


def _no_numbers(file: TextFile, data: list[str]) -> Refusal:
    remedies = [
        Remedy({"delimiter": x}, "that sets the cells apart") for x in rare_delimiters(data)
    ]
    if skip := _rows_to_skip(file):
        remedies.append(Remedy({"skip_rows": skip}, "the data start later"))
    where = "" if len(file.head) < SAMPLE_ROWS else f" in its first {SAMPLE_ROWS:,} lines"
    return Refusal(
        f"{file.name} has no column of numbers{where}",
        *remedies,
        repair="save it with a row for each sample, and one number in each cell",
    )


def _rows_to_skip(file: TextFile) -> int | None:
    """Return how many rows to skip to come near a line of numbers past the head, if any is soon."""
    for first, text in islice(file.pieces(max(file.head, default=0)), 4):
        if found := _LINE_OF_NUMBERS.search(text):
            return max(0, first + text.count("\n", 0, found.start()) - _ROOM_FOR_HEADER)
    return None
