"""A dead time of D samples as a digital filter: z^−(D − Δ) times Thiran's all-pass of delay Δ."""

import math
from fractions import Fraction

from fbt_opt.families.thiran import THIRAN
from fbt_opt.model.filter import Filter, from_exact

_THIRAN_ORDER = 3
# Seconds times hertz is seldom a whole number to the last bit.
_ROUNDING = 1e-9


def split_samples(dead_time: float, fs: float) -> tuple[int, float]:
    """Return the whole samples in `dead_time` seconds, and the fraction that is left.

    >>> split_samples(0.3, 10), split_samples(0.25, 10)
    ((3, 0.0), (2, 0.5))
    """
    samples = dead_time * fs
    whole = math.floor(samples + _ROUNDING)
    return whole, samples - whole if samples - whole > _ROUNDING else 0.0


def delayed(filt: Filter, whole: int, fraction: float = 0.0) -> Filter:
    """Return `filt`, later by `whole` samples exactly and by `fraction` in a Thiran filter."""
    if not whole and not fraction:
        return filt
    all_pass = Filter([], [], 1)
    if fraction:
        # Whole samples are lent to the all-pass, which makes it more accurate at no cost in order.
        # It is best damped where its delay is within half a sample of its order.
        order = min(whole + 1, _THIRAN_ORDER)
        lent = order if whole >= order and fraction < 0.5 else order - 1
        all_pass, whole = _thiran(lent, fraction, order), whole - lent
    return Filter(
        filt.zeros + all_pass.zeros,
        filt.poles + all_pass.poles + (0,) * whole,
        filt.gain * all_pass.gain,
        filt.fs,
    )


def _thiran(I: int, d: float, N: int) -> Filter:
    """Return the all-pass of order N and delay I + d that the Thiran transform is built on."""
    b, a = THIRAN.polynomials(I, Fraction(d), N)
    denominator = [x + y for x, y in zip(b[I:], a[I:], strict=True)]
    return from_exact(denominator[::-1], denominator)


def added_order(whole: int, fraction: float = 0.0) -> int:
    """Return how much `delayed` adds to the order of a filter."""
    return delayed(Filter([], [], 1), whole, fraction).order
