"""Stamps written as plain numbers: in parts, as year to second, or packed, as 20250304."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from fbt_opt.model.arrays import Floats
from fbt_opt.signals.tables.cells import rises
from fbt_opt.signals.tables.column import Column
from fbt_opt.signals.tables.headings import TIME_UNITS, time_unit

_SPELLINGS = {
    "year": r"years?|yr|yy(yy)?",
    "month": r"months?|mon?",
    "d": r"dd|dy|doy",
    "h": r"hh",
    "min": r"mn|mi",
    "s": r"ss",
}
# The most that each part reaches within the part before it.
_LARGEST = {"d": 366, "h": 24, "min": 60, "s": 61, "ms": 1e3 - 1, "us": 1e6 - 1, "ns": 1e9 - 1}
_PACKED = re.compile(r"((19|20)\d{6}|(19|20)\d{10}(\d\d)?)(\.0)?")


def find_parts(columns: Sequence[Column]) -> dict[str, Column]:
    """Return the columns that make one stamp, coarsest first, by the part that each holds."""
    found = {_part(column): column for column in reversed(columns)}
    if any(column.name.lower().startswith("max") for column in columns):
        found = {part: c for part, c in found.items() if c.name.lower() != "min"}
    dates = ["date"] if "date" in found else ["packed"] if "packed" in found else []
    order: list[str] = dates or [
        part for part in ("year", "month", "d") if part in found and "d" in found
    ]
    for above, part in [("d", "h"), ("h", "min"), ("min", "s")]:
        if part in found and (not order or order[-1] == above or (dates and part == "h")):
            order.append(part)
        elif part in found and len(order) == 1 and not dates:
            order = [part]
    if order[-1:] == ["s"]:
        order += [part for part in ("ms", "us", "ns") if part in found][:1]
    if len(order) < 2:
        return {part: found[part] for part in order if part == "packed"}
    values = {part: _first_values(found[part]) for part in order}
    # Columns that each give the whole time, in their own units, have fractions or grow too large.
    whole = all((values[part] % 1 == 0).all() for part in order[:-1])
    bounded = all(
        ((values[part] >= 0) & (values[part] <= _LARGEST.get(part, 12))).all() for part in order[1:]
    )
    return {part: found[part] for part in order} if whole and bounded else {}


def joined(parts: Mapping[str, Floats], firsts: Mapping[str, float]) -> Floats:
    """Return seconds from near the first row, whose parts are `firsts`; NaN if no real date.

    A "stamp" and a "date" are in seconds already.
    """
    # Each part is counted from its first value, so that nanoseconds survive beside an epoch.
    seconds = sum((parts[p] - firsts[p]) * TIME_UNITS[p] for p in parts if p in TIME_UNITS)
    start = {part: np.array([first]) for part, first in firsts.items()}
    stamped = parts.get("stamp", 0.0) + parts.get("date", 0.0)
    return np.asarray(seconds + stamped + (_date_seconds(parts) - _date_seconds(start)), float)


def _date_seconds(parts: Mapping[str, Floats]) -> Floats | float:
    if "packed" in parts:
        return _unpacked(parts["packed"])
    if "year" in parts or "month" in parts:
        return _month_start(parts.get("year", 2001.0), parts.get("month", 1.0))
    return 0.0


def _month_start(year: Floats | float, month: Floats | float) -> Floats:
    months = np.asarray(12 * (year - 1970) + month - 1)
    known = np.isfinite(months)
    starts = np.where(known, months, 0).astype(np.int64).astype("M8[M]").astype("M8[s]")
    return np.where(known, starts.astype(float), np.nan)


def _unpacked(numbers: Floats) -> Floats:
    """Read YYYYMMDD, perhaps with hhmm or hhmmss after it, as seconds; NaN if no real date."""
    full = numbers * np.select([numbers < 1e8, numbers < 1e12], [1e6, 1e2], 1)
    year = full // 1e10
    month, day, hour, minute, second = (full // 100**place % 100 for place in range(4, -1, -1))
    seconds = _month_start(year, month) + 86400 * (day - 1) + 3600 * hour + 60 * minute + second
    real = (month >= 1) & (month <= 12) & (day >= 1) & (hour < 24) & (minute < 60) & (second < 61)
    return np.where(real & (seconds < _month_start(year, month + 1)), seconds, np.nan)


def _part(column: Column) -> str | None:
    if column.kind != "number":
        return "date" if column.is_date else None
    heading = column.meaning
    if column.first_cell and all(_PACKED.fullmatch(cell) for cell in column.sample if cell):
        values = _first_values(column)
        is_dated = heading.is_calendar or "ymd" in column.name.lower().replace("mm", "m")
        is_timed = heading.is_time and not heading.unit and rises(values)
        # A count of microseconds that rises by 10,000 reads as one date in each year.
        if is_dated or (is_timed and (values[0] > 1e8 or np.diff(values).min() % 10_000)):
            return "packed" if np.isfinite(_unpacked(values)).all() else None
    # A lone letter, such as h or s, is as likely to name a signal.
    word = re.sub(r"^(.*\.|(.*stamp|time|utc|gps)[ _]|#)", "", column.name.lower()).strip()
    named = (part for part, pattern in _SPELLINGS.items() if re.fullmatch(pattern, word))
    return next(named, time_unit(word) if word.isalpha() and len(word) > 1 else None)


def _first_values(column: Column) -> Floats:
    return column.values[~np.isnan(column.values)]
