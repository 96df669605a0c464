"""What a column's name and unit say about it: time, a sample counter, or a signal."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

import numpy as np

from fbt_opt.model.arrays import Floats

TIME_UNITS = {
    "d": 86400.0,
    "h": 3600.0,
    "min": 60.0,
    "s": 1.0,
    "ms": 1e-3,
    "us": 1e-6,
    "ns": 1e-9,
    "ps": 1e-12,
}

_SPELLINGS = {
    "d": r"days?",
    "h": r"h|hrs?|hours?",
    "min": r"mins?|minutes?",
    "s": r"s|secs?|seconds?|sek|sekunden?|secondes?",
    "ms": r"ms|msecs?|millis|millisec(ond)?s?",
    "us": r"[uµμ](s|secs?)|micros|microsec(ond)?s?",
    "ns": r"ns|nsecs?|nanos|nanosec(ond)?s?",
    "ps": r"ps|psecs?|picosec(ond)?s?",
}
_TIME_WORDS = frozenset(
    [
        "time",
        "times",
        "timestamp",
        "datetime",
        "elapsed",
        "zeit",
        "temps",
        "tiempo",
        "tempo",
        "tijd",
    ]
)
_NEUTRAL_WORDS = frozenset(["in", "stamp", "rel", "relative", "sample", "date", "total", "t"])
_CALENDAR_WORDS = frozenset(
    ["date", "dates", "datum", "year", "month", "week", "day", "hour", "minute", "epoch"]
)
_COUNTER = re.compile(
    r"(sample|row|frame|scan|packet|seq|sequence)?s? ?"
    r"(n|no|nr|num|number|id|idx|index|count|counter)?|"
    r"i|k|rn|record|ticks?|points?|unnamed 0|sub ?frame|(.* )?coords|.* seq"
)
_FRAME_WORDS = frozenset(["frame", "subframe", "sample", "packet", "seq", "sequence"])
_OTHER_UNITS = re.compile(
    r"[kmuµμnM]?(v|a|g|m|n|w|pa|hz|volts?|amps?|amperes?|bar|rad|deg|k|t|ohms?)(/s\^?[2²]?)?|"
    r"°[cf]?|deg ?[cf]|%|-|1|db|rpm|psi|counts?|a\.u\.|[(\[].*[)\]]",
    re.IGNORECASE,
)
_BRACKETS = re.compile(r"(.*?)\s*[(\[](.*)[)\]]\s*")
_YEAR_1990, _YEAR_2100 = 6.3e8, 4.1e9
_SLOWEST_EPOCH_STEP = 90.0
_ROUND_STEPS = ("1.00", "1.50", "2.00", "2.50", "3.00", "5.00", "6.00")


def time_unit(text: str) -> str | None:
    """Return the key in `TIME_UNITS` that `text` spells, if any."""
    bare = text.strip("()[] ").lower()
    return next((unit for unit, words in _SPELLINGS.items() if re.fullmatch(words, bare)), None)


def is_units_row(cells: list[str]) -> bool:
    """Return whether every cell is a known unit, or the first is that of time or of a counter."""
    given = [cell.strip() for cell in cells if cell.strip()]
    if given and (time_unit(given[0]) or given[0].lower() in ("sequence", "-")):
        return True
    return all(time_unit(cell) or _OTHER_UNITS.fullmatch(cell) for cell in given)


def epoch_unit(start: float, step: float) -> str | None:
    """Return the unit in which stamps count from 1970, if their size and step leave no doubt."""
    for unit in ("s", "ms", "us", "ns"):
        first, period = start * TIME_UNITS[unit], step * TIME_UNITS[unit]
        # Time since a device was switched on can be as large, in a finer unit. Read as a date, it
        # has steps of many minutes that do not fall on the minute.
        on_the_minute = abs(math.remainder(first, 60)) + abs(math.remainder(period, 60)) < 1e-3
        if _YEAR_1990 < first < _YEAR_2100 and (period < _SLOWEST_EPOCH_STEP or on_the_minute):
            return unit
    return None


def mentions_other_unit(text: str) -> bool:
    """Return whether a line of text names a unit of time other than the second."""
    units = {time_unit(word) for word in re.findall(r"[^\W\d_]{2,}", text)}
    return bool(units - {None, "s"})


@dataclass(frozen=True)
class Heading:
    """The words of a column's name, and its unit."""

    words: frozenset[str]
    unit: str
    text: str

    @classmethod
    def of(cls, name: str, unit: str = "") -> Heading:
        """Read a heading, whose unit may be in brackets or, for time, its last word."""
        if found := _BRACKETS.fullmatch(name):
            name, unit = found[1], unit or found[2]
        elif (found := _BRACKETS.match(name)) and time_unit(found[2]):
            name, unit = f"{found[1]} {name[found.end() :]}", unit or found[2]
        words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
        # In "speed m/s" or "flow_l_min" the last word is only part of a unit, and "h" is a height.
        about_time = _TIME_WORDS.intersection(words) or set(words[:-1]) <= _NEUTRAL_WORDS
        if words and not unit and len(name) > 1 and about_time and time_unit(words[-1]):
            unit = words.pop()
        elif len(words) > 1 and not unit and set(words[1:]) <= _TIME_WORDS and time_unit(words[0]):
            unit = words.pop(0) if len(words[0]) > 1 else ""
        return cls(frozenset(words), unit, name)

    @property
    def is_time(self) -> bool:
        """Whether the name says time and no more."""
        return bool(self.words & _TIME_WORDS) and self.words <= _TIME_WORDS | _NEUTRAL_WORDS

    @property
    def is_calendar(self) -> bool:
        """Whether the name speaks of a date, or of a part of one."""
        return bool(_CALENDAR_WORDS & {*self.words, self.unit})

    @property
    def is_counter(self) -> bool:
        """Whether the column is called a sample number, or has no name at all."""
        words = re.sub(r"[\W_]+", " ", self.unit or self.text).lower().strip()
        return not time_unit(self.unit) and bool(_COUNTER.fullmatch(words))

    @property
    def numbers_frames(self) -> bool:
        """Whether the name says frame or sample number so plainly that it is no signal."""
        return self.is_counter and bool(self.words & _FRAME_WORDS)

    def may_be_time(self, leading: bool) -> bool:
        """Return whether the column is time, provided that it rises."""
        if self.words & {*_TIME_WORDS, "stamp"}:
            return True
        if time_unit(self.unit) and (leading or not self.words):
            return True
        return self.words == {"t"} and bool(
            time_unit(self.unit) or (not self.unit and (leading or self.text == "t"))
        )

    def implies_seconds(self, start: float, step: float, whole_numbers: bool) -> bool:
        """Return whether stamps without a known unit can be taken as seconds."""
        unknown_word = bool(self.words & _TIME_WORDS) and not self.is_time
        # Spreadsheets count days, from midnight or from 1900, and astronomers from long before.
        # A start past 1e11 is in milliseconds from 1970.
        round_in_days = f"{86_400 * step:.2e}"[:4] in _ROUND_STEPS
        in_days = 20_000 < start < 80_000 or (round_in_days and not 1 < start < 2e6)
        return not (self.unit or unknown_word or whole_numbers or in_days or start > 1e11)


def rises(values: Floats) -> bool:
    """Return whether the values nearly always rise, as time does even with a bad row or two."""
    return len(values) > 1 and bool((np.diff(values) >= 0).mean() >= 0.9 and values[-1] > values[0])


def counts(values: Floats) -> bool:
    """Return whether the values nearly always rise by 1, as a counter's do even if it wraps."""
    return len(values) > 2 and bool((np.diff(values) == 1).mean() >= 0.7)
