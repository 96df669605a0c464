"""The part of `discretize` that copies a measured or tabulated response."""

import dataclasses
import math
import os
from typing import Any

import numpy as np

from fbt_opt.convert.responses import from_arrays, from_columns, is_response, unwrapping_notes
from fbt_opt.designs.design import Design, noted
from fbt_opt.designs.scored_filter import error_of
from fbt_opt.model import checks
from fbt_opt.model.analog import DEFAULT_BAND, DEFAULT_FLOOR
from fbt_opt.model.arrays import DB_PER_NEPER
from fbt_opt.model.errors import InputError
from fbt_opt.model.notes import Code, Note
from fbt_opt.model.spec import check_delay, matched_share
from fbt_opt.model.table import ResponseTable, TableSpec
from fbt_opt.objective.decibels import error_db
from fbt_opt.objective.metrics import METRICS
from fbt_opt.objective.response import Response
from fbt_opt.signals.recordings.response_file import read_response
from fbt_opt.targets import target_of
from fbt_opt.targets.table import curve_of, table_band
from fbt_opt.targets.target import Target

__all__ = ["is_response", "read_table", "response_design"]

DEFAULT_ORDER = 8

_METRICS = {"magnitude": "max_error_db", "complex": "complex_error"}
# Unless an order is asked for, a relative error of 0.01 dB is not worth more multiplies.
_CLOSE_ENOUGH = 0.01 / DB_PER_NEPER


def read_table(response: Any) -> tuple[ResponseTable, list[str]]:
    """Return the table in a file, in arrays or in an FRD, and notes on how it was read."""
    if not isinstance(response, str | os.PathLike):
        return from_arrays(response)
    columns, notes = read_response(response)
    table, tidying = from_columns(*columns)
    return table, notes + tidying


def response_design(
    response: Any,
    *,
    fs: float,
    method: str = "magnitude",
    band: Any = None,
    floor: float | None = None,
    delay: float | str | None = None,
    dead_time: float | None = None,
    max_order: int | None = None,
    tolerance: float | None = None,
    bits: int | None = None,
) -> Design:
    """Return the fit to a table, with notes on what its errors are measured against."""
    if method not in _METRICS:
        rule = "be magnitude or complex for a `response`, which has no poles and zeros to map"
        raise checks.refuse("method", rule, method)
    if method == "magnitude":
        checks.unused("for the magnitude method", delay=delay, dead_time=dead_time)
    delay = check_delay(0 if delay is None else delay)
    table, remarks = read_table(response)
    notes = [Note(Code.INPUT, text) for text in remarks]
    if band is None:
        band = _default_edge(table, fs, matched_share(delay) if method == "complex" else None)
    spec = TableSpec(
        table=table,
        fs=fs,
        band=table_band(table, band),
        floor=DEFAULT_FLOOR if floor is None else floor,
        metric=_METRICS[method],
        delay=delay,
        dead_time=0 if dead_time is None else dead_time,
    )
    target = target_of(spec)
    design = _fitted(target, max_order, tolerance, bits)
    notes += [
        *unwrapping_notes(table, spec.band),
        Note(Code.INPUT, _reference_note(design, target)),
    ]
    if table.phase is None:
        text = "The table has no phase, so none is scored. The design has minimum phase."
        notes.append(Note(Code.INPUT, text))
    return dataclasses.replace(design, notes=(*notes, *design.notes))


def _default_edge(table: ResponseTable, fs: float, share: float | None) -> float:
    top = (share or DEFAULT_BAND) * checks.sample_rate(fs) / 2
    if table.frequency[0] >= top:
        raise InputError(
            f"`response` must start below {top:g} Hz, where the default `band` ends at this `fs`; "
            f"it starts at {table.frequency[0]:g} Hz"
        )
    return min(top, table.frequency[-1])


def _fitted(target: Target, max_order: Any, tolerance: Any, bits: int | None) -> Design:
    """Raise the order until the error is within the tolerance, or else within the table's noise."""
    from fbt_opt.convert.fitted import MAX_ORDER, fitted_design

    limit = DEFAULT_ORDER if tolerance is None else MAX_ORDER
    if max_order is not None:
        limit = checks.whole("max_order", max_order, 1, MAX_ORDER)
    if tolerance is not None:
        return fitted_design(target, 1, limit, checks.positive("tolerance", tolerance), bits)
    metric, curve = METRICS[target.metric], curve_of(target.spec.table)
    noise = math.hypot(curve.magnitude_noise, curve.phase_noise if metric.minds_phase else 0)
    enough = float(metric.residual(max(noise, _CLOSE_ENOUGH if max_order is None else 0)))
    design = fitted_design(target, 1, limit, None, bits, enough)
    if design.order >= limit or error_of(design) > enough or noise < _CLOSE_ENOUGH:
        return design
    note = (
        f"Order {design.order} is within the table's noise, which a higher one would only follow. "
        "A tolerance asks for a closer fit."
    )
    return noted(design, [Note(Code.METHOD, note)])


def _reference_note(design: Design, target: Target) -> str:
    table = target.spec.table
    omega = math.tau * np.array(table.frequency) / target.spec.fs
    inside = target.in_band(omega)
    rows = np.maximum(np.array(table.gain_db)[inside] / DB_PER_NEPER, target.floor)
    moved = DB_PER_NEPER * (np.maximum(target.log_magnitude(omega[inside]), target.floor) - rows)
    opening = "The errors and any bound are measured against a smooth curve"
    if np.abs(moved).max(initial=0) < 1e-6 and not curve_of(table).phase_noise:
        return f"{opening} through the table's rows."
    if not inside.any():
        return f"{opening} near the table's rows, of which none is in the band."
    log_magnitude = Response.of(design.filter).log_ratio(0, omega[inside])
    missed = error_db(log_magnitude, target, omega[inside]) + moved
    noise = f"{DB_PER_NEPER * curve_of(table).magnitude_noise:.2g} dB"
    if table.phase is not None:
        noise += f" and {math.degrees(curve_of(table).phase_noise):.2g} degrees"
    return (
        f"{opening}, without the table's noise of about {noise} RMS. From the rows themselves the "
        f"gain differs by {np.sqrt(np.mean(missed**2)):.3g} dB RMS, and {np.abs(missed).max():.3g} "
        "dB at most."
    )
