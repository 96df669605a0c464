"""What one cell of text holds: a number, a time stamp, the sign for no value, or a word."""

import math
import re
from collections import Counter
from collections.abc import Iterable

import numpy as np

from fbt_opt.model.arrays import Floats

PLAIN_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED_NUMBER = re.compile(
    r"[+-]?[1-9]\d{0,2}([., '’\u00a0\u202f])\d{3}(\1\d{3})*((?!\1)[.,]\d*)?", re.ASCII
)
# In a number such as 1,234 the mark may be decimal, or may separate thousands.
EITHER_MARK = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
INFINITY = re.compile(r"[+−-]?(inf|infinity|∞)", re.IGNORECASE)
_MISSING = re.compile(
    rf"|{INFINITY.pattern}|[+-]?nan|n/?a|<na>|nat|null|none|-+|#n/a|#[\w/]+[!?]", re.IGNORECASE
)
# The commonest of those, which Arrow can look for in bulk.
USUAL_MISSING = ["", "NA", "N/A", "n/a", "#N/A", "null", "NULL", "None", "NaT", "-", "--"]

# Both Python and Arrow run these patterns, so they keep to the syntax that the two share.
DATE = (
    r"\d{1,4}[-./ ](?:\d{1,2}|[A-Za-z]{3,9})[-./ ]\d{1,4}|"
    r"[A-Za-z]{3,9}\.? \d{1,2},? \d{4}|-?\d+ days?"
)
STAMP = re.compile(
    rf"^(?:(?P<date>{DATE})[T, /_+-]*|(?P<minus>-)|T)?"
    r"(?:(?P<first>\d{1,3}):(?P<second>\d\d)(?::(?P<third>\d\d))?(?P<fraction>[.,]\d+|:\d{3})?"
    r"\s*(?P<half>[AaPp][Mm])?\s*(?:Z|UTC|GMT)?(?:(?P<zone>[+-]\d\d):?(?P<zone_minutes>\d\d)?)?)?$"
)
# Months, quarters, dates with no year or no separators, and numbers with a unit of time.
_LIKE_TIME = re.compile(
    r"\d{1,4}[-/:]\d\d.*|\d{8}[T_ ]\d.*|\d{4}-?[QW]\d+|[\d.]+ ?(ns|us|ms|s|min|h)|PT[\d.HMS]+|"
    r".*\d:\d\d:\d\d.*|(\d\d?[ -])?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\w*[ -]\d+",
    re.IGNORECASE,
)


def is_number(cell: str) -> bool:
    """Return whether `cell` is a number, with either decimal mark."""
    cell = cell.strip().replace("−", "-")
    return bool(PLAIN_NUMBER.fullmatch(cell) or _GROUPED_NUMBER.fullmatch(cell))


def is_missing(cell: str) -> bool:
    """Return whether `cell` is empty, or one of the usual words for no finite value."""
    return bool(_MISSING.fullmatch(cell.strip()))


def is_word(cell: str) -> bool:
    """Return whether `cell` holds text, and not a value or the sign for a missing one."""
    return kind_of(cell) == "text" and not is_missing(cell)


def stamp_parts(cell: str) -> tuple[bool, bool]:
    """Return whether `cell` is a time stamp with a date, and whether one with a time of day."""
    found = None if is_number(cell) else STAMP.fullmatch(cell.strip())
    return (bool(found["date"]), bool(found["first"])) if found else (False, False)


def resembles_time(cell: str) -> bool:
    """Return whether `cell` looks like time, even in a form that is not read."""
    return bool(_LIKE_TIME.fullmatch(cell.strip()))


def kind_of(cell: str) -> str:
    """Return number, stamp or text."""
    return "number" if is_number(cell) else "stamp" if any(stamp_parts(cell)) else "text"


def kind_of_cells(cells: Iterable[str]) -> str:
    """Return the kind of most of the cells that hold anything."""
    distinct = Counter(cells)
    counts = Counter[str]()
    for cell, count in distinct.items():
        if not is_missing(cell):
            counts[kind_of(cell)] += count
    if counts:
        return counts.most_common(1)[0][0]
    return "number" if any(cell.lower() == "nan" for cell in distinct) else "text"


def ungrouped(cell: str, decimal: str | None = None) -> tuple[str, str | None]:
    """Return a number without its thousands separator, and that separator if it had one.

    The mark in 1,234 is taken as decimal, unless `decimal` is the other one.
    """
    text = cell.strip().replace("−", "-")
    grouped = _GROUPED_NUMBER.fullmatch(text)
    if grouped and (not EITHER_MARK.fullmatch(text) or decimal not in (None, grouped[1])):
        return text.replace(grouped[1], ""), grouped[1]
    return text, None


def with_point(cell: str, decimal: str | None = None) -> str:
    """Return a number with its digits as typed, a decimal point, and no grouping."""
    return ungrouped(cell, decimal)[0].replace(",", ".")


def values_of(cells: Iterable[str]) -> Floats:
    """Return the numbers among some cells, and NaN for the rest, to see which way they go."""
    values = np.array([with_point(x) if is_number(x) else math.nan for x in cells], float)
    return np.where(np.isfinite(values), values, np.nan)


# Time rises in at least this share of its steps, even with a bad row or a restart.
_RISING_SHARE = 0.9


def rises(values: Floats) -> bool:
    """Return whether the values that are not missing nearly always rise, as time does."""
    values = values[~np.isnan(values)]
    if len(values) < 2:
        return False
    return bool((np.diff(values) >= 0).mean() >= _RISING_SHARE and values[-1] > values[0])
