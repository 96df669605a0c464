"""The methods that map each root r, stated at T = 1, on its own.

    matched           z = exp(r), with the analog gain at low frequency
    forward-euler     z = 1 + r, from s = z − 1
    backward-euler    z = 1/(1 − r), from s = 1 − z⁻¹

No polynomial is formed, so a high order or a high rate costs no digits.
"""

import numpy as np

from fbt_opt.families.bilinear import digital_gain
from fbt_opt.model.analog import AnalogSpec
from fbt_opt.model.arrays import Complexes
from fbt_opt.model.errors import InputError, PrecisionError
from fbt_opt.model.filter import Filter

# The square of exp(r), which a section holds, overflows soon after this real part.
_LARGEST_EXPONENT = 300
# A root whose image is this near z = 1, relative to its own size, has aliased onto DC.
_ALIASED = 1e-9


def matched_filter(spec: AnalogSpec) -> Filter:
    """Map zeros and poles by exp(r). As in python-control, zeros at infinity stay there.

    The gain makes D/H tend to 1 at DC, which has a meaning even where H is 0 or infinite there.
    """
    check_proper(spec, "matched")
    zeros, poles = (exponentials(roots, spec.fs) for roots in spec.roots)
    top, bottom = (_dc_ratio(roots, spec.fs) for roots in spec.roots)
    return Filter(zeros, poles, digital_gain(spec, bottom / top), spec.fs)


def forward_euler_filter(spec: AnalogSpec) -> Filter:
    """Substitute s = (z − 1)/T."""
    check_proper(spec, "forward-euler")
    zeros, poles = spec.roots
    return Filter(1 + zeros, 1 + poles, digital_gain(spec, 1.0), spec.fs)


def backward_euler_filter(spec: AnalogSpec) -> Filter:
    """Substitute s = (1 − z⁻¹)/T."""
    zeros, poles = spec.roots
    if 1 in poles:
        raise InputError(
            f"the backward-euler method sends the pole at s = {spec.fs:g} to infinity; "
            "use another `fs`"
        )
    # A zero at s = 1/T goes to infinity, and leaves a delay.
    delays = np.count_nonzero(zeros == 1)
    excess = len(poles) - len(zeros)
    zeros = zeros[zeros != 1]
    factor = (np.prod(1 - zeros) / np.prod(1 - poles)).real * (-1) ** delays
    return Filter(
        np.append(1 / (1 - zeros), [0] * excess),
        np.append(1 / (1 - poles), [0] * -excess),
        digital_gain(spec, factor),
        spec.fs,
    )


def check_proper(spec: AnalogSpec, method: str) -> None:
    """Refuse a filter with more zeros than poles, for which `method` has no causal result."""
    zeros, poles = len(spec.analog.zeros), len(spec.analog.poles)
    if zeros > poles:
        raise InputError(
            f"the {method} method needs no more zeros than poles, or it has no causal result; "
            f"got {zeros} and {poles}. Add a fast pole, as a `cutoff` does for pid, or use the "
            "complex or backward-euler method"
        )


def exponentials(roots: Complexes, fs: float) -> Complexes:
    """Return exp(r) for each root."""
    if (roots.real > _LARGEST_EXPONENT).any():
        raise PrecisionError(
            f"double precision cannot hold exp(s/fs) for the root at s = "
            f"{roots[roots.real.argmax()] * fs:g}. Use a higher `fs`"
        )
    return np.exp(roots)


def _dc_ratio(roots: Complexes, fs: float) -> float:
    """Return the limit at DC of ∏(z − exp(r)) / ∏(s − r), to which a root at 0 gives 1."""
    moving = roots[roots != 0]
    distances = np.expm1(moving)
    if (aliased := np.abs(distances) < _ALIASED * np.minimum(np.abs(moving), 1)).any():
        raise InputError(
            f"the matched method sends the root at s = {moving[aliased][0] * fs:g} to z = 1, "
            "so no gain matches at DC; use another `fs`"
        )
    return float(np.prod(distances / moving).real)
