"""Removing the rounding residue that other tools leave in an analog filter.

Going through state space, python-control and SciPy leave about 1e-16 where a coefficient should
be 0. In the last terms that moves roots off s = 0; in the numerator's first terms it adds huge
zeros. An m-fold root moves by about eps^(1/m), so the test is on the coefficients of the roots'
polynomial, not on the roots. Every change comes with a note, since the root might be meant.
"""

import numpy as np

from fbt_opt.model.analog import Analog
from fbt_opt.model.arrays import EPS, Complexes, Floats

# Residue is this small beside the fastest pole...
_ROUNDING = 1024 * EPS
# ...and this small beside the sample rate, or else the root shapes the digital filter.
_UNSEEN = 1e-9
# A numerator's residue is also this small beside its real terms.
_BESIDE_REAL_TERMS = 1e-3


def without_residue(analog: Analog, fs: float) -> tuple[Analog, list[str]]:
    """Return `analog` with roots that rounding moved put back at 0 or infinity, and the notes."""
    zeros, poles = np.array(analog.zeros, complex), np.array(analog.poles, complex)
    fastest = float(np.abs(poles).max(initial=0))
    # A chain of integrators has no pole to set the scale, so 1 rad/s stands in.
    if _is_residue(poles, 1.0, fs):
        fastest = 1.0
    notes = []
    for name, roots in (("pole", poles), ("zero", zeros)):
        slow = _residue_among(roots, fastest, fs)
        if roots[slow].any():
            notes.append(
                f"Taken as rounding residue and put at s = 0: {_listed(name, roots[slow])}. "
                "The gain differs from the given filter's only at frequencies about that low."
            )
            roots[slow] = 0

    # A zero near infinity is a zero near 0 in 1/s.
    nonzero = np.flatnonzero(zeros)
    fast = nonzero[_residue_among(1 / zeros[nonzero], 1 / fastest, 1 / fs)]
    with np.errstate(all="ignore"):
        gain = float(np.prod([analog.gain, *-zeros[fast]]).real)
    if len(fast) and np.isfinite(gain):
        notes.append(f"Taken as rounding residue and left out: {_listed('zero', zeros[fast])}.")
        return Analog(np.delete(zeros, fast), poles, gain), notes
    return Analog(zeros, poles, analog.gain) if notes else analog, notes


def clean_ss2tf_numerator(num: Floats, den: Floats) -> tuple[Floats, list[str]]:
    """Return a numerator from `ss2tf` with the residue at its ends set to 0, and a note of that.

    `ss2tf` subtracts `den` from a polynomial like it, so each term's error goes with the
    matching term of `den`, however small the gain is.
    """
    size = np.abs(den)
    largest = np.max(np.abs(num[size > 0]) / size[size > 0])
    real = np.flatnonzero(np.abs(num) > size * min(_ROUNDING, _BESIDE_REAL_TERMS * largest))
    cleaned = np.zeros_like(num)
    cleaned[real[0] : real[-1] + 1] = num[real[0] : real[-1] + 1]
    dropped = ", ".join(f"{term:.3g}" for term in num[num != cleaned])
    if not dropped:
        return num, []
    return cleaned, [f"Taken as rounding residue and set to 0 in the numerator: {dropped}."]


def _residue_among(roots: Complexes, scale: float, fs: float) -> np.ndarray:
    """Return the indices of the largest group of slowest roots that is residue."""
    slowest = np.argsort(np.abs(roots))
    for count in range(len(roots), 0, -1):
        if _is_residue(roots[slowest[:count]], scale, fs):
            return slowest[:count]
    return slowest[:0]


def _is_residue(roots: Complexes, scale: float, fs: float) -> bool:
    if not roots.any():
        return True
    with np.errstate(all="ignore"):
        beside_poles, beside_rate = (np.poly(roots / unit)[1:] for unit in (scale, fs))
    # A complex polynomial means that the group holds one root of a pair without the other.
    return bool(
        np.isrealobj(beside_poles)
        and np.abs(beside_poles).max() < _ROUNDING
        and np.abs(beside_rate).max() < _UNSEEN
    )


def _listed(name: str, roots: Complexes) -> str:
    moved = [f"{root if root.imag else root.real:.3g}" for root in roots if root]
    return f"the {name}{'s' if len(moved) > 1 else ''} at {', '.join(moved)} rad/s"
