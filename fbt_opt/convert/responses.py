"""Making a ResponseTable from arrays, a python-control FRD, or the columns of a file."""

import math
from typing import Any

import numpy as np

from fbt_opt.model import checks
from fbt_opt.model.arrays import Floats
from fbt_opt.model.errors import InputError
from fbt_opt.model.notes import Code, Note
from fbt_opt.model.table import SAME_FREQUENCY, ResponseTable, real_column

# Rows at one frequency are averaged if they agree this well, and are otherwise different curves.
_REPEAT_DB, _REPEAT_DEGREES = 3.0, 30.0
# A row at DC that is further than this from the next says nothing of the curve between them.
_DC_STEP_DB = 3.0
_DOUBTFUL_STEP = 120.0
_FORMS = (
    "be a file, a DataFrame, an FRD, (frequency, gain_db), (frequency, gain_db, phase) or "
    "(frequency, H)"
)


def is_response(system: Any) -> bool:
    """Return whether `system` is python-control's frequency response data."""
    return hasattr(system, "omega") and (hasattr(system, "frdata") or hasattr(system, "fresp"))


def from_arrays(response: Any) -> tuple[ResponseTable, list[str]]:
    """Return the table of an FRD, or of columns in hertz, dB and degrees, and notes on it."""
    if is_response(response):
        data = np.asarray(response.frdata if hasattr(response, "frdata") else response.fresp)
        if data.shape[:-1] != (1, 1):
            raise checks.refuse("response", "have one input and one output", data.shape[1::-1])
        return _from_complex(np.asarray(response.omega) / math.tau, data[0, 0])
    if isinstance(response, np.ndarray) and response.ndim == 2:
        if max(response.shape) <= 3:
            raise checks.refuse("response", "be a tuple of columns, if it is so small", response)
        response = list(response.T if len(response) > 3 else response)
    if not isinstance(response, tuple | list) or len(response) not in (2, 3):
        raise checks.refuse("response", _FORMS, response)
    hertz = real_column("frequency", response[0])
    try:
        gain = np.asarray(response[1])
    except ValueError:
        raise checks.refuse("response", _FORMS, response) from None
    if len(response) == 2 and gain.dtype.kind == "c":
        return _from_complex(hertz, gain)
    return from_columns(hertz, gain, response[2] if len(response) == 3 else None)


def from_columns(hertz: Any, gain_db: Any, phase: Any) -> tuple[ResponseTable, list[str]]:
    """Return the table of rows in any order, with repeats, wrapped phases or gains of zero."""
    hertz, gain_db = real_column("frequency", hertz), np.asarray(gain_db)
    if (hertz < 0).any():
        raise checks.refuse("the frequencies of `response`", "not be negative", hertz.min())
    silent = gain_db == -np.inf if gain_db.dtype.kind == "f" else np.zeros(gain_db.shape, bool)
    if silent.any():
        gain_db = np.where(silent, 0, gain_db)
    gain_db = real_column("gain", gain_db, len(hertz))
    has_phase = phase is not None
    phase = real_column("phase", phase, len(hertz)) if has_phase else np.zeros(len(hertz))
    notes = []
    if silent.any():
        notes.append(f"Rows with a gain of zero were left out: {np.count_nonzero(silent)}.")
    rows = np.array([hertz, gain_db, phase])[:, ~silent.ravel()]
    if rows.shape[1] < 2:
        raise checks.refuse("response", "have at least 2 rows", rows.shape[1])
    rows = rows[:, np.argsort(rows[0], kind="stable")]
    # A phase that spans over a turn and never jumps by nearly one is unwrapped already.
    if np.ptp(rows[2]) <= 360 or _jumps_a_turn(rows[2]):
        rows[2] = np.unwrap(rows[2], period=360)
    hertz, gain_db, phase = _merged(rows, notes)
    if hertz[0] == 0 and len(hertz) > 2 and abs(gain_db[1] - gain_db[0]) > _DC_STEP_DB:
        notes.append(f"The row at 0 Hz was left out: it is over {_DC_STEP_DB:g} dB from the next.")
        hertz, gain_db, phase = hertz[1:], gain_db[1:], phase[1:]
    if has_phase and not phase.any() and np.ptp(gain_db) > 0:
        notes.append("The phase is 0 in every row, so it was taken as not measured.")
        has_phase = False
    return ResponseTable(hertz, gain_db, phase if has_phase else None), notes


def unwrapping_notes(table: ResponseTable, band: tuple[float, float]) -> list[Note]:
    """Return a note if the phase turns so fast in the band that its direction is in doubt."""
    if table.phase is None:
        return []
    hertz, steps = np.array(table.frequency), np.abs(np.diff(table.phase))
    steps[(hertz[1:] <= band[0]) | (hertz[:-1] >= band[1]) | (steps > 180)] = 0
    if steps[at := int(steps.argmax())] < _DOUBTFUL_STEP:
        return []
    text = (
        f"The phase turns by {steps[at]:.0f} degrees from {hertz[at]:g} to {hertz[at + 1]:g} Hz. "
        "It was taken to go the shorter way round; more rows there would settle that."
    )
    return [Note(Code.INPUT, text)]


def _from_complex(hertz: Floats, values: Any) -> tuple[ResponseTable, list[str]]:
    values = checks.number_array("the values of `response`", values)
    with np.errstate(divide="ignore"):
        return from_columns(hertz, 20 * np.log10(np.abs(values)), np.degrees(np.angle(values)))


def _jumps_a_turn(phase: Floats) -> bool:
    """Return whether some step is over half a turn, and against the trend of its neighbours."""
    steps = np.pad(np.diff(phase), 1)
    return bool(((np.abs(steps[1:-1]) > 180) & (steps[1:-1] * (steps[:-2] + steps[2:]) < 0)).any())


def _merged(rows: Floats, notes: list[str]) -> Floats:
    """Return sorted rows with those at one frequency averaged."""
    starts = np.flatnonzero(np.append(True, np.diff(rows[0]) > SAME_FREQUENCY * rows[0, 1:]))
    if len(starts) == rows.shape[1]:
        return rows
    spread = np.maximum.reduceat(rows, starts, axis=1) - np.minimum.reduceat(rows, starts, axis=1)
    if (apart := (spread[1] > _REPEAT_DB) | (spread[2] > _REPEAT_DEGREES)).any():
        at = int(apart.argmax())
        raise InputError(
            f"`response` must hold one curve; its rows at {rows[0, starts[at]]:g} Hz differ by "
            f"{spread[1, at]:.3g} dB and {spread[2, at]:.3g} degrees"
        )
    notes.append(
        f"Rows at the same frequency were averaged; they differ by up to {spread[1].max():.3g} dB."
    )
    merged: Floats = np.add.reduceat(rows, starts, axis=1) / np.diff([*starts, rows.shape[1]])
    merged[0] = rows[0, starts]
    return merged
