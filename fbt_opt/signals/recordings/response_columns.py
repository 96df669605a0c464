"""What each column of a response file holds, and in which unit, going by its header."""

import math
import re
from pathlib import Path

import numpy as np

from fbt_opt.model.arrays import Floats
from fbt_opt.model.errors import InputError

# Frequency in hertz, gain in dB, and phase in degrees if there is any.
Columns = tuple[Floats, Floats, Floats | None]

# A column has the first role that its name matches.
_ROLES = {
    "other": r"delay|coher|\btime\b|\bindex\b|\bthd\b",
    "frequency": r"hz\b|hertz|rad ?(/|per)? ?s(ec)?\b(?<!rads)|omega|ω|^[fw]$",
    "phase": r"phas|\bangle|\bdeg|°|\brad(ians?|s)?\b|\barg\b|\bphi\b",
    "real": r"\bre(al)?\b",
    "imaginary": r"\bim(ag(inary)?)?\b",
    "gain": r"\bdb|decibel|gain|\bmag|\bampl|\bspl\b|level|ohm|imped|\babs|\blin|v/v|response|\|",
}
_FREQUENCY = r"fr[eé][qck]"
_LINEAR = r"\blin(ear)?\b|\babs|v/v|ohm|ratio"
_POWER = r"\bpow|\bpwr|\bpsd|squared|\^ ?2|²|energy|intensity"
_UNIT = r"[(\[].*|[kmg]?hz|rad/s(ec)?|db\w*|deg(rees?)?|rad(ians?)?|°|ohms?|linear|-+"
_RISKY_UNIT = r"[kmg]hz|\brad|linear|ohm|\bimag"
_HERTZ = {"khz": 1e3, "ghz": 1e9}
_FIX = "Give it a header such as 'frequency (Hz), gain (dB), phase (deg)'"
# Phases that stay under this many degrees are too small for a gain that varies by as many dB.
_SMALL_PHASE = 30.0


def column_names(name: str, titles: list[str], width: int) -> list[str]:
    """Return the header's names, joined to any row of units; empty ones if there is no header."""
    found: list[list[str]] = []
    for line in reversed(titles):
        cells = _header_cells(line.strip().lstrip("*#%!;/ ").replace('"', ""), width)
        named = [cell for cell in cells if _role(cell)]
        # A comment is a header only if it reads like one throughout.
        needed = 2 if line.lstrip()[0] in "*#%!;/" else 1
        fits = len(named) >= needed or (bool(cells) and _only_units(cells))
        if fits:
            found.insert(0, cells)
        if found and (not fits or len(found) == 2 or not _only_units(cells)):
            break
    if found:
        return [" ".join(parts).strip() for parts in zip(*found, strict=True)]
    for line in titles:
        if re.search(_RISKY_UNIT, re.sub(r"\d\s*khz", "", _words(line))):
            raise InputError(
                f"{name}: the line {line.strip()!r:.80} names a unit, but not {width} columns. "
                f"{_FIX}"
            )
    return [""] * width


def in_standard_units(
    path: Path, names: list[str], values: list[Floats]
) -> tuple[Columns, list[str]]:
    """Return the columns in hertz, dB and degrees, and notes on whatever had to be assumed."""
    at = _places(path, names)
    assumed: list[str] = []
    hertz = values[at["frequency"]] * _hertz_per_unit(path, names[at["frequency"]], assumed)
    phase: Floats | None = None
    if "gain" in at:
        gain = _decibels(path, names[at["gain"]], values[at["gain"]], assumed)
        if "phase" in at:
            phase = _degrees(path, names[at["phase"]], values[at["phase"]], gain, assumed)
            phase = _as_lead(path, names[at["phase"]], phase)
    else:
        real, imaginary = values[at["real"]], values[at["imaginary"]]
        gain, phase = _level(np.hypot(real, imaginary)), np.degrees(np.arctan2(imaginary, real))
    notes = []
    # The FRD and ZMA formats fix their units.
    if assumed and path.suffix.lower() not in (".frd", ".zma"):
        notes.append(f"Where the file names no unit, it was read as {', '.join(assumed)}.")
    if unused := [repr(name) for index, name in enumerate(names) if index not in at.values()]:
        notes.append(f"Columns left out: {', '.join(unused)}.")
    return (hertz, gain, phase), notes


def is_needed(name: str) -> bool:
    """Return whether a column's name says that it is part of the response."""
    return _role(name) not in (None, "other")


def _words(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=dB|Deg|Rad)|_", " ", name).lower().strip()


def _role(name: str) -> str | None:
    words = _words(name)
    role = next((role for role, pattern in _ROLES.items() if re.search(pattern, words)), None)
    return role or ("frequency" if re.search(_FREQUENCY, words) else None)


def _only_units(cells: list[str]) -> bool:
    return all(re.fullmatch(_UNIT, _words(cell)) for cell in cells if cell)


def _header_cells(line: str, width: int) -> list[str]:
    for separator in ("\t+", "\t", ";", ",", r",(?![^(]*\))", r"\|", r"\s\s+"):
        cells = [cell.strip() for cell in re.split(separator, line.rstrip(",;\t "))]
        if len(cells) == width:
            return cells
    if len(words := line.split()) == width and _only_units(words):
        return words
    cells = []
    for word in words:
        if cells and _only_units([word]):
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    return next((found for found in (cells, words) if len(found) == width), [])


def _places(path: Path, names: list[str]) -> dict[str, int]:
    """Return the column of each role. Up to three columns with no known name go by position."""
    roles = [_role(name) for name in names]
    if len(names) <= 3:
        for index, usual in enumerate(("frequency", "gain", "phase")[: len(names)]):
            unnamed_third = index == 2 and names[2]
            if roles[index] is None and usual not in roles and not unnamed_third:
                roles[index] = usual
    at: dict[str, int] = {}
    for index, role in enumerate(roles):
        if role in at:
            raise InputError(
                f"{path} must have one column of {role}; got {names[at[role]]!r} and "
                f"{names[index]!r}. Keep the one that is to be matched"
            )
        if role not in (None, "other"):
            at[str(role)] = index
    used = ("frequency", "gain", "phase") if "gain" in at else ("frequency", "real", "imaginary")
    if not set(used) - {"phase"} <= set(at):
        shown = names if any(names) else f"{len(names)} columns with no names"
        raise InputError(f"{path} must have columns of frequency and gain; got {shown}. {_FIX}")
    return {role: at[role] for role in used if role in at}


def _hertz_per_unit(path: Path, name: str, assumed: list[str]) -> float:
    words = _words(name)
    if re.search(r"\blog|normali|sample|rpm|nyquist|[µμunt]hz", words):
        raise InputError(f"{path}: the column {name!r} must be in Hz, kHz, MHz or rad/s")
    if "rad" in words:
        return (1e3 if "krad" in words else 1) / math.tau
    if "mhz" in words or "megahertz" in words:
        if "mHz" not in name and "MHz" not in name:
            raise InputError(f"{path}: the column {name!r} must spell its unit as mHz or MHz")
        return 1e-3 if "mHz" in name else 1e6
    for unit, factor in _HERTZ.items():
        if unit in words.replace("kilohertz", "khz"):
            return factor
    if not re.search("hz|hertz", words):
        if re.search("omega|ω|^w$|angular", words):
            raise InputError(f"{path}: the column {name!r} must name its unit, Hz or rad/s")
        assumed.append("frequency in hertz")
    return 1.0


def _decibels(path: Path, name: str, values: Floats, assumed: list[str]) -> Floats:
    words = _words(name)
    if re.search(r"\bdb|decibel|\bspl\b", words):
        return -values if re.search(r"attenuation|\bloss", words) else values
    if re.search(_LINEAR, words) or path.suffix.lower() == ".zma":
        if values.min() < 0:
            raise InputError(f"{path}: a linear gain must not be negative; got {values.min():g}")
        is_power = re.search(_POWER, words) and not re.search(r"v/v|\bamp|volt", words)
        return _level(values) / (2 if is_power else 1)
    if name and values.min() >= 0 and path.suffix.lower() != ".frd":
        raise InputError(
            f"{path}: the column {name!r} may be in dB or linear, since it is never negative. "
            "Add (dB) or (linear) to its name"
        )
    assumed.append("gain in dB")
    return values


def _degrees(path: Path, name: str, values: Floats, gain: Floats, assumed: list[str]) -> Floats:
    words = _words(name)
    if re.search(r"\brad", words):
        return np.degrees(values)
    if re.search(r"\bdeg|°", words) or path.suffix.lower() in (".frd", ".zma"):
        return values
    finite = gain[np.isfinite(gain)]
    spread = float(np.ptp(finite)) if len(finite) else 0.0
    if 0 < np.abs(values).max() <= max(math.tau, min(spread, _SMALL_PHASE)):
        raise InputError(
            f"{path}: the phase may be in degrees or radians, since it never passes "
            f"{np.abs(values).max():.3g}. {_FIX}, or with (rad)"
        )
    assumed.append("phase in degrees")
    return values


def _as_lead(path: Path, name: str, degrees: Floats) -> Floats:
    """Return a phase that is positive where the output leads."""
    words = _words(name.replace("Lag", " lag"))
    if not re.search(r"(\b|phase)lag", words) or "lead" in words:
        return degrees
    if degrees.min() < 0 and degrees.max() <= 0:
        raise InputError(
            f"{path}: the column {name!r} is never positive, so it may be a lead, or a lag with "
            "the sign of a phase. Name it 'phase', with negative values where the output lags"
        )
    return -degrees


def _level(gain: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return 20 * np.log10(gain)
