"""The classical bilinear transform, its inverse and its frequency warp."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from fbt_opt.model import checks
from fbt_opt.model.analog import ConversionSpec
from fbt_opt.model.arrays import Complexes, Floats
from fbt_opt.model.design import Design
from fbt_opt.model.errors import InputError, PrecisionError
from fbt_opt.model.filter import Filter


def bilinear_filter(spec: ConversionSpec, prewarp: float | None = None) -> Filter:
    """Substitute s = (2/T)·(z − 1)/(z + 1), with 2/T adjusted to be exact at `prewarp` hertz."""
    scale = _scale(spec.fs, prewarp)
    zeros, poles = spec.roots
    if scale in poles:
        raise InputError(
            f"the bilinear transform sends the pole at s = {scale * spec.fs:g} to infinity; "
            "use another `fs` or `prewarp`"
        )
    # A zero at s = 2/T goes to infinity, and leaves a delay.
    delays = np.count_nonzero(zeros == scale)
    excess = len(poles) - len(zeros)
    zeros = zeros[zeros != scale]
    factor = (np.prod(scale - zeros) / np.prod(scale - poles)).real * (-2 * scale) ** delays
    return Filter(
        np.append(bilinear_roots(zeros, scale), [-1] * excess),
        np.append(bilinear_roots(poles, scale), [-1] * -excess),
        digital_gain(spec, factor),
        spec.fs,
    )


def bilinear_roots(roots: Complexes, scale: float = 2.0) -> Complexes:
    """Return the images in z of roots in s at T = 1."""
    return np.where(roots == 0, 1, (scale + roots) / (scale - roots))


def digital_gain(spec: ConversionSpec, factor: Any) -> float:
    """Return `factor` times the analog gain at T = 1, without overflow on the way."""
    excess = len(spec.analog.zeros) - len(spec.analog.poles)
    if isinstance(factor, Fraction) or math.isfinite(factor):
        gain = Fraction(spec.analog.gain) * Fraction(spec.fs) ** excess * Fraction(factor)
        if 1e-300 < abs(gain) < 1e300:
            return float(gain)
    raise PrecisionError("double precision cannot hold the gain of this digital filter")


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
        prewarp = digital.params.get("prewarp") if prewarp is None else prewarp
        digital = digital.filter
    if not isinstance(digital, Filter):
        raise checks.refuse("digital", "be a Design or a Filter", digital)
    fs = digital.fs or 1.0
    scale = fs * _scale(fs, prewarp)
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
    hertz, scale = _hertz(frequency), _scale(fs, prewarp)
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
    hertz, scale = _hertz(frequency), _scale(fs, prewarp)
    return fs / math.pi * np.arctan(math.tau * hertz / (scale * fs))


def _hertz(frequency: Any) -> Floats:
    values = checks.number_array("frequency", frequency)
    if values.imag.any():
        raise checks.refuse("frequency", "be real", frequency)
    return values.real.reshape(np.shape(frequency))


def _scale(fs: float, prewarp: float | None) -> float:
    """Return what stands for 2/T at T = 1."""
    nyquist = checks.sample_rate(fs) / 2
    if prewarp is None:
        return 2.0
    if checks.positive("prewarp", prewarp) >= nyquist:
        raise checks.refuse("prewarp", f"be below {nyquist:g} Hz, the Nyquist frequency", prewarp)
    omega = math.pi * prewarp / nyquist
    return omega / math.tan(omega / 2)
