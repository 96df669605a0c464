"""Which character sets a text file's cells apart, and the cells of one line."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Sequence

from fbt_opt.signals.tables.cells import is_number

PADDING = " \t\u00a0\x1a\ufeff"


def detect_delimiter(head: Sequence[str], data: Sequence[str], decimal: str | None) -> str:
    """Return the delimiter in the lines of `data`, among the `head`. A space is any run of them."""
    quoted = any('"' in line for line in data)
    lines = [re.sub('"[^"]*"', "_", line) for line in data]

    def mostly(test: Iterable[bool]) -> bool:
        return sum(test) > len(lines) / 2

    is_spaced = mostly(map(_is_spaced, lines))
    if is_spaced and _tabs_only_align(head):
        return " "
    for delimiter in "\t;|":
        # A tab may also pad a cell after its real delimiter.
        if mostly(delimiter in re.sub(r"(?<=[,;])\t", "", line) for line in lines):
            return delimiter
    if is_spaced:
        return " "
    return ";" if decimal == "," and not quoted else ","


def rare_delimiters(data: Sequence[str]) -> list[str]:
    """Return the characters that stand between numbers most often, as a delimiter would."""
    between = re.findall(r'(?<=\d)[^\w\s".+-](?=\s*[-+.\d])', "\n".join(data))
    return [character for character, _ in Counter(between).most_common(2)]


def split_line(line: str, delimiter: str) -> list[str]:
    """Return the cells of a line that may be a title or a header."""
    if delimiter == " ":
        return _split_words(line.strip(PADDING))
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        cells = [line]
    return [cell.strip(PADDING) for cell in cells]


def _is_spaced(line: str) -> bool:
    numbers = [is_number(word) and word.strip(",") == word for word in line.split()]
    return len(numbers) > 1 and (all(numbers) or (any(numbers) and "," not in line))


def _tabs_only_align(head: Sequence[str]) -> bool:
    """Return whether the number of tabs varies from line to line, while that of values does not."""
    full = [line for line in head if "\t" in line and all(map(is_number, line.split()))]
    full = [line.strip() for line in full[:-1] if line.strip()]
    tabs, words = {line.count("\t") for line in full}, {len(line.split()) for line in full}
    return len(tabs) > 1 and len(words) == 1


def _split_words(line: str) -> list[str]:
    """Split a line of a table laid out with spaces, keeping a heading and its unit together."""
    if re.search(r"[A-Za-z)\]] *,", line):
        return [word.strip() for word in line.split(",")]
    words = re.findall(r'"[^"]*"|\S+(?:\s+[(\[][^)\]]*[)\]])?', line)
    if all(word[0] in "([" for word in line.split()):
        words = re.findall(r"[(\[][^)\]]*[)\]]", line)
    return [word.strip('"') for word in words]
