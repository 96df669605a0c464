"""Numbers and time stamps as spreadsheets and instruments write them."""

import math
import re
from collections.abc import Sequence
from datetime import datetime
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from dateutil import parser

from fbt_opt.model.arrays import Floats
from fbt_opt.model.errors import InputError

_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}([., '’\u00a0\u202f])\d{3}(\1\d{3})*((?!\1)[.,]\d*)?", re.ASCII
)
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_MISSING = re.compile(
    r"|[+-]?(nan|inf|infinity)|n/?a|<na>|nat|null|none|-+|#n/a|#[\w/]+[!?]", re.IGNORECASE
)
_USUAL_MISSING = ["", "NA", "N/A", "n/a", "#N/A", "null", "NULL", "None", "NaT", "-", "--"]
_GROUP_MARKS = " '’−\u00a0\u202f"
_GIVE_DECIMAL = "give `decimal` as ',' or '.'"
# So many cells of each block are read one by one, to learn the decimal mark before the rest.
_LEADING_CELLS = 20
_DATE = (
    r"\d{1,4}[-./ ](?:\d{1,2}|[A-Za-z]{3,9})[-./ ]\d{1,4}|"
    r"[A-Za-z]{3,9}\.? \d{1,2},? \d{4}|\d+ days?"
)
# Both Python and Arrow run this pattern, so it keeps to the syntax that they share.
_STAMP = re.compile(
    rf"^(?P<date>{_DATE})?[T, /_-]*"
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
    return bool(_PLAIN.fullmatch(cell) or _GROUPED.fullmatch(cell))


def is_missing(cell: str) -> bool:
    """Return whether `cell` is empty, or one of the usual words for no value."""
    return bool(_MISSING.fullmatch(cell.strip()))


def stamp_parts(cell: str) -> tuple[bool, bool]:
    """Return whether `cell` is a time stamp with a date, and whether one with a time of day."""
    found = None if is_number(cell) else _STAMP.fullmatch(cell.strip())
    if not found or cell.lstrip().startswith("-"):
        return False, False
    return bool(found["date"]), bool(found["first"])


def resembles_time(cell: str) -> bool:
    """Return whether `cell` looks like time, even in a form that `StampReader` cannot read."""
    return bool(_LIKE_TIME.fullmatch(cell.strip()))


def is_two_field_clock(cell: str) -> bool:
    """Return whether `cell` is like 01:30, which may end in minutes or in seconds."""
    return bool(re.fullmatch(r"\d+:\d\d", cell.strip()))


def text_bytes(cells: pa.Array) -> bytes:
    """Return an array's text, end to end."""
    _, offsets, data = cells.buffers()
    if not len(cells) or data is None:
        return b""
    start, stop = np.frombuffer(offsets, np.int32)[[cells.offset, cells.offset + len(cells)]]
    return data[start:stop].to_pybytes()


def holds_any(cells: pa.Array, characters: str) -> bool:
    """Return whether any cell has any of the characters."""
    data = text_bytes(cells)
    return any(character.encode() in data for character in characters)


def without_suffix(cells: Any, suffix: str) -> Any:
    """Return the cells without the unit that follows their numbers, if they have one."""
    if not suffix:
        return cells
    return pc.replace_substring_regex(_arrow(cells), rf"(\d)\s*\Q{suffix}\E$", r"\1")


class NumberReader:
    """Reads the numbers of one file, which must keep to one decimal mark.

    `remedy` ends each message about a decimal mark that is in doubt.
    """

    def __init__(
        self, name: str, decimal: str | None, delimiter: str, remedy: str = _GIVE_DECIMAL
    ) -> None:
        self._name, self._given, self._remedy = name, decimal, remedy
        self._marks: dict[str, str] = {}
        self._doubts: dict[str, str] = {}
        # Marks that are known not to separate thousands. A point does so only beside semicolons.
        self._certain = {decimal or ("" if delimiter == ";" else ".")}

    def read(self, cells: Any, rows: Sequence[int], column: str) -> Floats:
        """Return the cells as floats, NaN if missing; or name the first that is no number."""
        cells = _arrow(cells)

        def one_by_one(part: pa.Array) -> Floats:
            places = (f"{self._name}, row {row}, column {column!r}" for row in rows)
            return np.array(list(map(self._one, part.to_pylist(), places)), float)

        one_by_one(cells[:_LEADING_CELLS])
        marks = [mark for mark in ".," if holds_any(cells, mark)]
        if not all(mark in self._marks and mark in self._certain for mark in marks):
            return one_by_one(cells)
        plain = pc.replace_substring(cells, ",", ".") if marks == [","] else cells
        plain = pc.if_else(pc.is_in(plain, pa.array(_USUAL_MISSING)), None, plain)
        try:
            values = plain.cast(pa.float64()).to_numpy(zero_copy_only=False)
        except pa.ArrowInvalid:
            return one_by_one(cells)
        return np.where(np.isfinite(values), values, np.nan)

    def with_points(self, cells: pa.Array) -> pa.Array:
        """Return the cells with each number's digits as typed, but in the plainest spelling."""
        if not holds_any(cells, _GROUP_MARKS + ("." if self._given == "," else "")):
            if not holds_any(cells, ","):
                return cells
            if "," in self._certain and not holds_any(cells, "."):
                return pc.replace_substring(cells, ",", ".")
        texts = cells.to_pylist()
        plain = [self._ungrouped(c)[0].replace(",", ".") if is_number(c) else c for c in texts]
        return pa.array(plain, pa.string())

    def finish(self) -> None:
        """Refuse a file in which every decimal mark might as well separate thousands."""
        for mark in self._doubts.keys() - self._certain:
            raise InputError(
                f"{self._doubts[mark]} may have a decimal mark or a thousands separator; "
                f"{self._remedy}"
            )

    def _ungrouped(self, cell: str) -> tuple[str, str | None]:
        """Return a number without its thousands separator, and that separator if it had one."""
        text = cell.strip().replace("−", "-")
        grouped = _GROUPED.fullmatch(text)
        if grouped and (not _EITHER_WAY.fullmatch(text) or self._given not in (None, grouped[1])):
            return text.replace(grouped[1], ""), grouped[1]
        return text, None

    def _one(self, cell: str, place: str) -> float:
        if is_missing(cell):
            return math.nan
        text, separator = self._ungrouped(cell)
        if separator in (".", ","):
            self._note_mark("." if separator == "," else ",", cell, place)
        if not separator and _EITHER_WAY.fullmatch(text):
            self._doubts.setdefault(text[-4], f"{place}: {cell!r}")
        else:
            self._certain.update(mark for mark in ".," if mark in text)
        if not _PLAIN.fullmatch(text) or not math.isfinite(value := float(text.replace(",", "."))):
            raise _bad_cell(place, cell, "a finite number")
        for mark in ".,":
            if mark in text:
                self._note_mark(mark, cell, place)
        return value

    def _note_mark(self, mark: str, cell: str, place: str) -> None:
        if self._given not in (None, mark):
            raise InputError(f"{place}: {cell!r} does not have the `decimal` mark {self._given!r}")
        if self._marks and mark not in self._marks:
            raise InputError(
                f"{place}: {cell!r} does not have the decimal mark of "
                f"{next(iter(self._marks.values()))!r}; {self._remedy}"
            )
        self._marks.setdefault(mark, cell)


class StampReader:
    """Reads dates and times of day as seconds since the first whole second among them."""

    def __init__(self, name: str, day_first: bool) -> None:
        self._name, self._day_first = name, day_first
        self._origin: int | None = None
        self._previous = self._turned = 0

    def read(self, cells: Any, rows: Sequence[int], column: str, dates: Any = None) -> Floats:
        """Return the cells, on their `dates`, in seconds and NaN if missing; or name a bad one."""
        cells = _arrow(cells)
        present = pc.invert(pc.is_in(cells, pa.array([*_USUAL_MISSING, "nan", "NaN"])))
        if dates is not None:
            present = pc.and_(present, pc.not_equal(_arrow(dates), ""))
            cells = pc.binary_join_element_wise(_arrow(dates), cells, " ")
        places = np.flatnonzero(present.to_numpy(zero_copy_only=False))
        seconds, stamps = np.full(len(cells), np.nan), cells.filter(present)
        if not len(stamps):
            return seconds
        whole, fraction = _iso_seconds(stamps) or self._seconds(stamps)
        if np.isnan(whole).any():
            at = int(places[np.isnan(whole).argmax()])
            place = f"{self._name}, row {rows[at]}, column {column!r}"
            raise _bad_cell(place, cells[at].as_py(), "a time")
        if self._origin is None:
            self._origin = int(whole[0])
        seconds[places] = (whole - self._origin) + fraction
        return seconds

    def _seconds(self, stamps: pa.Array) -> tuple[Floats, Floats]:
        """Return whole seconds, NaN for what is no stamp, and their fractions."""
        found = pc.extract_regex(stamps, _STAMP.pattern)
        names = [field.name for field in found.type]
        texts = dict(zip(names, (part.fill_null("") for part in found.flatten()), strict=True))
        has = {name: pc.binary_length(text).to_numpy() > 0 for name, text in texts.items()}

        def number(text: pa.Array) -> Floats:
            digits = pc.if_else(pc.equal(text, ""), "0", pc.utf8_ltrim(text, "+"))
            return digits.cast(pa.float64()).to_numpy()

        first, second, third = (number(texts[name]) for name in ("first", "second", "third"))
        afternoon = pc.starts_with(texts["half"], "p", ignore_case=True)
        first = np.where(has["half"], first % 12 + 12 * np.asarray(afternoon), first)
        # Spreadsheets show fractions of a second as minutes:seconds.
        short = has["fraction"] & ~has["third"] & ~has["date"]
        whole = np.where(short, 60 * first + second, 3600 * first + 60 * second + third)
        zone = number(texts["zone"])
        whole -= 3600 * zone + np.copysign(60 * number(texts["zone_minutes"]), zone)
        dates = texts["date"].dictionary_encode()
        days = [_day_number(date, self._day_first) for date in dates.dictionary.to_pylist()]
        whole += 86400 * np.array(days)[dates.indices.to_numpy()]
        # A time of day starts again at midnight, and minutes:seconds on the hour.
        turn = np.where(short, 3600, 86400)
        turns = ~has["date"] & (np.diff(whole, prepend=self._previous) < -turn / 2)
        turned = self._turned + np.cumsum(turn * turns)
        self._previous, self._turned = whole[-1], turned[-1]
        digits = pc.utf8_slice_codeunits(texts["fraction"], 1)
        fraction = number(pc.binary_join_element_wise("0.", digits, "0", ""))
        return np.where(has["date"] | has["first"], whole + turned, np.nan), fraction


def _arrow(cells: Any) -> pa.Array:
    if isinstance(cells, pa.Array):
        return cells.cast(pa.string())
    return pc.utf8_trim_whitespace(pa.array(cells, pa.string()))


def _bad_cell(place: str, cell: str, wanted: str) -> InputError:
    return InputError(
        f"{place}: the cell holds {cell!r:.80}, which is not {wanted}. No option reads it: "
        "correct the cell, or empty it to mark it as missing"
    )


def _iso_seconds(stamps: pa.Array) -> tuple[Floats, Floats] | None:
    """Return whole seconds and their fractions, if Arrow's own fast parser can read them."""
    for zone in (None, "UTC"):
        try:
            # A failing cast is slow, so one cell is tried first.
            stamps[:1].cast(pa.timestamp("ns", zone))
            ticks = stamps.cast(pa.timestamp("ns", zone)).cast(pa.int64()).to_numpy()
        except pa.ArrowInvalid:
            continue
        return (ticks // 10**9).astype(float), ticks % 10**9 / 1e9
    return None


@lru_cache(maxsize=64)
def _day_number(date: str, day_first: bool) -> float:
    """Return the days since 1970, 0 if there is no date, or NaN if it is no real one."""
    if not date or "day" in date:
        return int(date.partition(" ")[0] or 0)
    try:
        day = parser.parse(date, dayfirst=day_first and not date[:4].isdigit())
    except (ValueError, OverflowError):
        return math.nan
    return (day - datetime(1970, 1, 1)).days
