"""The unit of a signal, and that of its derivative or integral."""

import re
from dataclasses import replace

from fbt_opt.signals.recordings.cells import is_missing, is_number
from fbt_opt.signals.recordings.column_names import is_units_row
from fbt_opt.signals.recordings.recording import Column

_IN_BRACKETS = re.compile(r"(.*?\S)([\s_]*)(?:\(([^()]+)\)|\[([^\[\]]+)\])\s*")
_LAST_WORD = re.compile(r"(.*?\S)[\s_]+([^\s_]{1,7}/s(?:\^?\d|[²³])?)")
_SYMBOL = (
    r"(?:[kMmcuµμn]?(?:m|V|A|N|W|Pa|g|K|Hz|bar|rad|deg|Ω)|°[CF]?|%|dB|rpm|psi|ppm)"
    r"(?:/s(?:\^?\d|[²³])?|/h)?"
)
_AFTER_SLASH = re.compile(rf"([^/]*[^/\s])\s*/\s*({_SYMBOL})")
_AFTER_NUMBER = re.compile(rf"(.*\d)\s*({_SYMBOL})")
_UNIT_WORDS = re.compile(
    r"(milli|centi|kilo|micro)?(met(er|re)|degree|radian|volt|newton|watt|gram|pascal|lit(er|re))s?"
    r"|inch(es)?|feet|pixels?|gauss|tesla|celsius|kelvin|mbar|mmhg|cmh2o|torr|[mk]mol|knots?|percent",
    re.IGNORECASE,
)
_NOT_A_UNIT = re.compile(r"[xyzXYZ]|\d+|raw|avg|max|min|std|rms|out|ref|top|low|ch ?\d+")
_LONGEST_SYMBOL = 3
_SECOND = r"(?:seconds?|sec|s)"
_EXPONENT = r"(?:(?:\^|\*\*)?(-?\d+(?:\.\d+)?))?"
_PER_SECOND = re.compile(rf"(.*?)\s*/\s*{_SECOND}{_EXPONENT}")
_TIMES_SECOND = re.compile(rf"(.+?)\s*[*·⋅. ]\s*{_SECOND}{_EXPONENT}")
_SUPERSCRIPTS = str.maketrans("⁻¹²³−", "-123-")


def split_unit(column: Column) -> tuple[str, str]:
    """Return a column's name and its unit, which may be written in the name or be empty."""
    if column.unit:
        return column.label, column.unit.strip("()[]")
    if found := _IN_BRACKETS.fullmatch(column.label):
        name, gap, inside = found[1], found[2], (found[3] or found[4]).strip()
        # A circuit simulator's V(a) and I(L1) name a node or a part.
        is_probe = not gap and name in ("V", "I", "v", "i") and inside not in ("V", "A", "mV", "mA")
        if _is_unit(inside) and not (is_probe and "/s" not in inside):
            return name, inside
    if found := _LAST_WORD.fullmatch(column.label):
        return found[1], found[2]
    # In x/m the slash sets off a unit, but in N/m it is part of one.
    found = _AFTER_SLASH.fullmatch(column.label)
    if found and not re.fullmatch(rf"(.*[\s_])?{_SYMBOL}", found[1]):
        return found[1], found[2]
    return column.label, ""


def with_cell_unit(column: Column) -> Column:
    """Return a column of text such as `1.5 V` as one of numbers, if all have the same unit."""
    if column.kind != "text":
        return column
    numbers, suffixes = [], set()
    for cell in column.sample:
        found = _AFTER_NUMBER.fullmatch(cell.strip())
        if found and is_number(found[1]):
            suffixes.add(found[2])
        elif not is_missing(cell):
            return column
        numbers.append(found[1] if found else cell)
    named = split_unit(column)[1]
    if len(suffixes) != 1 or named not in ("", *suffixes):
        return column
    suffix = suffixes.pop()
    unit = column.unit if named else suffix
    return replace(column, kind="number", sample=tuple(numbers), unit=unit, suffix=suffix)


def result_unit(unit: str, power: float) -> str:
    """Return the unit after multiplying by s**power: a derivative has a power of 1.

    >>> result_unit("m", 1), result_unit("m/s", 1), result_unit("m/s²", -2), result_unit("A", -1)
    ('m/s', 'm/s^2', 'm', 'A*s')
    """
    if not power:
        return unit
    base, per_second = "1" if unit == "-" else unit, power
    while True:
        plain = base.translate(_SUPERSCRIPTS)
        if found := _PER_SECOND.fullmatch(plain):
            per_second += float(found[2] or 1)
        elif (found := _TIMES_SECOND.fullmatch(plain)) and "/" not in found[1]:
            per_second -= float(found[2] or 1)
        else:
            break
        base = base[: found.end(1)] or "1"
    if not per_second:
        return base
    exponent = "" if abs(per_second) == 1 else f"^{abs(per_second):g}"
    return f"{base}{'/' if per_second > 0 else '*'}s{exponent}"


def _is_unit(text: str) -> bool:
    if _NOT_A_UNIT.fullmatch(text):
        return False
    is_symbol = len(text) <= _LONGEST_SYMBOL or re.search(r"[/^*·°²³%]|\bs-\d", text)
    return bool(is_symbol or _UNIT_WORDS.fullmatch(text) or is_units_row([text]))
