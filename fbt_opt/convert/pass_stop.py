"""Checking a digital filter against the passband and stopband that its prototype was made for."""

import math

import numpy as np

from fbt_opt.convert.prototype_options import PrototypeOptions
from fbt_opt.model.arrays import Floats
from fbt_opt.model.filter import Filter
from fbt_opt.model.notes import Code, Note
from fbt_opt.objective.magnitude import MagnitudeCurve
from fbt_opt.objective.response import Response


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
        f"This filter misses the specification: it loses up to {worst_pass:.4g} dB in the "
        f"passband, and at least {worst_stop:.4g} dB in the stopband. The bilinear method meets "
        "one exactly."
    )
    return [Note(Code.MISSED_SPECIFICATION, text)]
