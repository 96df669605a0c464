"""The step or the rate that a title or a header states."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from fbt_opt.signals.tables.cells import is_number
from fbt_opt.signals.tables.headings import TIME_UNITS, time_unit

_RATE = (
    r"(sampl(e|ing)|scan|acquisition)[ _-]?(rate|freq(uency)?)|(data|(export )?frame)[ _]?rate|"
    r"samples per second|sampled at|fs|fps"
)
_STEP = (
    r"(sampl(e|ing)|time)[ _-]?(interval|period|step|increment)|delta[ _]?[xt]|dt|"
    r"(x[ _]?)?increment"
)
# These words count only with a unit, and only as the whole of a setting's name.
_VAGUE = (
    r"(?:^|(?<=\t))[#%;/*! ]*"
    r"(?P<vague>((update|output|log(ging)?|record(ing)?|measurement)[ _]?)?(rate|interval))"
)
_SETTING = re.compile(
    rf"(?<!\w)(?<!capture )(?P<key>(?P<rate>{_RATE})|{_STEP}|{_VAGUE})"
    r"[ _]*[(\[]?(?P<before>[^\W\d_]+(/s(ec)?)?)??[)\]]?[\s\"':=,]+"
    r"(?P<value>(\d+([.,]\d+)?\.?|\.\d+)(e[+-]?\d+)?)(?![\d/:]|[.,]\d| \d{3}\b)"
    r"(?P<gap>\s*)[(\[]?(?P<after>[^\W\d_]+(/s(ec)?)?)?",
    re.IGNORECASE,
)
_HERTZ = re.compile(r"([kKMG]?)(?i:hz|hertz|sa?/s(ec)?|sps|fps|samples/s(ec)?)")
_PREFIXES = {"": 1.0, "K": 1e3, "M": 1e6, "G": 1e9}
_SAME_STEP = 1e-3


@dataclass(frozen=True)
class StatedStep:
    """The seconds from one sample to the next. `fs` may overrule them, unless they are exact."""

    seconds: float
    source: str
    is_exact: bool = False


def is_setting(cells: Sequence[str]) -> bool:
    """Return whether a row gives a rate or a step."""
    return bool(_SETTING.search("\t".join(cells)))


def stated_step(
    rows: Sequence[Sequence[str]], notes: list[str], grouping: str = ""
) -> StatedStep | None:
    """Return the step that the rows state. If they state several, add a note and return None.

    A comma may separate thousands, and so may the mark `grouping`.
    """
    found = [match for line in _lines(rows) for match in _SETTING.finditer(line) if _step(match)]
    in_doubt = rf"[1-9]\d{{0,2}}[,{grouping}]\d{{3}}"
    found = [match for match in found if not re.fullmatch(in_doubt, match["value"])]
    # A display, too, has an update rate.
    clear = [match for match in found if not match["vague"]]
    steps = [step for step in map(_step, clear or found) if step]
    for other in steps[1:]:
        if not math.isclose(other.seconds, steps[0].seconds, rel_tol=_SAME_STEP):
            notes.append(f"Neither {steps[0].source} nor {other.source} is used: they disagree.")
            return None
    return steps[0] if steps else None


def _lines(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """Yield text in which each value follows its name, though it stood below or before it."""
    for row in rows:
        yield "\t".join(row)
        words = " ".join(row).replace(",", " ").split()
        values, names = words[: len(words) // 2], words[len(words) // 2 :]
        if len(values) == len(names) > 1 and all(map(is_number, values)):
            yield from map("\t".join, zip(names, values, strict=True))
    for upper, lower in pairwise(rows):
        if not any(map(is_number, upper)):
            pairs = zip(upper, lower, strict=False)
            yield from (f"{name}\t{value}" for name, value in pairs if is_number(value))


def _step(found: re.Match[str]) -> StatedStep | None:
    """Return a setting as a step, unless its number or its unit is in doubt."""
    text, unit = found["value"], found["before"] or found["after"] or ""
    if not found["before"] and "\t" in found["gap"] and not (time_unit(unit) or _HERTZ.match(unit)):
        unit = ""  # The next cell holds another setting.
    value, key = float(text.replace(",", ".")), found["vague"] or found["key"]
    if not 0 < value < math.inf:
        return None
    if text.isdigit() and re.match(r"\t\d", found.string[found.end("value") :]):
        return None  # A comma within the number may have split it into two cells.
    source = f"the {key} in the header"
    if found["rate"] or key.lower().endswith("rate"):
        hertz = _HERTZ.fullmatch(unit or ("" if found["vague"] else "Hz"))
        return StatedStep(1 / (value * _PREFIXES[hertz[1].upper()]), source) if hertz else None
    # A bare step of 10 may well be in milliseconds, but instruments write seconds as 1.0e+01.
    in_seconds = not found["vague"] and (value < 1 or "e" in text.lower() or key == "Increment")
    known = time_unit(unit or ("s" if in_seconds else ""))
    return StatedStep(value * TIME_UNITS[known], source) if known else None
