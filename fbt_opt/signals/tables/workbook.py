"""One sheet of a workbook as text, so that its layout is found by the same rules as a CSV's."""

import csv
import re
import zipfile
import zlib
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook

from fbt_opt.signals.tables.column import SAMPLE_ROWS
from fbt_opt.signals.tables.containers import check_size, choose, unreadable

# A sheet is held in memory whole, so its limit is lower than that of other packed files.
MAX_WORKBOOK_BYTES = 250_000_000
_MOST_CELLS = 20_000_000
_FILLED_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d{1,7})"[^>/]*>')


def export_sheet(path: Path, name: str, wanted: int | str | None, target: Path) -> tuple[str, int]:
    """Write a sheet to `target` with tabs, each row on the line of its number.

    Return its name, and the number of empty columns at its left, which are not written.
    """
    check_size(name, path.stat().st_size, MAX_WORKBOOK_BYTES)
    try:
        if zipfile.is_zipfile(path):
            _check_extent(path, name)
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        names = book.sheet_names
        if wanted is None and len(names) > 1:
            names = [each for each in names if _has_numbers(book.get_sheet_by_name(each))] or names
        chosen = choose(name, "sheet", wanted, names)
        sheet = book.get_sheet_by_name(chosen)
        rows = sheet.to_python()
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise unreadable(name, f"damaged, locked or not a workbook ({error})") from None
    top, left = sheet.start or (0, 0)
    with target.open("w", encoding="utf-8", newline="") as out:
        out.write("\n" * top)
        writer = csv.writer(out, delimiter="\t", lineterminator="\n")
        writer.writerows(map(_text, row) for row in rows)
    return chosen, left


def _check_extent(path: Path, name: str) -> None:
    """Refuse a vast sheet. One stray cell makes calamine allocate every cell up to it."""
    with zipfile.ZipFile(path) as archive:
        check_size(name, sum(entry.file_size for entry in archive.infolist()), MAX_WORKBOOK_BYTES)
        for member in [each for each in archive.namelist() if each.startswith("xl/worksheets/")]:
            letters, height = set(), 0
            with archive.open(member) as file:
                while piece := file.read(1 << 22):
                    if cells := _FILLED_CELL.findall(piece):
                        letters |= {column for column, _ in cells}
                        height = max(height, int(cells[-1][1]))
            widths = (sum((x - 64) * 26**i for i, x in enumerate(each[::-1])) for each in letters)
            if height * max(widths, default=0) > _MOST_CELLS:
                what = f"a workbook with a sheet that spans over {_MOST_CELLS:,} cells"
                raise unreadable(name, what)


def _has_numbers(sheet: Any) -> bool:
    """Return whether a sheet may hold a recording, and is not empty or all remarks."""
    rows = sheet.to_python(nrows=SAMPLE_ROWS)
    return sum(any(type(value) in (int, float) for value in row) for row in rows) > 1


def _text(value: Any) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, timedelta):
        return f"{value.days} days {(datetime.min + value % timedelta(1)).time()}"
    if isinstance(value, datetime | time) and value.microsecond:
        return str(value)[:-3]  # A workbook keeps no more than milliseconds.
    return " ".join(str(value).splitlines())
