"""The classical methods other than bilinear, as scored designs."""

import numpy as np

from fbt_opt.convert.designs import conversion_design
from fbt_opt.convert.root_maps import backward_euler_filter, forward_euler_filter, matched_filter
from fbt_opt.convert.sampling import SAMPLED, sampled_filter
from fbt_opt.designs.design import Design
from fbt_opt.families.dead_time import delayed, split_samples
from fbt_opt.model.analog import ConversionSpec
from fbt_opt.model.filter import Filter, pole_radius
from fbt_opt.model.notes import Code, Note
from fbt_opt.targets import target_of

_MAPPED = {
    "matched": matched_filter,
    "forward-euler": forward_euler_filter,
    "backward-euler": backward_euler_filter,
}
CLASSICAL = (*SAMPLED, *_MAPPED)


def classical_design(spec: ConversionSpec, method: str) -> Design:
    """Return the copy that one of the `CLASSICAL` methods makes, with its dead time."""
    whole, fraction = split_samples(spec.dead_time, spec.fs)
    if method in SAMPLED:
        filt = delayed(sampled_filter(spec, method, fraction), whole)
    else:
        filt = delayed(_MAPPED[method](spec), whole, fraction)
    return conversion_design(filt, target_of(spec), method, {}, _pole_notes(spec, method, filt))


def _pole_notes(spec: ConversionSpec, method: str, filt: Filter) -> list[Note]:
    """Return a note if the analog filter is unstable, or the method changed its stability."""
    poles = np.array([pole for pole in spec.analog.poles if pole != 0], complex)
    stable = pole_radius(filt, spec.integrators) < 1
    if (poles.real > 0).any():
        copy = "but this copy is stable" if stable else "and so is this copy"
        return [Note(Code.METHOD, f"The analog filter is unstable, {copy}.")]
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
