"""The classical bilinear transform of an analog filter."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from fbt_opt.model import checks
from fbt_opt.model.analog import AnalogSpec
from fbt_opt.model.arrays import Complexes
from fbt_opt.model.errors import InputError, PrecisionError
from fbt_opt.model.filter import Filter


def bilinear_filter(spec: AnalogSpec, prewarp: float | None = None) -> Filter:
    """Substitute s = (2/T)·(z − 1)/(z + 1), with 2/T adjusted to be exact at `prewarp` hertz."""
    scale = warp_scale(spec.fs, prewarp)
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


def digital_gain(spec: AnalogSpec, factor: Any) -> float:
    """Return `factor` times the analog gain at T = 1, without overflow on the way."""
    excess = len(spec.analog.zeros) - len(spec.analog.poles)
    if isinstance(factor, Fraction) or math.isfinite(factor):
        gain = Fraction(spec.analog.gain) * Fraction(spec.fs) ** excess * Fraction(factor)
        if 1e-300 < abs(gain) < 1e300:
            return float(gain)
    raise PrecisionError("double precision cannot hold the gain of this digital filter")


def warp_scale(fs: float, prewarp: float | None) -> float:
    """Return what stands for 2/T at T = 1."""
    nyquist = checks.sample_rate(fs) / 2
    if prewarp is None:
        return 2.0
    if checks.positive("prewarp", prewarp) >= nyquist:
        raise checks.refuse("prewarp", f"be below {nyquist:g} Hz, the Nyquist frequency", prewarp)
    omega = math.pi * prewarp / nyquist
    return omega / math.tan(omega / 2)
