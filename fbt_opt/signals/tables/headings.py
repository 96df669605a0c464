"""What a column's name and unit say about it: time, a sample counter, or a signal."""

from __future__ import annotations

import re
from dataclasses import dataclass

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
_TALLY = re.compile(r"ticks?|count|counter|points?")
_FRAME_WORDS = frozenset(["frame", "subframe", "sample", "packet", "seq", "sequence"])
_OTHER_UNITS = re.compile(
    r"[kmuµμnM]?(v|a|g|m|n|w|pa|hz|volts?|amps?|amperes?|bar|rad|deg|k|t|ohms?)(/s\^?[2²]?)?|"
    r"°[cf]?|deg ?[cf]|%|-|1|db\w{0,3}|rpm|psi|counts?|a\.u\.|[(\[].*[)\]]|"
    r"ghz|degrees?|radians?|rad/sec|linear|v/v",
    re.IGNORECASE,
)
_BRACKETS = re.compile(r"(.*?)\s*[(\[](.*)[)\]]\s*")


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
        return self.mentions_time and self.words <= _TIME_WORDS | _NEUTRAL_WORDS

    @property
    def is_calendar(self) -> bool:
        """Whether the name speaks of a date, or of a part of one."""
        return bool(_CALENDAR_WORDS & {*self.words, self.unit})

    @property
    def is_counter(self) -> bool:
        """Whether the column is called a sample number, or has no name at all."""
        return not time_unit(self.unit) and bool(_COUNTER.fullmatch(self._phrase))

    @property
    def is_tally(self) -> bool:
        """Whether the name, though a counter's, may also be that of an encoder's signal."""
        return bool(_TALLY.fullmatch(self._phrase))

    @property
    def mentions_time(self) -> bool:
        """Whether any word of the name is one for time."""
        return bool(self.words & _TIME_WORDS)

    @property
    def _phrase(self) -> str:
        return re.sub(r"[\W_]+", " ", self.unit or self.text).lower().strip()

    @property
    def numbers_frames(self) -> bool:
        """Whether the name says frame or sample number so plainly that it is no signal."""
        return self.is_counter and bool(self.words & _FRAME_WORDS)

    def may_be_time(self, leading: bool) -> bool:
        """Return whether the column is time, provided that it rises."""
        if self.mentions_time or "stamp" in self.words:
            return True
        # Under the name of another quantity, mS is millisiemens and H is henries.
        is_other = len(self.unit) <= 2 and not self.unit.islower() and len(self.text) > 1
        if time_unit(self.unit) and not is_other and (leading or not self.words):
            return True
        return self.words == {"t"} and bool(
            time_unit(self.unit) or (not self.unit and (leading or self.text == "t"))
        )
