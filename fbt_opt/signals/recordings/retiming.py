"""When the samples were taken, if their stamps are too coarse to say.

The instrument sampled steadily, so time is a smooth function of the sample's number. It is fitted
as a line, or as a broken line where the rate drifts.
"""

import math
from collections.abc import Sequence

import numpy as np

from fbt_opt.model.arrays import Floats
from fbt_opt.signals.recordings.spacing import JITTER, Spacing
from fbt_opt.signals.recordings.steps import Steps

# Averaging this many stamps for each corner of the broken line leaves about 0.1% in its slope.
_STAMPS_PER_KNOT = 64
# Rounding moves a stamp by half a quantum; the fit has some error of its own.
_LARGEST_STRAY = 0.8
_FEWEST_TO_JUDGE, _CLEARLY_LESS = 16, 0.4


def retimed(time: Floats, steps: Steps) -> tuple[Floats, Spacing | None] | None:
    """Return smooth times for the rows of one run, and their spacing if it is even.

    Return None if rounding does not explain the stamps.
    """
    step = np.diff(time)
    if steps.shares_stamps:
        # Only the first row with each stamp says when the clock ticked.
        number = np.arange(len(time), dtype=float)
        known = 1 + np.flatnonzero(step > steps.tie)
        if len(known) == 1:
            known = np.append(0, known)
    else:
        kept = step < steps.tick + 1.1 * steps.quantum
        mean = step[kept].mean() if kept.any() else steps.tick
        number = np.append(0, np.cumsum(np.where(kept, 1, np.round(step / mean))))
        known = np.arange(len(time))
    if len(known) < 2:
        return None

    x, y = number[known] - number[known].mean(), time[known] - time[known].mean()
    slope = float(x @ y / (x @ x))
    smooth = time[known].mean() + slope * (number - number[known].mean())
    stray = y - slope * x
    error = 4 * math.sqrt(stray @ stray / len(x) / (x @ x)) / slope
    spacing = Spacing(slope, error + 1e-12) if number[-1] == len(time) - 1 else None
    if len(known) >= 2 * _STAMPS_PER_KNOT:
        edges = np.linspace(0, len(known), len(known) // _STAMPS_PER_KNOT + 1).astype(int)
        knots, drift = (
            np.add.reduceat(values, edges[:-1]) / np.diff(edges)
            for values in (number[known], stray)
        )
        if np.abs(drift).max() > (steps.quantum or steps.tick) / 4:
            from scipy.interpolate import make_interp_spline

            smooth, spacing = smooth + make_interp_spline(knots, drift, k=1)(number), None
    if steps.quantum and np.abs(time - smooth).max() > _LARGEST_STRAY * steps.quantum:
        return None
    return smooth, spacing


def jitter_is_in_the_stamps(time: Floats, signals: Sequence[np.ndarray]) -> bool:
    """Return whether the signals show that they were sampled evenly, and only stamped unevenly.

    A sample taken late by e is off by slope * e. Fourth differences take away a smooth signal, and
    leave that error. Where they are far smaller than the stamps predict, the stamps are wrong.
    """
    if len(time) < _FEWEST_TO_JUDGE:
        return False
    wobble, span = np.diff(time, 4), time[4:] - time[:-4]
    if span.min() <= 0 or np.median(np.abs(wobble)) < JITTER * np.median(span):
        return False
    verdict = False
    for signal in signals:
        x = signal[: len(time)].real
        is_counter = (x % 1 == 0).all() and np.ptp(np.diff(x)) == 0
        seen, predicted = np.diff(x, 4), (x[4:] - x[:-4]) / span * wobble
        rough, expected, left = (np.nansum(np.abs(v)) for v in (seen, predicted, seen - predicted))
        if left < _CLEARLY_LESS * rough:
            return False
        verdict |= bool(rough < _CLEARLY_LESS * expected and not is_counter)
    return verdict


def continues_across(starts: Sequence[int], signals: Sequence[np.ndarray]) -> bool:
    """Return whether the signals go on smoothly into the rows at `starts`, as if with no pause."""
    verdict = False
    for signal in signals:
        change = np.abs(np.diff(signal))
        across = change[[start - 1 for start in starts if start < len(signal)]]
        if not len(across):
            return False
        usual = np.nan_to_num(change).mean()
        if np.nan_to_num(across).mean() > 2 * usual:
            return False
        # Noise changes as much in one step as in any other, and shows nothing.
        verdict |= bool(np.nan_to_num(np.abs(np.diff(signal, 2))).mean() < usual)
    return verdict
