"""Reading dates and times of day as seconds, and the order of a date's day, month and year."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from dateutil.parser import parserinfo

from fbt_opt.model.arrays import Floats
from fbt_opt.signals.tables.cells import DATE, STAMP, USUAL_MISSING
from fbt_opt.signals.tables.column import Column
from fbt_opt.signals.tables.headings import TIME_UNITS
from fbt_opt.signals.tables.numbers import BadCell
from fbt_opt.signals.tables.table import Cells, is_text

# The orders that a date's fields may have, named by the one that comes first.
ORDERS = {"day": "dmy", "month": "mdy", "year": "ymd"}
DAY = TIME_UNITS["d"]
_CALENDAR = parserinfo()


class StampReader:
    """Reads one column's stamps, block by block, as seconds since the first whole second.

    A time of day starts again at midnight, unless it `has_dates` in another column.
    """

    def __init__(self, first: str = "day", has_dates: bool = False) -> None:
        self._first, self._has_dates = first, has_dates
        self._origin: Any = None
        self._previous = self._turned = 0

    def read(self, cells: Cells, place: Callable[[int], str]) -> Floats:
        """Return the cells in seconds, NaN if missing. `place` names a cell for a refusal."""
        if not is_text(cells):
            if self._origin is None:
                self._origin = cells[np.isnat(cells).argmin()]
            return np.asarray((cells - self._origin) / np.timedelta64(1, "s"))
        present = pc.invert(pc.is_in(cells, pa.array([*USUAL_MISSING, "nan", "NaN"])))
        places = np.flatnonzero(present)
        seconds, stamps = np.full(len(cells), np.nan), cells.take(places)
        if not len(stamps):
            return seconds
        whole, fraction = _iso_seconds(stamps) or self._seconds(stamps)
        if np.isnan(whole).any():
            at = int(places[np.isnan(whole).argmax()])
            raise BadCell(place(at), at, cells[at].as_py(), "a time")
        if self._origin is None:
            self._origin = int(whole[0])
        seconds[places] = (whole - self._origin) + fraction
        return seconds

    def _seconds(self, stamps: pa.Array) -> tuple[Floats, Floats]:
        """Return whole seconds, NaN for what is no stamp, and their fractions."""
        found = pc.extract_regex(stamps, STAMP.pattern)
        names = [field.name for field in found.type]
        texts = dict(zip(names, (part.fill_null("") for part in found.flatten()), strict=True))
        has = {name: pc.binary_length(text).to_numpy() > 0 for name, text in texts.items()}

        def number(text: pa.Array) -> Floats:
            digits = pc.if_else(pc.equal(text, ""), "0", pc.utf8_ltrim(text, "+"))
            return digits.cast(pa.float64()).to_numpy()

        first, second, third = (number(texts[name]) for name in ("first", "second", "third"))
        afternoon = pc.starts_with(texts["half"], "p", ignore_case=True)
        first = np.where(has["half"], first % 12 + 12 * np.asarray(afternoon), first)
        is_dated = has["date"] | self._has_dates
        # Spreadsheets show fractions of a second as minutes:seconds.
        short = has["fraction"] & ~has["third"] & ~is_dated
        sign = np.where(has["minus"], -1, 1)
        whole = sign * np.where(short, 60 * first + second, 3600 * first + 60 * second + third)
        zone = number(texts["zone"])
        whole -= 3600 * zone + np.copysign(60 * number(texts["zone_minutes"]), zone)
        dates = texts["date"].dictionary_encode()
        days = [day_number(each, self._first) for each in dates.dictionary.to_pylist()]
        whole += DAY * np.array(days)[dates.indices.to_numpy()]
        # A time of day starts again at midnight, and minutes:seconds on the hour.
        turn = np.where(short, 3600, DAY)
        steps = np.diff(whole, prepend=self._previous)
        turned = self._turned + np.cumsum(turn * (~is_dated & ~has["minus"] & (steps < -turn / 2)))
        self._previous, self._turned = whole[-1], turned[-1]
        digits = pc.utf8_slice_codeunits(texts["fraction"], 1)
        fraction = sign * number(pc.binary_join_element_wise("0.", digits, "0", ""))
        return np.where(has["date"] | has["first"], whole + turned, np.nan), fraction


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


@lru_cache(maxsize=4096)
def day_number(text: str, first: str) -> float:
    """Return the days since 1970, 0 for no date, or NaN for no real one with that field first."""
    if not text or "day" in text:
        return int(text.partition(" ")[0] or 0)
    # Only a year has more than two digits.
    order = "ymd" if text[:3].isdigit() else ORDERS[first]
    fields = dict(zip(order, re.findall(r"[^\W_]+", text), strict=True))
    month = int(fields["m"]) if fields["m"].isdigit() else _CALENDAR.month(fields["m"])
    try:
        year = _CALENDAR.convertyear(int(fields["y"]), len(fields["y"]) > 2)
        return (date(year, month or 0, int(fields["d"])) - date(1970, 1, 1)).days
    except ValueError:
        return math.nan


def has_one_order(stamp: str) -> bool:
    """Return whether a stamp has no date, or one whose form shows the order of its fields."""
    found = re.match(DATE, stamp)
    return found is None or "day" in found[0] or found[0][:3].isdigit()


def dates_in(cells: pa.Array) -> list[str]:
    """Return the dates with which the cells start, each once for as long as it lasts."""
    dates = pc.extract_regex(cells, f"^(?P<date>{DATE})").drop_null().field("date")
    return list(pc.run_end_encode(dates).values.to_pylist())


@dataclass(frozen=True)
class DateReading:
    """The successive `days` that dates stand for, if `first` is their first field."""

    first: str
    days: Floats

    @property
    def step(self) -> float:
        """The usual number of days from one date to the next."""
        return float(np.median(np.abs(np.diff(self.days)))) if len(self.days) > 1 else 0.0

    @property
    def faults(self) -> tuple[int, int]:
        """How many steps go back, and how many differ from the usual one, in days or in months."""
        dates = self.days.astype("M8[D]")
        steps = [np.diff(dates).astype(int), np.diff(dates.astype("M8[M]")).astype(int)]
        odd = [np.count_nonzero((each != np.median(each)) | (each == 0)) for each in steps]
        return int(np.count_nonzero(steps[0] < 0)), int(min(odd))

    @property
    def is_on_month_boundaries(self) -> bool:
        """Whether each date is a month's first or last, as those of monthly and yearly data are."""
        dates = self.days.astype("M8[D]")
        return any((each == each.astype("M8[M]")).all() for each in (dates, dates + 1))


def date_readings(dates: Sequence[str]) -> list[DateReading]:
    """Return the distinct readings in which all the dates are real, the most regular first.

    If there is none, return the one that lasts the longest, so that its first fault is refused.
    """
    every = [DateReading(x, np.array([day_number(each, x) for each in dates])) for x in ORDERS]
    real = [reading for reading in every if np.isfinite(reading.days).all()]
    if len(dates) < 2 or not real:
        return real[:1] or [max(every, key=lambda reading: np.isnan(reading.days).argmax())]
    # Months differ in length, so steps within a factor of 2 count as the same.
    real.sort(key=lambda x: (x.faults, round(math.log2(1 + x.step)), not x.is_on_month_boundaries))
    distinct = {np.diff(reading.days).tobytes(): None for reading in real}
    return [next(x for x in real if np.diff(x.days).tobytes() == steps) for steps in distinct]


def first_readings(column: Column) -> Floats:
    """Return a column's first numbers, or its stamps in seconds, with NaN for what is neither."""
    if column.kind != "stamp":
        return column.values
    cells = pa.array([cell.strip() for cell in column.sample], pa.string())
    try:
        return StampReader(date_readings(dates_in(cells))[0].first).read(cells, str)
    except BadCell:
        return np.full(len(cells), np.nan)


_YEAR_1990, _YEAR_2100 = 6.3e8, 4.1e9
_SLOWEST_EPOCH_STEP = 90.0


def epoch_unit(start: float, step: float) -> str | None:
    """Return the unit in which stamps count from 1970, if their size and step leave no doubt."""
    for unit in ("s", "ms", "us", "ns"):
        first, period = start * TIME_UNITS[unit], step * TIME_UNITS[unit]
        if not _YEAR_1990 < first < _YEAR_2100:
            continue
        # Time since a device was switched on can be as large, in a finer unit. Read as a date, it
        # has steps of many minutes that do not fall on the minute.
        on_the_minute = abs(math.remainder(first, 60)) + abs(math.remainder(period, 60)) < 1e-3
        if period < _SLOWEST_EPOCH_STEP or on_the_minute:
            return unit
    return None
