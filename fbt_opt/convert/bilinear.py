"""The inverse of the bilinear transform, and its frequency warp."""

import math
from typing import Any

import numpy as np

from fbt_opt.designs.design import Design
from fbt_opt.families.bilinear import warp_scale
from fbt_opt.model import checks
from fbt_opt.model.arrays import Complexes, Floats
from fbt_opt.model.filter import Filter
from fbt_opt.model.spec import Spec


def inverse_bilinear(
    digital: Design | Filter, *, prewarp: float | None = None
) -> tuple[Complexes, Complexes, float]:
    """Return the zeros, poles and gain of the analog filter whose bilinear image is `digital`.

    This substitutes z = (1 + sT/2)/(1 − sT/2), with s in radians per second; a filter without a
    rate has T = 1. A Design that was made with `prewarp` is undone with the same one,
    so the result is the analog filter of its `spec`.

    >>> zeros, poles, gain = inverse_bilinear(Filter([-1], [1 / 3], 1 / 3))
    >>> zeros.size, poles.real.round(9).tolist(), round(gain, 9)
    (0, [-1.0], 1.0)
    """
    if isinstance(digital, Design):
        # A user's family for a power of s may have a parameter of that name.
        if prewarp is None and not isinstance(digital.spec, Spec):
            prewarp = digital.params.get("prewarp")
        digital = digital.filter
    if not isinstance(digital, Filter):
        raise checks.refuse("digital", "be a Design or a Filter", digital)
    fs = digital.fs or 1.0
    scale = fs * warp_scale(fs, prewarp)
    zeros, poles, gain = digital.zpk
    delays = len(poles) - len(zeros)
    sides = []
    # z − r = ((1 + r)·s + scale·(1 − r)) / (scale − s), which has no root in s when r = −1.
    for roots, power in ((zeros, 1), (poles, -1)):
        gain *= np.prod(np.where(roots == -1, 2 * scale, 1 + roots)).real ** power
        finite = roots[roots != -1]
        sides.append(scale * (finite - 1) / (finite + 1))
    return np.append(sides[0], [scale] * delays), sides[1], float(gain * (-1) ** delays)


def analog_frequency(frequency: Any, *, fs: float, prewarp: float | None = None) -> Floats:
    """Return the analog frequency whose response the bilinear transform shows at `frequency`.

    That is Ω = (2/T)·tan(ωT/2), in hertz. `frequency` must be below Nyquist.

    >>> round(float(analog_frequency(12_000, fs=48_000)))
    15279
    """
    hertz, scale = _hertz(frequency), warp_scale(fs, prewarp)
    if (np.abs(hertz) >= fs / 2).any():
        raise checks.refuse(
            "frequency", f"be below {fs / 2:g} Hz, the Nyquist frequency", frequency
        )
    return scale * fs / math.tau * np.tan(math.pi * hertz / fs)


def digital_frequency(frequency: Any, *, fs: float, prewarp: float | None = None) -> Floats:
    """Return where the bilinear transform puts the analog `frequency`, in hertz.

    >>> round(float(digital_frequency(15_279, fs=48_000)))
    12000
    """
    hertz, scale = _hertz(frequency), warp_scale(fs, prewarp)
    return fs / math.pi * np.arctan(math.tau * hertz / (scale * fs))


def _hertz(frequency: Any) -> Floats:
    values = checks.number_array("frequency", frequency)
    if values.imag.any():
        raise checks.refuse("frequency", "be real", frequency)
    return values.real.reshape(np.shape(frequency))
