"""A short input and the output that an export must give for it, from rest."""

from dataclasses import dataclass

import numpy as np

from fbt_opt.exports.audit import Audit
from fbt_opt.exports.figures import from_rest
from fbt_opt.exports.formats import Format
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
    n = np.arange(_LENGTH)
    x = np.round(128 + 96 * np.cos(np.pi * n**2 / (2 * _LENGTH))) / 256
    if format.floating:
        (y,), spread, _ = from_rest(checked.rounded, format.floating, x[None])
        # The expected values carry roundings too.
        return Vectors(x.tolist(), y.tolist(), 2 * float(spread.peak[0]))
    if checked.integrator is None:
        return _fixed_vectors(checked, x)
    # An output that sits at a limit tests nothing, so the input is scaled to show the most.
    scaled = (sign * x / 4**power for power in range(format.bits // 2) for sign in (1, -1))
    best = max((_fixed_vectors(checked, x) for x in scaled), key=lambda v: len(set(v.expected)))
    if len(set(best.expected)) == 1:
        warn("The test vectors test little: their output never changes within this `output_range`.")
    return best


def _fixed_vectors(checked: Audit, x: Floats) -> Vectors:
    inputs = [int(value * 2**checked.rounded.bits) for value in x]
    outputs = _run_fixed(checked.rounded, inputs)
    if checked.integrator:
        outputs = checked.integrator.run(inputs, outputs)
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
