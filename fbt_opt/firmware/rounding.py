"""Rounding a filter's sections for CMSIS-DSP's direct-form-I biquads, and scaling them to fit."""

import math
from dataclasses import dataclass
from itertools import permutations

import numpy as np
from scipy.signal import sosfilt

from fbt_opt.model.arrays import Floats
from fbt_opt.model.filter import Filter, pole_radius

# Bounding the output means summing the impulse response, which must end within this many samples.
_LONGEST_RESPONSE = 3_000_000
_SLACK = 0.998


class Unfit(Exception):
    """The format cannot hold the filter; the message completes "in this format, ..."."""


@dataclass(frozen=True)
class Rounded:
    """Rounded sections, as the numbers that they stand for.

    For fixed point, a coefficient is stored as itself times 2^(bits − post_shift), and `noise` is
    the RMS error of the arithmetic, its bias included, as a fraction of the output's full scale.
    """

    sos: Floats
    bits: int = 0
    post_shift: int = 0
    noise: float = 0.0

    def cmsis_rows(self) -> Floats:
        """Return rows of b0, b1, b2, −a1, −a2, as stored."""
        rows = np.hstack([self.sos[:, :3], -self.sos[:, 4:]]) + 0.0
        return rows * 2.0 ** (self.bits - self.post_shift)


def to_single(filt: Filter) -> Rounded:
    """Round to single precision, with the gain shared evenly so that no section underflows."""
    sos = filt.sos
    sizes = np.log2(np.abs(sos[:, :3]).max(axis=1))
    shifts = np.round(sizes.mean() - sizes)
    shifts[0] -= shifts.sum()
    sos[:, :3] *= 2.0 ** shifts[:, None]
    if abs(sizes.mean()) > 100:
        raise Unfit("its gain is out of range")
    for half in sos.reshape(-1, 3):
        if _unit_root(half):
            half[:] = _on_grid(half, float(np.spacing(np.float32(np.abs(half).max()))))
    return Rounded(sos.astype(np.float32).astype(float))


def to_fixed(filt: Filter, bits: int) -> Rounded:
    """Order, scale and round the sections so that no input can make any of them overflow."""
    if pole_radius(filt) >= 1:
        raise Unfit("a pole on the unit circle lets the output grow until it overflows")
    sos = filt.sos
    count = len(sos)
    forwards = tuple(range(count))
    orders = [forwards, forwards[::-1], *(forwards[i:] + forwards[:i] for i in {1, count - 1})]
    fits, failures = [], []
    for order in permutations(forwards) if count <= 3 else orders:
        try:
            fits.append(_fit(sos[list(order)], bits))
        except Unfit as failure:
            failures.append(failure)
    if not fits:
        raise failures[0]
    return min(fits, key=lambda fit: fit.noise)


def _fit(sos: Floats, bits: int) -> Rounded:
    """Scale one ordering, with the least `post_shift` that holds its coefficients."""
    for post_shift in range(8):
        step = 2.0 ** (post_shift - bits)
        if not _holds(sos[:, 4:], post_shift, bits):
            continue
        rounded = _scale(sos, step, bits, post_shift)
        if _holds(np.delete(rounded.sos, 3, axis=1), post_shift, bits):
            return rounded
    raise Unfit("its coefficients span too wide a range")


def _holds(rows: Floats, post_shift: int, bits: int) -> bool:
    size = np.abs(rows) / 2**post_shift
    # Q31's accumulator has one guard bit, so there a whole row must stay below 2.
    return bool(size.max() <= 1 - 2.0**-bits and (bits < 31 or size.sum(axis=1).max() < 2))


def _scale(sos: Floats, step: float, bits: int, post_shift: int) -> Rounded:
    """Give each section in turn the largest gain at which the worst input just fills its output."""
    sos = sos.copy()
    sos[:, 4:] = np.round(sos[:, 4:] / step) * step
    radius = pole_radius(Filter.from_sos([[1, 0, 0, *row[3:]] for row in sos]))
    if radius >= 1:
        raise Unfit(f"rounding moves a pole to radius {radius:.6g}, which makes it unstable")
    length = int(30 / -math.log(max(radius, 0.1))) + 8 * len(sos)
    if length > _LONGEST_RESPONSE:
        raise Unfit("it rings for too long to bound its output")
    impulse = np.zeros((1, length))
    impulse[0, 0] = 1

    # Row 0 is the response to the input. Each other row is that to one section's truncation.
    paths = impulse
    for row in sos:
        own = 2.0**-bits * sosfilt([[1, 0, 0, *row[3:]]], impulse)
        room = _SLACK - np.abs(own).sum()
        shape = row[:3] / np.abs(row[:3]).max()
        row[:3] = shape
        gain = room / np.abs(sosfilt([row], paths)).sum()
        while True:
            row[:3] = _on_grid(shape * _whole_steps(gain, shape, step), step)
            if room <= 0 or not row[:3].any():
                raise Unfit("rounding leaves it silent")
            passed = sosfilt([row], paths)
            if np.abs(passed).sum() <= room:
                break
            gain = min(gain - step, gain * room / np.abs(passed).sum())
        paths = np.vstack([passed, own])
    noise = math.hypot(paths[1:].sum() / 2, math.sqrt(np.sum(paths[1:] ** 2) / 12))
    return Rounded(sos, bits, post_shift, noise)


def _whole_steps(gain: float, shape: Floats, step: float) -> float:
    """Return the largest gain up to `gain` at which a main coefficient is exact."""
    # For 1, 2, 1 it is the outer ones that must be exact, or the double zero would split.
    anchor = abs(shape[0]) if abs(shape[0]) >= 0.5 else 1.0
    return math.floor(max(gain, 0) * anchor / step) * step / anchor


def _unit_root(terms: Floats) -> int:
    """Return 1 or −1 if the polynomial has that root to within rounding, else 0."""
    noise = 1e-15 * np.abs(terms).max()
    return next((x for x in (1, -1) if abs(terms[0] + x * terms[1] + terms[2]) <= noise), 0)


def _on_grid(terms: Floats, step: float) -> Floats:
    """Round to multiples of `step`, keeping a root at z = ±1 exactly there."""
    rounded = np.round(terms / step) * step
    if side := _unit_root(terms):
        rounded[1] = -side * (rounded[0] + rounded[2])
    return rounded
