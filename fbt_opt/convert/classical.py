"""The classical methods, which map the roots or sample a time response."""

import numpy as np

from fbt_opt.convert.finish import Draft
from fbt_opt.convert.method_options import MethodOptions
from fbt_opt.convert.root_maps import backward_euler_filter, forward_euler_filter, matched_filter
from fbt_opt.convert.sampling import sampled_filter
from fbt_opt.families.bilinear import bilinear_filter
from fbt_opt.families.dead_time import split_samples
from fbt_opt.model.analog import AnalogSpec
from fbt_opt.model.filter import Filter, pole_radius
from fbt_opt.model.notes import Code, Note

MAPPED = {
    "matched": matched_filter,
    "forward-euler": forward_euler_filter,
    "backward-euler": backward_euler_filter,
}


def bilinear_draft(spec: AnalogSpec, options: MethodOptions) -> Draft:
    """Return the bilinear transform, which is exact at any `prewarp` frequency."""
    (zeros, poles), prewarp, remarks = spec.roots, options.prewarp, []
    if (poles.real > 0).any():
        remarks.append("The analog filter is unstable, and so is the digital one.")
    if len(zeros) > len(poles):
        remarks.append(
            "Bilinear puts a pole at Nyquist for each excess zero; the other methods do not."
        )
    filt = bilinear_filter(spec, prewarp)
    params = {} if prewarp is None else {"prewarp": float(prewarp)}
    notes = [Note(Code.METHOD, text) for text in remarks]
    return Draft(filt, "bilinear", split_samples(spec.dead_time, spec.fs), params, notes)


def sampled_draft(method: str, spec: AnalogSpec, options: MethodOptions) -> Draft:
    """Return the filter of one of the `SAMPLED` methods, which take in a fraction of dead time."""
    whole, fraction = split_samples(spec.dead_time, spec.fs)
    filt = sampled_filter(spec, method, fraction)
    return Draft(filt, method, (whole, 0.0), notes=_pole_notes(spec, method, filt))


def mapped_draft(method: str, spec: AnalogSpec, options: MethodOptions) -> Draft:
    """Return the filter of one of the `MAPPED` methods."""
    filt, dead_samples = MAPPED[method](spec), split_samples(spec.dead_time, spec.fs)
    return Draft(filt, method, dead_samples, notes=_pole_notes(spec, method, filt))


def _pole_notes(spec: AnalogSpec, method: str, filt: Filter) -> list[Note]:
    """Return a note if the analog filter is unstable, or the method changed its stability."""
    poles = np.array([pole for pole in spec.analog.poles if pole != 0], complex)
    stable = pole_radius(filt, spec.integrators) < 1
    if (poles.real > 0).any():
        digital = "but the digital one is stable" if stable else "and so is the digital one"
        return [Note(Code.METHOD, f"The analog filter is unstable, {digital}.")]
    undamped = (poles.real == 0).any()
    if method == "backward-euler" and undamped:
        text = "Backward Euler damps undamped poles, so the gain at a resonance is finite."
        return [Note(Code.METHOD, text)]
    if method != "forward-euler" or stable:
        return []
    if undamped:
        text = "Forward Euler makes undamped poles unstable at every sample rate."
        return [Note(Code.METHOD, text)]
    # |1 + p/fs| < 1 for every pole.
    least = (np.abs(poles) ** 2 / (-2 * poles.real)).max(initial=0)
    text = f"Forward Euler keeps this filter stable only at a sample rate above {least:.6g} Hz."
    return [Note(Code.METHOD, text)]
