"""Which character sets a text file's cells apart, and the cells of one line."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Sequence

from fbt_opt.signals.tables.cells import is_number
from fbt_opt.signals.tables.lines import COMMENT_MARK
from fbt_opt.signals.tables.units import number_and_unit

PADDING = " \t\u00a0\x1a\ufeff"


def detect_delimiter(head: Sequence[str], data: Sequence[str], decimal: str | None) -> str:
    """Return the delimiter in the lines of `data`, among the `head`. A space is any run of them."""
    quoted = any('"' in line for line in data)
    lines = [re.sub('"([^"]*)"', lambda x: "0" if is_number(x[1]) else "_", line) for line in data]

    def mostly(test: Iterable[bool]) -> bool:
        return sum(test) > len(lines) / 2

    is_spaced = mostly(map(_is_spaced, lines))
    if is_spaced and _tabs_only_align(head):
        return " "
    for delimiter in "\t;|":
        # A tab may also pad a cell after its real delimiter.
        if mostly(_parts_values(re.sub(r"(?<=[,;])\t", "", x), delimiter) for x in lines):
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


def _parts_values(line: str, delimiter: str) -> bool:
    """Return whether the delimiter is in the line, and not just within a remark."""
    cells = line.split(delimiter)
    numbers = (is_number(number_and_unit(cell)[0]) for cell in cells)
    return len(cells) > 1 and (not cells[-1].strip() or any(numbers))


def _is_spaced(line: str) -> bool:
    words = line.split()
    numbers = [word for word in words if is_number(word) and word.strip(",") == word]
    commas_are_decimal = len(numbers) > 1 and "".join(numbers).count(",") == line.count(",")
    return len(words) > 1 and bool(numbers) and ("," not in line or commas_are_decimal)


def _tabs_only_align(head: Sequence[str]) -> bool:
    """Return whether lines have as many values each, but tabs do not part them alike."""
    full = [line.strip() for line in head if line.strip() and all(map(is_number, line.split()))]
    counts = [len(line.split()) for line in full if "\t" in line]
    # The last line may have been cut short.
    if len(set(counts[:-1] or counts)) != 1:
        return False
    tabs = {line.count("\t") for line in full if len(line.split()) == counts[0]}
    return len(tabs) > 1 or not all(map(is_number, filter(str.strip, full[-1].split("\t"))))


def _split_words(line: str) -> list[str]:
    """Split a line of a table laid out with spaces, keeping a heading and its unit together."""
    if re.search(r"[A-Za-z)\]] *,", line):
        return [word.strip() for word in line.split(",")]
    if found := re.match(rf"({COMMENT_MARK})\s+(?=[(\[])", line):
        return [found[1], *_split_words(line[found.end() :])]
    words = re.findall(r'"[^"]*"|\S+(?:\s+[(\[][^)\]]*[)\]])?', line)
    if all(word[0] in "([" for word in line.split()):
        words = re.findall(r"[(\[][^)\]]*[)\]]", line)
    return [word.strip('"') for word in words]
