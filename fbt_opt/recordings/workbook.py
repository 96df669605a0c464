"""One sheet of a workbook as text, so that its layout is found by the same rules as a CSV's."""

import csv
import zipfile
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook

from fbt_opt.recordings.containers import check_size, choose, unreadable
from fbt_opt.recordings.recording import SAMPLE_ROWS

# A sheet is held in memory whole, so its limit is lower than that of other packed files.
MAX_WORKBOOK_BYTES = 250_000_000


def export_sheet(path: Path, name: str, wanted: int | str | None, target: Path) -> str:
    """Write a sheet to `target` with tabs, each row on the line of its number. Return its name."""
    size = path.stat().st_size
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            size = max(size, sum(entry.file_size for entry in archive.infolist()))
    check_size(name, size, MAX_WORKBOOK_BYTES)
    try:
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        names = book.sheet_names
        if wanted is None and len(names) > 1:
            names = [each for each in names if _has_numbers(book.get_sheet_by_name(each))] or names
        chosen = choose(name, "sheet", wanted, names)
        sheet = book.get_sheet_by_name(chosen)
        rows = sheet.to_python()
    except CalamineError as error:
        raise unreadable(name, f"damaged, locked or not a workbook ({error})") from None
    with target.open("w", encoding="utf-8", newline="") as out:
        out.write("\n" * (sheet.start or (0, 0))[0])
        writer = csv.writer(out, delimiter="\t", lineterminator="\n")
        writer.writerows(map(_text, row) for row in rows)
    return chosen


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
