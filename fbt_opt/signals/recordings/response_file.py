"""The rows of a frequency response, as analysers, simulators and spreadsheets save them."""

import csv
import re
from collections import Counter
from pathlib import Path

import numpy as np

from fbt_opt.model.arrays import Floats
from fbt_opt.model.errors import InputError
from fbt_opt.signals.recordings.cells import NumberReader, is_missing, is_number
from fbt_opt.signals.recordings.response_columns import (
    Columns,
    column_names,
    in_standard_units,
    is_needed,
)
from fbt_opt.signals.recordings.text_file import wide_encoding
from fbt_opt.store.files import PathLike

_MAX_BYTES = 20_000_000
_SAMPLE_LINES = 500
_DELIMITERS = (";", "\t", " ", ",", "|")
# A spreadsheet's error, such as #N/A or #DIV/0!, is a bad cell and not a comment.
_COMMENT = re.compile(r'"?(?!#N/A|#[A-Z/0]+[!?])([*#%!;]|//)')
_LTSPICE_POLAR = re.compile(r"\(([^(),]+)dB,([^(),]+?)[°\ufffd]\)")
_LTSPICE_CARTESIAN = re.compile(r"\S+\t\S+e[+-]\d+,\S+e[+-]\d+")
_MINUS_INFINITY = re.compile(r"[-−](inf(inity)?|∞)", re.IGNORECASE)


def read_response(path: PathLike) -> tuple[Columns, list[str]]:
    """Return a file's frequencies, gains and phases in its own order, and notes on the reading."""
    lines, names = _without_ltspice(_text(Path(path)).splitlines())
    numbered = [(number, line) for number, line in enumerate(lines, 1) if line.strip(' \t,;"\x1a')]
    body = [(number, line) for number, line in numbered if not _COMMENT.match(line.lstrip())]
    delimiter, usual = _layout(path, [line for _, line in body[:_SAMPLE_LINES]])
    rows = [(number, _cells(line, delimiter)) for number, line in body]
    # A first row with a bad cell is no title, and must not be dropped as one.
    start = next(at for at, (_, cells) in enumerate(rows) if _numeric(cells) == usual)
    while start and _is_damaged(rows[start - 1][1], usual):
        start -= 1
    rows, width = rows[start:], len(usual)
    for number, cells in rows:
        if len(cells) > width or len(cells) < sum(usual):
            raise InputError(f"{path}, row {number}: it must have {width} cells; got {cells!r:.80}")
        cells += [""] * (width - len(cells))
    titles = [line for number, line in numbered if number < rows[0][0]]
    if len(names) != width:
        names = column_names(str(path), titles, width)
    # A named column of remarks is passed over, but a column of gain or phase must be numbers.
    kept = [at for at, name in enumerate(names) if usual[at] or not name or is_needed(name)]
    rows = [(number, [cells[at] for at in kept]) for number, cells in rows]
    names = [names[at] for at in kept]
    return in_standard_units(Path(path), names, _numbers(str(path), rows, names, delimiter))


def _layout(path: PathLike, lines: list[str]) -> tuple[str, tuple[bool, ...]]:
    """Return the delimiter that yields the most numbers, and which cells of a row hold them."""
    counts = Counter((x, _numeric(_cells(line, x))) for x in _DELIMITERS for line in lines)
    layouts = [(delimiter, usual) for delimiter, usual in counts if sum(usual) > 1]
    if not layouts:
        raise InputError(
            f"{path} must have rows of frequency, gain in dB and perhaps phase, as plain numbers "
            "with any units in a header"
        )
    return max(layouts, key=lambda layout: counts[layout] * sum(layout[1]))


def _text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"cannot read the `response` file {path}: {reason}") from None
    if len(data) > _MAX_BYTES:
        raise InputError(f"the `response` file {path} must be at most {_MAX_BYTES:,} bytes long")
    try:
        text = data.decode(wide_encoding(data) or "utf-8")
    except UnicodeDecodeError:
        # The code page cannot change a number, and the usual ones agree on the degree sign.
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"the `response` file {path} must be text, such as CSV or FRD")
    return text.replace("\ufeff", "")


def _without_ltspice(lines: list[str]) -> tuple[list[str], list[str]]:
    """Split LTspice's cells of two numbers, and return the names that their form implies."""
    last = next((line.strip() for line in reversed(lines) if line.strip()), "")
    if traces := len(_LTSPICE_POLAR.findall(last)):
        split = [_LTSPICE_POLAR.sub(r"\1\t\2", line) for line in lines]
        return split, ["Hz", *["dB", "degrees"] * traces]
    if _LTSPICE_CARTESIAN.fullmatch(last) and lines[0].startswith("Freq."):
        return [line.replace(",", "\t") for line in lines], ["Hz", "real", "imaginary"]
    return lines, []


def _cells(line: str, delimiter: str) -> list[str]:
    line = re.split(r"\s[#*]\s", line)[0]
    if delimiter == " ":
        return line.replace('"', "").split()
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _numeric(cells: list[str]) -> tuple[bool, ...]:
    return tuple(
        (is_number(cell) and not cell.endswith(",")) or bool(_MINUS_INFINITY.fullmatch(cell))
        for cell in cells
    )


def _is_damaged(cells: list[str], usual: tuple[bool, ...]) -> bool:
    numeric = _numeric(cells)
    if len(cells) == len(usual) and sum(numeric) >= sum(usual) - 1:
        return True
    return any(numeric) and all(is_number(cell) or is_missing(cell) for cell in cells)


def _numbers(
    name: str, rows: list[tuple[int, list[str]]], names: list[str], delimiter: str
) -> list[Floats]:
    remedy = "save the table with decimal points and without thousands separators"
    reader, columns = NumberReader(name, None, delimiter, remedy), []
    for index, title in enumerate(names):
        # A gain of zero, as at DC, is saved as −inf dB.
        finite = np.array([not _MINUS_INFINITY.fullmatch(cells[index]) for _, cells in rows])
        kept = [row for row, keep in zip(rows, finite, strict=True) if keep]
        column = np.full(len(rows), -np.inf)
        column[finite] = reader.read(
            [cells[index] for _, cells in kept],
            [number for number, _ in kept],
            title or str(index + 1),
        )
        if np.isnan(column).any():
            number, cells = rows[int(np.isnan(column).argmax())]
            cell = cells[index]
            found = f"holds {cell!r}, which is not a finite number" if cell else "is empty"
            raise InputError(
                f"{name}, row {number}, column {title or str(index + 1)!r}: the cell {found}"
            )
        columns.append(column)
    reader.finish()
    return columns
