"""A short input and the output that an export must give for it, from rest."""

from dataclasses import dataclass

import numpy as np

from fbt_opt.exports.audit import Audit
from fbt_opt.exports.figures import from_rest
from fbt_opt.exports.fir import RoundedTaps, fir_spread
from fbt_opt.exports.formats import Format
from fbt_opt.exports.integrator import Integrator
from fbt_opt.exports.rounding import Rounded
from fbt_opt.model.arrays import Floats
from fbt_opt.model.errors import warn

_LENGTH = 64


@dataclass(frozen=True)
class Vectors:
    """Each output must be within `tolerance` of `expected`, which in fixed point is 0."""

    input: list[float] | list[int]
    expected: list[float] | list[int]
    tolerance: float


def vectors_for(checked: Audit, format: Format) -> Vectors:
    """Return the vectors for an input with a constant for slow poles and a chirp for the rest."""
    if isinstance(rounded := checked.rounded, RoundedTaps):
        return _fir_vectors(rounded, format)
    x = _test_signal(_LENGTH)
    if format.floating:
        (y,), spread, _ = from_rest(rounded, format.floating, x[None])
        # The expected values carry roundings too.
        return Vectors(x.tolist(), y.tolist(), 2 * float(spread.peak[0]))
    if checked.integrator is None:
        return _fixed_vectors(rounded, None, x)
    # An output that sits at a limit tests nothing, so the input is scaled to show the most.
    scaled = (sign * x / 4**power for power in range(format.bits // 2) for sign in (1, -1))
    best = max(
        (_fixed_vectors(rounded, checked.integrator, x) for x in scaled),
        key=lambda v: len(set(v.expected)),
    )
    if len(set(best.expected)) == 1:
        warn("The test vectors test little: their output never changes within this `output_range`.")
    return best


def _test_signal(length: int) -> Floats:
    return np.round(128 + 96 * np.cos(np.pi * np.arange(length) ** 2 / (2 * length))) / 256


def _fir_vectors(rounded: RoundedTaps, format: Format) -> Vectors:
    """Return vectors that are long enough to reach every tap."""
    x = _test_signal(max(_LENGTH, 2 * len(rounded.taps)))
    if format.floating:
        y = np.convolve(x, rounded.taps)[: len(x)]
        return Vectors(x.tolist(), y.tolist(), 2 * float(fir_spread(rounded, format).peak[0]))
    inputs, taps = ((each * 2**rounded.bits).astype(np.int64) for each in (x, rounded.taps))
    return Vectors(
        inputs.tolist(), (np.convolve(inputs, taps)[: len(x)] >> rounded.bits).tolist(), 0
    )


def _fixed_vectors(rounded: Rounded, integrator: Integrator | None, x: Floats) -> Vectors:
    inputs = [int(value * 2**rounded.bits) for value in x]
    outputs = _run_fixed(rounded, inputs)
    if integrator:
        outputs = integrator.run(inputs, outputs)
    return Vectors(inputs, outputs, 0)


def _run_fixed(rounded: Rounded, samples: list[int]) -> list[int]:
    """Do as CMSIS does, bit for bit. The scaling has ruled out overflow."""
    shift = rounded.bits - rounded.post_shift
    extra = 32 if rounded.wide else 0
    for b0, b1, b2, a1, a2 in rounded.cmsis_rows().astype(int).tolist():
        x1 = x2 = y1 = y2 = 0
        outputs = []
        for x in samples:
            total = b0 * x + b1 * x1 + b2 * x2 + (a1 * y1 >> extra) + (a2 * y2 >> extra)
            x1, x2, y1, y2 = x, x1, total << extra >> shift, y1
            outputs.append(y1 >> extra)
        samples = outputs
    return samples
