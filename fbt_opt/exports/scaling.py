"""Ordering and scaling fixed-point sections so that no input can make any of them overflow.

A section's largest output is Σ|h| over the impulse responses from the input and each truncation.
"""

import math
from itertools import permutations

import numpy as np
from scipy.signal import sosfilt

from fbt_opt.exports.arithmetic import truncation_spread, truncations
from fbt_opt.exports.loops import path_gains, to_loops
from fbt_opt.exports.rounding import Rounded, Unfit, on_grid
from fbt_opt.model.arrays import Floats
from fbt_opt.model.filter import Filter, pole_radius
from fbt_opt.model.sections import section_roots

# Σ|h| is summed outright while that takes no more samples than this, and bounded otherwise.
_MOST_SAMPLES = 40_000_000
_LONGEST_RESPONSE = 3_000_000
# Fixed point uses at most this share of full scale.
FULL_SCALE_SHARE = 0.998


def to_fixed(filt: Filter, bits: int, wide: bool = False, quick: bool = False) -> Rounded:
    """Return the quietest order of sections, scaled and rounded. `quick` only bounds Σ|h|."""
    if pole_radius(filt) >= 1:
        raise Unfit("a pole on the unit circle lets the output grow until it overflows")
    sos = filt.sos
    count = len(sos)
    forwards = tuple(range(count))
    some = [forwards, forwards[::-1], *(forwards[i:] + forwards[:i] for i in {1, count - 1})]
    orders = [sos[list(order)] for order in (permutations(forwards) if count <= 3 else some)]
    costs = [math.inf if wide or quick else _samples_to_sum(order) for order in orders]
    summed = sum(costs) <= _MOST_SAMPLES
    fits, failures = {}, []
    for index, order in enumerate(orders):
        try:
            fits[index] = _fit(order, bits, wide, summed)
        except Unfit as failure:
            failures.append(failure)
    if not fits:
        raise failures[0]
    best = min(fits, key=lambda index: fits[index][0])
    if not summed and costs[best] <= _MOST_SAMPLES:
        return _fit(orders[best], bits, wide, True)[1]
    return fits[best][1]


class _Summed:
    """Impulse responses up to the latest section: from the input, then from each truncation."""

    def __init__(self, sos: Floats, bits: int) -> None:
        self._lengths = iter(_lengths(sos))
        self._lsb = 2.0**-bits
        self._paths = np.ones((1, 1))

    def begin(self, row: Floats) -> float:
        """Start a section, and return the most that its own truncation adds to its output."""
        length = next(self._lengths)
        # A floor of noise keeps the tails out of the subnormal numbers, which are very slow.
        floor = 1e-100 * np.random.default_rng(0).random(length)
        paths = np.tile(floor, (len(self._paths), 1))
        paths[:, : self._paths.shape[1]] += self._paths
        floor[0] = 1
        self._paths, self._own = paths, self._lsb * sosfilt([[1, 0, 0, *row[3:]]], floor)
        return float(np.abs(self._own).sum())

    def reach(self, row: Floats) -> float:
        """Return the largest output of `row` that all before it can cause."""
        self._passed = sosfilt([row], self._paths)
        return float(np.abs(self._passed).sum())

    def keep(self, row: Floats) -> None:
        """Go on from `row`, which was the last one tried."""
        self._paths = np.vstack([self._passed, self._own])

    def noise(self) -> float:
        """Return the RMS error at the output, bias included."""
        errors = self._paths[1:]
        return math.hypot(errors.sum() / 2, math.sqrt(np.sum(errors**2) / 12))


class _Bounded:
    """The same answers from `path_gains`, in a time that does not grow with the ringing."""

    def __init__(self, cuts: Floats) -> None:
        self._cuts = cuts
        self._loops = np.empty((0, 6))

    def begin(self, row: Floats) -> float:
        return float(path_gains(to_loops(row[None])).most.places[0] @ self._cuts[0])

    def reach(self, row: Floats) -> float:
        self._gains = path_gains(np.vstack([self._loops, to_loops(row[None])]))
        most, done = self._gains.most, len(self._loops)
        return float(most.input + (most.places[:done] * self._cuts[:done]).sum())

    def keep(self, row: Floats) -> None:
        self._loops = np.vstack([self._loops, to_loops(row[None])])

    def noise(self) -> float:
        return float(truncation_spread(self._cuts, self._gains).rms[0])


def _radii(sos: Floats) -> Floats:
    """Return the largest pole radius up to each section."""
    gaps = [min(gap for _, gap in section_roots(row[3:])[1]) for row in sos]
    return 1 - np.minimum.accumulate(gaps)


def _lengths(sos: Floats) -> list[int]:
    """Return how long the impulse response up to each section lasts."""
    radii = np.clip(_radii(sos), 0.1, 1 - 1e-15)
    lengths = 30 / -np.log(radii) + 8 * len(sos)
    # Poles of like radius ring for longer together than alone.
    return [int(length) for length in np.minimum(2 * lengths, lengths[-1])]


def _samples_to_sum(sos: Floats) -> float:
    lengths = _lengths(sos)
    if lengths[-1] > _LONGEST_RESPONSE:
        return math.inf
    return sum(length * (index + 2) for index, length in enumerate(lengths))


def _fit(sos: Floats, bits: int, wide: bool, summed: bool) -> tuple[float, Rounded]:
    """Scale one ordering with the least `post_shift` that holds it, and return its noise too."""
    for post_shift in range(8):
        if not _holds(sos[:, 4:], post_shift, bits):
            continue
        step = 2.0 ** (post_shift - bits)
        rows = sos.copy()
        rows[:, 4:] = np.round(rows[:, 4:] / step) * step
        if (radius := _radii(rows)[-1]) >= 1:
            raise Unfit(f"rounding moves a pole to radius {radius:.6g}, which makes it unstable")
        paths: _Summed | _Bounded = _Bounded(truncations(len(rows), bits, post_shift, wide))
        if summed and _lengths(rows)[-1] <= _LONGEST_RESPONSE:
            paths = _Summed(rows, bits)
        for row in rows:
            _fill(row, paths, step)
            if not _holds(np.delete(row, 3)[None], post_shift, bits):
                break
        else:
            return paths.noise(), Rounded(rows, to_loops(rows), bits, post_shift, wide)
    raise Unfit("its coefficients span too wide a range")


def _holds(rows: Floats, post_shift: int, bits: int) -> bool:
    size = np.abs(rows) / 2**post_shift
    # Q31's accumulator has one guard bit, so there a whole row must stay below 2.
    return bool(size.max() <= 1 - 2.0**-bits and (bits < 31 or size.sum(axis=1).max() < 2))


def _fill(row: Floats, paths: _Summed | _Bounded, step: float) -> None:
    """Give a section the largest gain at which the worst input just fills its output."""
    room = FULL_SCALE_SHARE - paths.begin(row)
    shape = row[:3] / np.abs(row[:3]).max()
    row[:3] = shape
    gain = room / paths.reach(row)
    while True:
        row[:3] = on_grid(shape * _whole_steps(gain, shape, step), step)
        if room <= 0 or not row[:3].any():
            raise Unfit("rounding leaves it silent")
        if (reach := paths.reach(row)) <= room:
            paths.keep(row)
            return
        gain = min(gain - step, gain * room / reach)


def _whole_steps(gain: float, shape: Floats, step: float) -> float:
    """Return the largest gain up to `gain` at which a main coefficient is exact."""
    # For 1, 2, 1 it is the outer ones that must be exact, or the double zero would split.
    anchor = abs(shape[0]) if abs(shape[0]) >= 0.5 else 1.0
    return math.floor(max(gain, 0) * anchor / step) * step / anchor
