"""A tabulated response, and the specification of a fit to it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fbt_opt.model import checks
from fbt_opt.model.arrays import Floats
from fbt_opt.model.conversion_spec import ConversionSpec
from fbt_opt.model.errors import InputError

# A design file holds its table whole, and this many rows keep it under the 10 MB that are read.
MAX_ROWS = 100_000
_MAX_GAIN_DB = 1000
# Rows that are nearer than this fraction of their frequency count as being at the same one.
SAME_FREQUENCY = 1e-9


@dataclass(frozen=True, init=False, repr=False)
class ResponseTable:
    """Gains in dB, and perhaps unwrapped phases in degrees, at rising frequencies in hertz."""

    frequency: tuple[float, ...]
    gain_db: tuple[float, ...]
    phase: tuple[float, ...] | None

    def __init__(self, frequency: Any, gain_db: Any, phase: Any = None) -> None:
        hertz = real_column("frequency", frequency)
        if not 2 <= len(hertz) <= MAX_ROWS:
            raise checks.refuse("response", f"have from 2 to {MAX_ROWS:,} rows", len(hertz))
        if hertz[0] < 0 or (np.diff(hertz) <= SAME_FREQUENCY * hertz[1:]).any():
            raise checks.refuse("the frequencies of `response`", "rise from 0 or above", frequency)
        if hertz[hertz > 0][0] < 1e-30 or hertz[-1] > 1e30:
            raise checks.refuse("the frequencies of `response`", "be from 1e-30 to 1e30", frequency)
        gains = real_column("gain", gain_db, len(hertz))
        if (worst := np.abs(gains).max()) > _MAX_GAIN_DB:
            raise checks.refuse("the gain of `response`", f"be within {_MAX_GAIN_DB} dB", worst)
        if phase is not None:
            phase = tuple(real_column("phase", phase, len(hertz)).tolist())
        self.__dict__.update(
            frequency=tuple(hertz.tolist()), gain_db=tuple(gains.tolist()), phase=phase
        )

    def __repr__(self) -> str:
        hertz = self.frequency
        return f"<Table of {len(hertz)} rows from {hertz[0]:g} to {hertz[-1]:g} Hz>"


@dataclass(frozen=True, kw_only=True)
class TableSpec(ConversionSpec):
    """A table to fit."""

    table: ResponseTable

    def __post_init__(self) -> None:
        super().__post_init__()
        first, last = self.table.frequency[0], self.table.frequency[-1]
        # A table in rad/s or kHz misses a round edge by rounding.
        slack = 1 + SAME_FREQUENCY
        if self.band[0] * slack < first or self.band[1] > last * slack:
            rule = f"lie within the table, from {first:.10g} to {last:.10g} Hz"
            raise checks.refuse("band", rule, self.band)
        if self.table.phase is None and self.minds_phase:
            raise InputError("`response` must have a column of phase for the complex method")


def real_column(name: str, value: Any, rows: int | None = None) -> Floats:
    """Return one column of a table, which has `rows` finite real numbers."""
    name = f"the {name} of `response`"
    column = checks.number_array(name, value)
    if column.ndim != 1 or column.imag.any():
        raise checks.refuse(name, "be a flat list of real numbers", value)
    if rows not in (None, len(column)):
        raise checks.refuse(name, f"have {rows} values, one for each frequency", len(column))
    return column.real.copy()
