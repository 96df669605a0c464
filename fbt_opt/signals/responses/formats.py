"""The forms of response whose columns are not described by a header: Touchstone and LTspice."""

import re
from collections.abc import Sequence

from fbt_opt.model.errors import InputError

_OPTION_LINE = re.compile(r"(?i)#(\s*\b([kmg]?hz|[syzgh]|ma|db|ri|r\s+[\d.e+]+)\b)*\s*(!.*)?")
_TOUCHSTONE_PAIRS = {
    "ma": ["magnitude (linear)", "phase (deg)"],
    "db": ["gain (dB)", "phase (deg)"],
    "ri": ["real", "imaginary"],
}
_TOUCHSTONE_UNITS = {"hz": "Hz", "khz": "kHz", "mhz": "MHz", "ghz": "GHz"}

_NUMBER = r"[^(),]+"
# How a cell holds two numbers, and what they are.
_PAIRS = {
    rf"^\((?P<a>{_NUMBER})dB,(?P<b>{_NUMBER}?)[°�]\)$": ["gain (dB)", "phase (deg)"],
    rf"^(?P<a>{_NUMBER}e[+-]\d+),(?P<b>{_NUMBER}e[+-]\d+)$": ["real", "imaginary"],
}


def touchstone_names(
    source: str, lines: Sequence[str], suffix: str, width: int
) -> list[str] | None:
    """Return the columns that a Touchstone file's option line gives, or None if it is not one."""
    has_suffix = bool(re.fullmatch(r"\.s\d+p|\.ts", suffix))
    options = (
        line.lower().split("!")[0].lstrip("# \t").split() for line in lines if _is_option(line)
    )
    # Without the suffix, "# Hz dB" is only a header in a comment.
    words = next((x for x in options if has_suffix or {*"syzghr", "ma", "ri"} & set(x)), None)
    if words is None and not has_suffix:
        return None
    if words is None:
        problem = "it has no option line, such as '# Hz S MA R 50'"
    elif width != 3 or set("yzgh") & set(words):
        problem = "only the S parameter of one port is read"
    else:
        unit = next((_TOUCHSTONE_UNITS[word] for word in words if word in _TOUCHSTONE_UNITS), "GHz")
        form = next((word for word in words if word in _TOUCHSTONE_PAIRS), "ma")
        return [f"frequency ({unit})", *_TOUCHSTONE_PAIRS[form]]
    raise InputError(
        f"{source} is a Touchstone file, and {problem}. Export the one parameter that is to be "
        "matched as an .s1p file of S, or as a table with its own units"
    )


def _is_option(line: str) -> bool:
    return bool(_OPTION_LINE.fullmatch(line.strip()))


def pair_in_cell(cell: str) -> tuple[str, list[str]] | None:
    """Return the pattern and the names of two numbers in one cell, as LTspice writes them."""
    return next((pair for pair in _PAIRS.items() if re.match(pair[0], cell)), None)
