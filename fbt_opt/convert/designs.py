"""Turning a converted filter into a scored Design, beside plain bilinear."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fbt_opt.convert.prototype_options import PrototypeOptions
from fbt_opt.designs.design import Design
from fbt_opt.model import checks
from fbt_opt.model.analog import DEFAULT_BAND, Analog
from fbt_opt.model.arrays import Floats
from fbt_opt.model.errors import PrecisionError
from fbt_opt.model.filter import Filter
from fbt_opt.model.notes import Code, Note
from fbt_opt.objective.magnitude import MagnitudeCurve
from fbt_opt.objective.response import Response
from fbt_opt.objective.scoring import scored_design
from fbt_opt.targets.target import Target

# Rounding to sections may move the gain at DC by this fraction before the design is refused.
_DC_ROUNDING = 1e-3


def conversion_design(
    filt: Filter,
    target: Target,
    family: str,
    params: Mapping[str, Any],
    notes: Sequence[Note] = (),
    raw_stable: bool = True,
) -> Design:
    """Score `filt`, and plain bilinear on the same band."""
    _check_rounding(filt, target)
    design = scored_design(filt, target, family, params)
    return dataclasses.replace(
        design,
        raw_stable=raw_stable and design.raw_stable,
        notes=(*design.notes, *notes),
    )


def default_band(analog: Analog, fs: float, named: Sequence[float]) -> tuple[float, float]:
    """Return 0 to 90% of Nyquist, or further if a `named` edge or a sharp resonance lies beyond."""
    nyquist = checks.sample_rate(fs) / 2
    sharp = [pole.imag / math.tau for pole in analog.poles if abs(pole.real) < 0.1 * pole.imag]
    features = [x for x in (*named, *sharp) if DEFAULT_BAND * nyquist < x < nyquist]
    return 0.0, (max(features) + nyquist) / 2 if features else DEFAULT_BAND * nyquist


def specification_notes(filt: Filter, options: PrototypeOptions) -> list[Note]:
    """Return a note if a filter made from a pass and stop specification misses it."""
    assert filt.fs is not None
    response = Response.of(filt)
    passing, stopping = (
        np.ravel(x) * math.tau / filt.fs for x in (options.passband, options.stopband)
    )

    def losses(own: Floats, other: Floats) -> list[float]:
        """Return the extremes of loss between `own` edges, or from them away from the `other`."""
        if len(own) == 2 and other[0] < own[0]:
            spans = [(own[0], own[1])]
        else:
            spans = [(0, x) if x < y else (x, math.pi) for x, y in zip(own, other, strict=True)]
        curves = (MagnitudeCurve(response, 0, x, min(y, math.pi)) for x, y in spans if x < math.pi)
        return [-20 * math.log10(max(x, 1e-300)) for curve in curves for x in curve.extremes()]

    worst_pass = max(losses(passing, stopping), default=0)
    worst_stop = min(losses(stopping, passing), default=math.inf)
    if worst_pass <= options.ripple + 1e-3 and worst_stop >= options.attenuation - 1e-3:
        return []
    text = (
        f"This copy misses the specification: it loses up to {worst_pass:.4g} dB in the "
        f"passband, and at least {worst_stop:.4g} dB in the stopband. The bilinear method meets "
        "one exactly."
    )
    return [Note(Code.MISSED_SPECIFICATION, text)]


def _check_rounding(filt: Filter, target: Target) -> None:
    intended, rounded = Response.of_roots(filt), Response.of(filt)
    at_dc = [float(r.log_ratio(intended.dc_order, np.zeros(1))[0]) for r in (intended, rounded)]
    damped = not len(target.resonances) and intended.pole_distance(math.pi) > 0
    # A slow root must not round onto z = 1. The holds may have fewer zeros there than the target.
    same_roots = min(target.dc_order, 0) <= intended.dc_order <= target.dc_order
    same_gain = abs(at_dc[0] - at_dc[1]) < _DC_ROUNDING
    if not (same_roots and same_gain) or (damped and rounded.pole_distance(math.pi) == 0):
        raise PrecisionError(
            f"double precision cannot hold this filter at `fs` = {target.spec.fs:g} Hz: its roots "
            "are too slow or too lightly damped for that rate. Use a lower `fs`, or put a root "
            "that is meant to be at s = 0 exactly there"
        )
