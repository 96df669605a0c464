"""The taps of a linear-phase FIR filter, which are exactly symmetric or antisymmetric."""

import math
from fractions import Fraction
from itertools import accumulate

import numpy as np
from numpy.polynomial import chebyshev

from fbt_opt.model.arrays import Complexes, Floats
from fbt_opt.model.roots import exact_roots, without_trivial_roots

MAX_TAPS = 255


def symmetry(taps: Floats) -> int:
    """Return 1 for symmetric taps, −1 for antisymmetric ones, and 0 for any others."""
    if len(taps) < 2 or taps[0] == 0:
        return 0
    return next((sign for sign in (1, -1) if np.array_equal(taps, sign * taps[::-1])), 0)


def folded_multiplies(count: int, sign: int) -> int:
    """Return the multiplies of `count` taps, when mirrored samples are added or subtracted first.

    >>> folded_multiplies(7, -1), folded_multiplies(7, 1)
    (3, 4)
    """
    return (count + (sign > 0)) // 2


def with_dc_zeros(taps: Floats, count: int, step: float = 0.0) -> Floats:
    """Return `taps`, rounded to any `step`, times (1 − z⁻¹)^`count` with no further rounding."""
    step = max(step, math.ulp(2.0**count * np.abs(taps).max()))
    return np.diff(np.pad(np.round(taps / step) * step, count), count) + 0.0


def scaled_taps(taps: Floats, factor: float, dc_zeros: int, step: float = 0.0) -> Floats:
    """Return `taps` times `factor`, on any `step`, with the same symmetry and zeros at DC."""
    if dc_zeros < 2:
        # A single zero follows from the symmetry.
        return (np.round(taps * factor / step) * step if step else taps * factor) + 0.0
    terms = list(map(Fraction, taps))
    for _ in range(dc_zeros):
        terms = list(accumulate(terms))[:-1]
    rest = np.array(terms, float)
    return with_dc_zeros((rest + rest[::-1]) * (factor / 2), dc_zeros, step)


def zeros_of(taps: Floats) -> Complexes:
    """Return the zeros. Those on the unit circle stay on it.

    Once the zeros at ±1 are divided out, the rest is a polynomial of half the degree in
    y = z + 1/z, and each of its roots gives a zero and its reciprocal.
    """
    zeros, terms = without_trivial_roots(list(map(Fraction, taps)))
    half = terms[len(terms) // 2 :]
    series = np.array([half[0] / 2, *half[1:]], float)
    guess = 2 * chebyshev.chebroots(series).astype(complex)
    x = exact_roots(_in_powers_of_y(half), start=guess) / 2
    spread = np.sqrt((x - 1) * (x + 1))
    outer = x + np.where((x.conj() * spread).real < 0, -spread, spread)
    on_circle = (x.imag == 0) & (np.abs(x) < 1)
    return np.concatenate([zeros, outer, np.where(on_circle, outer.conj(), 1 / outer)])


def _in_powers_of_y(half: list[Fraction]) -> list[Fraction]:
    """Return half[0] + Σ half[k]·(z^k + z^−k) in descending powers of y = z + 1/z."""
    scale = math.lcm(*(term.denominator for term in half))
    total, older, newer = (np.zeros(len(half) + 1, object) for _ in range(3))
    total[0], older[0], newer[1] = int(half[0] * scale), 2, 1
    for term in half[1:]:
        total += int(term * scale) * newer
        older, newer = newer, np.roll(newer, 1) - older
    return [Fraction(term) for term in total[-2::-1]]
