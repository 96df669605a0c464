"""Numbers and time stamps as spreadsheets and instruments write them."""

import math
import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from dateutil import parser

from fbt_opt.model.arrays import Floats
from fbt_opt.model.errors import InputError

_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}([., '’\u00a0\u202f])\d{3}(\1\d{3})*((?!\1)[.,]\d*)?", re.ASCII
)
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_MISSING = re.compile(r"|[+-]?(nan|inf|infinity)|n/?a|null|none|-+|#[\w/]+[!?]?", re.IGNORECASE)
_DATE = (
    r"\d{1,4}[-./ ](?:\d{1,2}|[A-Za-z]{3,9})[-./ ]\d{1,4}|"
    r"[A-Za-z]{3,9}\.? \d{1,2},? \d{4}|\d+ days?"
)
_STAMP = re.compile(
    rf"(?P<date>{_DATE})?[T, ]*"
    r"(?:(?P<clock>\d{1,3}(?::\d\d){1,2})(?P<fraction>[.,]\d+)?\s*(?P<half>[AaPp][Mm])?"
    r"\s*(?:Z|UTC|GMT|(?P<zone>[+-]\d\d):?(?P<zone_minutes>\d\d)?)?)?"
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
    return bool(_PLAIN.fullmatch(cell) or _GROUPED.fullmatch(cell))


def is_missing(cell: str) -> bool:
    """Return whether `cell` is empty, or one of the usual words for no value."""
    return bool(_MISSING.fullmatch(cell.strip()))


def stamp_parts(cell: str) -> tuple[bool, bool]:
    """Return whether `cell` is a time stamp with a date, and whether one with a time of day."""
    found = None if is_number(cell) else _STAMP.fullmatch(cell.strip())
    return (bool(found["date"]), bool(found["clock"])) if found else (False, False)


def resembles_time(cell: str) -> bool:
    """Return whether `cell` looks like time, even in a form that `StampReader` cannot read."""
    return bool(_LIKE_TIME.fullmatch(cell.strip()))


def is_two_field_clock(cell: str) -> bool:
    """Return whether `cell` is like 01:30, which may end in minutes or in seconds."""
    return bool(re.fullmatch(r"\d+:\d\d", cell.strip()))


class NumberReader:
    """Reads the numbers of one file, which must keep to one decimal mark."""

    def __init__(self, name: str, decimal: str | None, delimiter: str) -> None:
        self._name, self._given = name, decimal
        self._marks: dict[str, str] = {}
        self._doubts: dict[str, str] = {}
        # Marks that are known not to separate thousands. A point does so only beside semicolons.
        self._certain = {decimal or ("" if delimiter == ";" else ".")}

    def read(self, cells: Sequence[str], rows: Sequence[int], column: str) -> Floats:
        """Return the cells as finite floats, or name the first that is not one."""
        joined = "\n".join(cells)
        marks = [mark for mark in ".," if mark in joined]
        usual = all(mark in self._marks and mark in self._certain for mark in marks)
        if usual and "_" not in joined:
            try:
                plain = joined.replace(",", ".").split("\n") if marks == [","] else cells
                values = np.array(plain, float)
                if len(values) == len(cells) and np.isfinite(values).all():
                    return values
            except ValueError:
                pass
        places = (f"{self._name}, row {row}, column {column!r}" for row in rows)
        return np.array([self._one(cell, place) for cell, place in zip(cells, places, strict=True)])

    def with_points(self, cells: Sequence[str]) -> Sequence[str]:
        """Return the cells with each number's digits as typed, but in the plainest spelling."""
        if not re.search(r"[, '’−\u00a0\u202f]", "".join(cells)) and self._given != ",":
            return cells
        return [self._ungrouped(c)[0].replace(",", ".") if is_number(c) else c for c in cells]

    def finish(self) -> None:
        """Refuse a file in which every decimal mark might as well separate thousands."""
        for mark in self._doubts.keys() - self._certain:
            raise InputError(
                f"{self._doubts[mark]} may have a decimal mark or a thousands separator; "
                "give `decimal` as ',' or '.'"
            )

    def _ungrouped(self, cell: str) -> tuple[str, str | None]:
        """Return a number without its thousands separator, and that separator if it had one."""
        text = cell.strip().replace("−", "-")
        grouped = _GROUPED.fullmatch(text)
        if grouped and (not _EITHER_WAY.fullmatch(text) or self._given not in (None, grouped[1])):
            return text.replace(grouped[1], ""), grouped[1]
        return text, None

    def _one(self, cell: str, place: str) -> float:
        text, separator = self._ungrouped(cell)
        if separator in (".", ","):
            self._note_mark("." if separator == "," else ",", cell, place)
        if not separator and _EITHER_WAY.fullmatch(text):
            self._doubts.setdefault(text[-4], f"{place}: {cell!r}")
        else:
            self._certain.update(mark for mark in ".," if mark in text)
        if not _PLAIN.fullmatch(text) or not math.isfinite(value := float(text.replace(",", "."))):
            found = "is empty" if not text else f"holds {cell!r}, which is not a finite number"
            raise InputError(f"{place}: the cell {found}")
        for mark in ".,":
            if mark in text:
                self._note_mark(mark, cell, place)
        return value

    def _note_mark(self, mark: str, cell: str, place: str) -> None:
        if self._given not in (None, mark):
            raise InputError(f"{place}: {cell!r} does not have the decimal mark {self._given!r}")
        if self._marks and mark not in self._marks:
            raise InputError(
                f"{place}: {cell!r} does not have the decimal mark of "
                f"{next(iter(self._marks.values()))!r}; give `decimal` as ',' or '.'"
            )
        self._marks.setdefault(mark, cell)


class StampReader:
    """Reads dates and times of day as seconds since the first whole second among them."""

    def __init__(self, name: str, day_first: bool) -> None:
        self._name, self._day_first = name, day_first
        self._origin: int | None = None
        self._previous = self._wrapped = 0

    def read(
        self,
        cells: Sequence[str],
        rows: Sequence[int],
        column: str,
        dates: Sequence[str] | None = None,
    ) -> Floats:
        """Return the cells, on their `dates`, in seconds; or name the first that is no stamp."""
        if dates is not None:
            cells = [f"{date} {cell}" for date, cell in zip(dates, cells, strict=True)]
        seconds = np.empty(len(cells))
        for index, cell in enumerate(cells):
            try:
                seconds[index] = self._one(cell.strip())
            except (ValueError, OverflowError):
                found = "is empty" if not cell.strip() else f"holds {cell!r}, which is not a time"
                place = f"{self._name}, row {rows[index]}, column {column!r}"
                raise InputError(f"{place}: the cell {found}") from None
        return seconds

    def _one(self, cell: str) -> float:
        found = _STAMP.fullmatch(cell)
        if not found or not (found["date"] or found["clock"]):
            raise ValueError
        fields = [int(field) for field in (found["clock"] or "0:0").split(":")]
        # Spreadsheets show fractions of a second as minutes:seconds.
        short = len(fields) == 2 and found["fraction"] and not found["date"]
        hours, minutes, seconds = [0, *fields] if short else [*fields, 0][:3]
        if found["half"]:
            hours = hours % 12 + 12 * (found["half"].lower() == "pm")
        whole = 3600 * hours + 60 * minutes + seconds
        if found["zone"]:
            zone_minutes = int(found["zone"][0] + (found["zone_minutes"] or "0"))
            whole -= 3600 * int(found["zone"]) + 60 * zone_minutes
        if found["date"]:
            whole += 86400 * _day_number(found["date"], self._day_first)
        else:
            turn = 3600 if short else 86400
            self._wrapped += turn * (whole < self._previous - turn / 2)
            self._previous, whole = whole, whole + self._wrapped
        if self._origin is None:
            self._origin = whole
        return float(f"{whole - self._origin}.{(found['fraction'] or '.')[1:]}")


@lru_cache(maxsize=64)
def _day_number(date: str, day_first: bool) -> int:
    if "day" in date:
        return int(date.split()[0])
    return int(parser.parse(date, dayfirst=day_first and not date[:4].isdigit()).toordinal())
