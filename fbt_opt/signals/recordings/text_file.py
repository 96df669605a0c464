"""A text file's encoding and delimiter, and its lines split into cells in bulk."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fbt_opt.model.errors import InputError
from fbt_opt.signals.recordings.cells import is_number
from fbt_opt.signals.recordings.containers import unreadable
from fbt_opt.signals.recordings.read_options import ReadOptions
from fbt_opt.signals.recordings.recording import SAMPLE_ROWS

_LONGEST_LINE = 1_000_000
_LINES_IN_CELL = 20
_PIECE = 1 << 21
# UTF-32's mark begins as UTF-16's does, so it is tried first.
_BYTE_ORDER_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
_PADDING = " \t\u00a0\x1a\ufeff"


class TextFile:
    """The lines past `skip` in a file. Rows are numbered as an editor does."""

    def __init__(self, path: Path, name: str, options: ReadOptions, skip: int) -> None:
        self._path, self._name, self.notes = path, name, list[str]()
        self.encoding = options.encoding or self._detect_encoding()
        self.ends_in_line = False
        self.head: list[str] = []
        for _, text in self._pieces(skip):
            self.head += text.split("\n", SAMPLE_ROWS)[:-1]
            if len(self.head) >= SAMPLE_ROWS or sum(map(len, self.head)) > 4 * _PIECE:
                break
        self.head = _rejoined(self.head[:SAMPLE_ROWS])
        self.delimiter = options.separator or _detect_delimiter(self.head, options.decimal)

    def split(self, line: str) -> list[str]:
        """Return the cells of a line that may be a title or a header."""
        if self.delimiter == " ":
            return _split_words(line.strip(_PADDING))
        try:
            cells = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
        return [cell.strip(_PADDING) for cell in cells]

    def rows(self, skip: int) -> Iterator[tuple[Any, pa.ListArray]]:
        """Yield the numbers of some rows, and a list of trimmed cells for each."""
        for first, text in self._pieces(skip):
            lines = pc.split_pattern(pa.array([text[:-1]]), "\n").flatten()
            if self.delimiter == " ":
                rows = pc.utf8_split_whitespace(pc.utf8_trim(lines, _PADDING))
            else:
                rows = pc.split_pattern(lines, self.delimiter)
            numbers, cells = first + np.arange(len(rows)), pc.utf8_trim(rows.values, _PADDING)
            if '"' in text:
                if pc.all(pc.match_substring_regex(cells, r'^("[^"]*"|[^"]*)$')).as_py():
                    cells = pc.utf8_trim(cells, '"')
                else:
                    numbers, rows = self._quoted(first, text)
                    cells = rows.values
                cells = pc.utf8_trim(cells, _PADDING)
            yield numbers, pa.ListArray.from_arrays(rows.offsets, cells)

    def _quoted(self, first: int, text: str) -> tuple[Any, pa.ListArray]:
        """Split lines whose quotes may hold delimiters, line ends and more quotes."""
        lines: Iterable[str] = io.StringIO(text)
        if self.delimiter == " ":
            lines = (line.replace("\t", " ").strip() for line in lines)
        reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True, strict=True)
        try:
            numbers, rows = zip(
                *((reader.line_num, cells or [""]) for cells in reader), strict=True
            )
        except csv.Error as error:
            raise InputError(
                f"{self._name}, row {first - 1 + reader.line_num}: bad quoting ({error}). "
                "No option reads past it: mend the quotes"
            ) from None
        return first - 1 + np.array(numbers), pa.array(rows, pa.list_(pa.string()))

    def _pieces(self, skip: int) -> Iterator[tuple[int, str]]:
        """Yield whole lines, many at a time, with the number of the first."""
        try:
            with self._path.open(encoding=self.encoding) as file:
                lines = iter(lambda: file.readline(_LONGEST_LINE), "")
                number = 1 + sum(line.endswith("\n") for line in islice(lines, skip))
                while text := file.read(_PIECE):
                    text += (rest := next(lines, ""))
                    if text.count('"') % 2:
                        text += _through_quote(lines)
                    # A logger that loses power may leave the rest of its last block as zeros.
                    text = text.rstrip("\0").removeprefix("\ufeff")
                    if len(rest) == _LONGEST_LINE or "\0" in text:
                        what = f"binary, or has a line of over {_LONGEST_LINE:,} characters"
                        raise unreadable(self._name, what)
                    self.ends_in_line = not text.endswith("\n")
                    yield number, text + "\n" if self.ends_in_line else text
                    number += text.count("\n")
        except UnicodeError:
            raise InputError(
                f"{self._name} is not {self.encoding} text; name its `encoding`"
            ) from None

    def _detect_encoding(self) -> str:
        with self._path.open("rb") as file:
            start = file.read(4096)
            if encoding := wide_encoding(start):
                return encoding
            file.seek(0)
            try:
                for _ in codecs.iterdecode(iter(lambda: file.read(_PIECE), b""), "utf-8"):
                    pass
            except UnicodeDecodeError as error:
                if b"\0" in start.rstrip(b"\0"):
                    raise unreadable(self._name, "a binary file of an unknown kind") from None
                encoding = _code_page(error.object)
                self.notes.append(
                    f"The file is not UTF-8, so its text was read as {encoding}; "
                    "the encoding option names another code page."
                )
                return encoding
        return "utf-8"


def wide_encoding(start: bytes) -> str | None:
    """Return the kind of UTF-16 or UTF-32 that a file's first bytes are in, if any."""
    for encoding, marks in _BYTE_ORDER_MARKS.items():
        if start.startswith(marks):
            return encoding
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        zeros = start[offset::2].count(0)
        if zeros > 0.4 * len(start) and zeros > 4 * start[1 - offset :: 2].count(0):
            return encoding
    return None


def _code_page(data: bytes) -> str:
    """Guess a code page, which changes the spelling of names but never a number."""
    from charset_normalizer import from_bytes

    text = b"\n".join(islice((line for line in data.splitlines() if not line.isascii()), 200))
    # A lone ° or µ is too little to judge by; other scripts come as runs of high bytes.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", text):
        return "Windows-1252"
    usual = ["cp1250", "cp1251", "cp1252", "cp1253", "cp437", "cp932", "cp949", "gb18030", "big5"]
    best = from_bytes(text, cp_isolation=usual).best()
    return best.encoding if best else "latin-1"


def _rejoined(lines: list[str]) -> list[str]:
    """Move the rest of a quoted cell up to its first line, so that each row keeps its number."""
    for at, line in enumerate(lines):
        if line.count('"') % 2 and re.search(r'(^|[,;\t])"', line):
            below = enumerate(lines[at + 1 : at + _LINES_IN_CELL], at + 1)
            end = next((i for i, other in below if other.count('"') % 2), at)
            lines[at : end + 1] = [" ".join(lines[at : end + 1]), *[""] * (end - at)]
    return lines


def _through_quote(lines: Iterator[str]) -> str:
    """Return the lines up to the one that closes an open quote."""
    text = ""
    while len(text) < _LONGEST_LINE and not text.count('"') % 2:
        if not (more := "".join(islice(lines, 1 if len(text) < 10_000 else SAMPLE_ROWS))):
            break
        text += more
    return text


def _detect_delimiter(head: list[str], decimal: str | None) -> str:
    """Return the delimiter of the later lines, which are past any titles."""
    lines = [line for line in head if line.strip() and not line.startswith("#")]
    lines = [line for line in lines if re.search(r"\d", line)] or lines
    quoted = any('"' in line for line in lines[len(lines) // 2 :])
    lines = [re.sub('"[^"]*"', "_", line) for line in lines[len(lines) // 2 :]]

    def mostly(test: Iterable[bool]) -> bool:
        return sum(test) > len(lines) / 2

    def is_spaced(line: str) -> bool:
        numbers = [is_number(word) and word.strip(",") == word for word in line.split()]
        return len(numbers) > 1 and (all(numbers) or (any(numbers) and "," not in line))

    # Tabs that only line the columns up vary in number, while the values do not.
    full = [line for line in head if "\t" in line and all(map(is_number, line.split()))]
    full = [line.strip() for line in full[:-1] if line.strip()]
    tabs, words = {line.count("\t") for line in full}, {len(line.split()) for line in full}
    if len(tabs) > 1 and len(words) == 1 and mostly(map(is_spaced, lines)):
        return " "
    for delimiter in "\t;|":
        # A tab may also pad a cell after its real delimiter.
        if mostly(delimiter in re.sub(r"(?<=[,;])\t", "", line) for line in lines):
            return delimiter
    if mostly(map(is_spaced, lines)):
        return " "
    return ";" if decimal == "," and not quoted else ","


def _split_words(line: str) -> list[str]:
    """Split a line of a table laid out with spaces, keeping a heading and its unit together."""
    if re.search(r"[A-Za-z)\]] *,", line):
        return [word.strip() for word in line.split(",")]
    words = re.findall(r'"[^"]*"|\S+(?:\s+[(\[][^)\]]*[)\]])?', line)
    if all(word[0] in "([" for word in line.split()):
        words = re.findall(r"[(\[][^)\]]*[)\]]", line)
    return [word.strip('"') for word in words]
