"""A CSV or TSV file: its encoding, delimiter and header, and its rows in blocks."""

import codecs
import csv
import re
import textwrap
from collections.abc import Iterable, Iterator
from itertools import islice, pairwise
from pathlib import Path

from fbt_opt.model import checks
from fbt_opt.model.errors import InputError
from fbt_opt.recordings.cells import is_number
from fbt_opt.recordings.recording import SAMPLE_ROWS, Column
from fbt_opt.recordings.table_layout import (
    Row,
    column_kinds,
    detect_delimiter,
    filled_width,
    first_data_row,
    fitted,
    has_values,
    header,
    is_comment,
    split_words,
)

_LONGEST_LINE = 1_000_000
_BLOCK_CELLS = 100_000
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_FALLBACK_ENCODING = "cp1252"


class TextTable:
    """Works out a table's layout from its first lines. Rows are numbered as an editor does."""

    def __init__(self, path: Path, encoding: str | None, decimal: str | None) -> None:
        self.path, self.notes = path, list[str]()
        self._encoding = self._detect_encoding(encoding)
        head = list(islice(self._lines(), SAMPLE_ROWS))
        self.delimiter = detect_delimiter(head, decimal)
        rows = [row for row in self._rows(head, strict=False) if filled_width(row[1])]
        if not rows:
            raise InputError(f"{path} is empty")
        body = [row for row in rows if has_values(row[1])] or rows
        kinds = column_kinds([cells for _, cells in body[len(body) // 2 :]])
        if "number" not in kinds:
            raise InputError(f"{path} has no column of numbers in its first {SAMPLE_ROWS} lines")
        start = first_data_row(rows, kinds)
        self._first_line = rows[start][0]
        data = [cells for _, cells in rows[start:] if not is_comment(cells)]
        names, units, skipped = header(rows[:start], kinds)
        self.titles = " ".join(cell for _, cells in skipped for cell in cells)
        if skipped:
            numbers = ", ".join(str(number) for number, _ in skipped)
            self.notes.append(f"Left out as titles: row {textwrap.shorten(numbers, 60)}.")
        self._check_split_numbers(data, names, decimal)

        width = max(len(kinds), filled_width(names))
        names, units = fitted(names, width), fitted(units, width)
        # An oscilloscope may put settings in columns of their own, with the values as their units.
        self.settings = {
            name.lower(): unit for name, unit in zip(names, units, strict=True) if is_number(unit)
        }
        while width > len(kinds) and is_number(units[width - 1]):
            width -= 1
        samples = list(zip(*(fitted(cells, width) for cells in data), strict=True))
        kinds = (column_kinds(data) + ["text"] * width)[:width]
        self.columns = [Column(i, names[i], units[i], kinds[i], samples[i]) for i in range(width)]
        self.empty_rows = 0

    def blocks(self) -> Iterator[tuple[list[int], list[tuple[str, ...]]]]:
        """Yield row numbers and the cells of each column, for one block of data rows at a time."""
        width = len(self.columns)
        numbers: list[int] = []
        block: list[list[str]] = []
        self.empty_rows = pending_empty = 0
        for number, cells in self._rows(self._lines(), strict=True):
            if number < self._first_line:
                continue
            if len(cells) != width or not cells[0].strip() or cells[0][0] in "#\x1a":
                if is_comment(cells) or not (filled_width(cells) or (width == 1 and cells == [""])):
                    pending_empty += not filled_width(cells)
                    continue
                if filled_width(cells) > width:
                    raise InputError(
                        f"{self.path}, row {number}: it has {filled_width(cells)} cells, "
                        f"but the table has {width} columns"
                    )
                cells = (cells + [""] * width)[:width]
            self.empty_rows = pending_empty
            numbers.append(number)
            block.append(cells)
            if len(block) * width >= _BLOCK_CELLS:
                yield numbers, list(zip(*block, strict=True))
                numbers, block = [], []
        if block:
            yield numbers, list(zip(*block, strict=True))

    def _lines(self) -> Iterator[str]:
        try:
            with self.path.open(encoding=self._encoding, newline="") as file:
                while line := file.readline(_LONGEST_LINE):
                    if len(line) == _LONGEST_LINE or "\0" in line:
                        raise InputError(f"{self.path} is not a CSV, TSV or WAV file")
                    yield line.removeprefix("\ufeff")
        except UnicodeError:
            raise InputError(
                f"{self.path} is not {self._encoding} text; name its `encoding`"
            ) from None

    def _rows(self, lines: Iterable[str], strict: bool) -> Iterator[Row]:
        if self.delimiter == " ":
            yield from enumerate(map(split_words, lines), 1)
            return
        reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True, strict=strict)
        try:
            for cells in reader:
                yield reader.line_num, cells
        except csv.Error as error:
            raise InputError(f"{self.path}, row {reader.line_num}: bad quoting ({error})") from None

    def _detect_encoding(self, given: str | None) -> str:
        if given is not None:
            try:
                "".encode(given)
            except (LookupError, TypeError):
                raise checks.refuse(
                    "encoding", "name a text encoding, such as cp1250", given
                ) from None
            return given
        with self.path.open("rb") as file:
            start = file.read(4096)
            for mark, encoding in _BYTE_ORDER_MARKS:
                if start.startswith(mark):
                    return encoding
            for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
                if start[offset::2].count(0) > 0.4 * len(start):
                    return encoding
            file.seek(0)
            try:
                for _ in codecs.iterdecode(iter(lambda: file.read(1 << 20), b""), "utf-8"):
                    pass
            except UnicodeDecodeError:
                self.notes.append(
                    "The file is not UTF-8, so its text was read as Windows-1252; "
                    "the encoding option names another code page."
                )
                return _FALLBACK_ENCODING
        return "utf-8"

    def _check_split_numbers(
        self, data: list[list[str]], names: list[str], decimal: str | None
    ) -> None:
        """Refuse one column of decimal commas that would pass for two of whole numbers."""
        if self.delimiter != "," or decimal or filled_width(names) > 1:
            return
        lines = [",".join(cells) for cells in data]
        if any("," in line for line in lines) and all(
            re.fullmatch(r"-?\d+(,\d+)?", x) for x in lines
        ):
            firsts = [int(cells[0]) for cells in data]
            counts_up = all(later > earlier for earlier, later in pairwise(firsts))
            if not counts_up:
                raise InputError(
                    f"{self.path}, row {self._first_line}: {lines[0]!r} may be two columns, or one "
                    "with a decimal comma; give `decimal` as '.' or ','"
                )
