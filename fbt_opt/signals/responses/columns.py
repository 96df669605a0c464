"""What each column of a response holds, and in which unit, going by its header."""

import math
import re

import numpy as np

from fbt_opt.model.arrays import Floats
from fbt_opt.model.errors import InputError

# Frequency in hertz, gain in dB, and phase in degrees if there is any.
Columns = tuple[Floats, Floats, Floats | None]

# A column has the first role that its name matches.
_ROLES = {
    "other": r"delay|coher|\btime\b|\bindex\b|\bthd\b|\bperiod\b",
    "frequency": r"hz\b|hertz|rad ?(/|per)? ?s(ec)?\b(?<!rads)|omega|ω|^[fw]$",
    "phase": r"phas|\bangle|\bdeg|°|\brad(ians?|s)?\b|\barg\b|\bphi\b",
    "real": r"\bre(al)?\b",
    "imaginary": r"\bim(ag(inary)?)?\b",
    "gain": r"\bdb|decibel|gain|\bmag|\bampl|\bspl\b|level|ohm|imped|\babs|\blin|v/v|response|\|",
}
_FREQUENCY = r"fr[eé][qck]"
_LINEAR = r"\blin(ear)?\b|\babs|v/v|ohm|ratio"
_POWER = r"\bpow|\bpwr|\bpsd|squared|\^ ?2|²|energy|intensity"
_HERTZ = {"khz": 1e3, "ghz": 1e9}
_FIX = (
    "Name each column for what it holds, with its unit: Hz or rad/s; dB or linear; deg or rad; "
    "or real and imaginary"
)
# Phases that stay under this many degrees are too small for a gain that varies by as many dB.
_SMALL_PHASE = 30.0


def is_known_name(name: str) -> bool:
    """Return whether a column's name says that it is part of a response."""
    return _role(name) not in (None, "other")


def check_titles(source: str, titles: list[str], names: list[str]) -> None:
    """Refuse a title that speaks of an unusual unit, where the columns' names give none."""
    if titles and not any(names) and re.fullmatch(r"\W*(time|t)\b[^\d:=]*", _words(titles[-1])):
        raise InputError(
            f"{source} must have columns of frequency and gain; got {titles[-1]!r:.80}"
        )
    if any(re.search(r"hz\b|hertz|rad ?(/|per)", _words(name)) for name in names):
        return
    units = r"[kmg]hz|rad/s" if any(names) else r"[kmg]hz|\brad|linear|ohm|\bimag"
    for line in titles:
        if re.search(
            units, re.sub(r"\d\s*[kmg]hz" if any(names) else r"\d\s*khz", "", _words(line))
        ):
            raise InputError(
                f"{source}: the line {line.strip()!r:.80} names a unit, but not {len(names)} "
                f"columns. {_FIX}"
            )


def in_standard_units(
    source: str, names: dict[str, str], values: dict[str, Floats], suffix: str
) -> tuple[Columns, list[str]]:
    """Return the columns in hertz, dB and degrees, and a note on whatever had to be assumed.

    Their `names` and `values` go by role. The `suffix` of an FRD or a ZMA file fixes its units.
    """
    assumed: list[str] = []
    hertz = values["frequency"] * _hertz_per_unit(source, names["frequency"], assumed)
    phase: Floats | None = None
    if "gain" in names:
        gain = _decibels(source, names["gain"], values["gain"], suffix, assumed)
        if "phase" in names:
            phase = _degrees(source, names["phase"], values["phase"], gain, suffix, assumed)
            phase = _as_lead(source, names["phase"], phase)
    else:
        real, imaginary = values["real"], values["imaginary"]
        gain, phase = _level(np.hypot(real, imaginary)), np.degrees(np.arctan2(imaginary, real))
    note = f"Where the file names no unit, it was read as {', '.join(assumed)}."
    return (hertz, gain, phase), [note] if assumed and suffix not in (".frd", ".zma") else []


def _words(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=dB|Deg|Rad)|_", " ", name).lower().strip()


def _role(name: str) -> str | None:
    words = _words(name)
    role = next((role for role, pattern in _ROLES.items() if re.search(pattern, words)), None)
    return role or ("frequency" if re.search(_FREQUENCY, words) else None)


def find_roles(source: str, names: list[str]) -> dict[str, int]:
    """Return the column of each role. Up to three columns with no known name go by position."""
    roles = [_role(name) for name in names]
    if len(names) <= 3:
        for index, usual in enumerate(("frequency", "gain", "phase")[: len(names)]):
            third_has_other_name = index == 2 and names[2]
            if roles[index] is None and usual not in roles and not third_has_other_name:
                roles[index] = usual
    used = ("frequency", "gain", "phase") if "gain" in roles else ("frequency", "real", "imaginary")
    if not set(used) - {"phase"} <= set(roles):
        shown = names if any(names) else f"{len(names)} columns with no names"
        raise InputError(f"{source} must have columns of frequency and gain; got {shown}. {_FIX}")
    for role in used:
        several = [name for name, its in zip(names, roles, strict=True) if its == role]
        if len(several) > 1:
            raise InputError(
                f"{source} must have one column of {role}; got {several[0]!r} and {several[1]!r}. "
                "Keep the one that is to be matched"
            )
    return {role: roles.index(role) for role in used if role in roles}


def _hertz_per_unit(source: str, name: str, assumed: list[str]) -> float:
    words = _words(name)
    if re.search(r"\blog|normali|sample|rpm|nyquist|[µμunt]hz", words):
        raise InputError(f"{source}: the column {name!r} must be in Hz, kHz, MHz or rad/s")
    if "rad" in words:
        return (1e3 if "krad" in words else 1) / math.tau
    if "mhz" in words or "megahertz" in words:
        if "mHz" not in name and "MHz" not in name:
            raise InputError(f"{source}: the column {name!r} must spell its unit as mHz or MHz")
        return 1e-3 if "mHz" in name else 1e6
    for unit, factor in _HERTZ.items():
        if unit in words.replace("kilohertz", "khz"):
            return factor
    if not re.search("hz|hertz", words):
        if re.search("omega|ω|^w$|angular", words):
            raise InputError(f"{source}: the column {name!r} must name its unit, Hz or rad/s")
        assumed.append("frequency in hertz")
    return 1.0


def _decibels(source: str, name: str, values: Floats, suffix: str, assumed: list[str]) -> Floats:
    words = _words(name)
    if re.search(r"\bdb|decibel|\bspl\b", words):
        return -values if re.search(r"attenuation|\bloss", words) else values
    if re.search(_LINEAR, words) or suffix == ".zma":
        if values.min() < 0:
            raise InputError(f"{source}: a linear gain must not be negative; got {values.min():g}")
        is_power = re.search(_POWER, words) and not re.search(r"v/v|\bamp|volt", words)
        return _level(values) / (2 if is_power else 1)
    if name and values.min() >= 0 and suffix != ".frd":
        raise InputError(
            f"{source}: the column {name!r} may be in dB or linear, since it is never negative. "
            "Add (dB) or (linear) to its name"
        )
    assumed.append("gain in dB")
    return values


def _degrees(
    source: str, name: str, values: Floats, gain: Floats, suffix: str, assumed: list[str]
) -> Floats:
    words = _words(name)
    if re.search(r"\brad", words):
        return np.degrees(values)
    if re.search(r"\bdeg|°", words) or suffix in (".frd", ".zma"):
        return values
    finite = gain[np.isfinite(gain)]
    spread = float(np.ptp(finite)) if len(finite) else 0.0
    if 0 < np.abs(values).max() <= max(math.tau, min(spread, _SMALL_PHASE)):
        raise InputError(
            f"{source}: the phase may be in degrees or radians, since it never passes "
            f"{np.abs(values).max():.3g}. Add (deg) or (rad) to its name"
        )
    assumed.append("phase in degrees")
    return values


def _as_lead(source: str, name: str, degrees: Floats) -> Floats:
    """Return a phase that is positive where the output leads."""
    words = _words(name.replace("Lag", " lag"))
    if not re.search(r"(\b|phase)lag", words) or "lead" in words:
        return degrees
    if degrees.min() < 0 and degrees.max() <= 0:
        raise InputError(
            f"{source}: the column {name!r} is never positive, so it may be a lead, or a lag with "
            "the sign of a phase. Name it 'phase', with negative values where the output lags"
        )
    return -degrees


def _level(gain: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return 20 * np.log10(gain)
