"""The largest lag in the band, which the one fitted delay can hide."""

import math

from fbt_opt.designs.design import Design
from fbt_opt.model.notes import Code, Note
from fbt_opt.model.scores import Trait
from fbt_opt.objective.phase import phase_difference
from fbt_opt.objective.response import Response
from fbt_opt.targets import target_of

# A lag is noted once it passes the fitted delay by this share of it, and by this many samples.
_NOTED_SHARE, _NOTED_SAMPLES = 0.25, 0.5
# Below this frequency, in radians per sample, the rounding of the phase would show in the lag.
_SLOWEST = 1e-11


def lag_notes(design: Design) -> list[Note]:
    """Return a note if some tone in the band lags the ideal by well over the design's `delay`."""
    target = target_of(design.spec)
    if (
        Trait.POWER_OF_S not in target.traits
        or not design.stable
        or not math.isfinite(design.delay)
    ):
        return []
    response = Response.of(target.with_exact_dc_roots(design.filter))
    # With the wrong sign or the wrong roots at DC, the phase there is off by more than any lag.
    if response.sign < 0 or (target.low == 0 and response.dc_order != target.dc_order):
        return []
    omega, _, phase = phase_difference(response, target)
    omega, phase = omega[omega > _SLOWEST], phase[omega > _SLOWEST]
    lags = -phase / omega
    lag, at = lags.max(), omega[lags.argmax()] / math.pi
    if lag - design.delay < max(_NOTED_SHARE * abs(design.delay), _NOTED_SAMPLES):
        return []
    fs = design.fs
    seconds = f" ({lag / fs:.3g} s)" if fs else ""
    where = f"at {at * fs / 2:.3g} Hz" if fs else f"at {at:.3g} of Nyquist"
    if target.low == 0 and lags.argmax() == omega.argmin():
        where = "on the slowest signals"
    text = (
        f"The largest lag in the band is {lag:.3g} samples{seconds}, {where}. The delay of "
        f"{design.delay:.3g} samples is a fit over the whole band, and so is any limit on it."
    )
    return [Note(Code.LARGEST_LAG, text)]
