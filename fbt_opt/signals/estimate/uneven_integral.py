"""Integrating samples that are not evenly spaced, with an estimate of what interpolation costs.

An interpolant's error has slow parts, which the integral magnifies. So splines of rising degree are
tried while their integrals draw together: a higher degree follows a fast signal better, but makes
more of noise. The distance between the closest two is the estimate. Time is in steps of the grid.
"""

import math

import numpy as np
from scipy.interpolate import make_interp_spline

from fbt_opt.model.arrays import Floats
from fbt_opt.signals.estimate.integral import integrated, margin

_HIGHER_DEGREES = (5, 9, 13, 17)
# Two integrals this close, as a share of their peak, leave nothing to gain.
_AGREEMENT = 1e-3
# Splines are made in blocks, to bound the memory. They forget a knot within the overlap.
_BLOCK, _OVERLAP = 1 << 16, 200


def integrated_at(
    time: Floats, values: Floats, cubic: Floats, n: int, above: float
) -> tuple[Floats, float]:
    """Return the integral at each `time`, and its likely error as a share of its peak.

    `cubic` is the usual interpolation of `values` onto the grid. The error is that inside the
    margins, and 0 if they leave nothing.
    """
    grid = np.arange(len(cubic), dtype=float)
    best = _spline(grid, integrated(cubic, n, above), time, 3)
    trusted = (time >= margin(above)) & (time <= time[-1] - margin(above))
    # The integral of a constant or a drift is rounding, which has no error worth a word.
    rounding = 1e-9 * np.abs(values).max() / above**n
    if not trusted.any() or np.abs(best[trusted]).max() <= rounding:
        return best, 0.0
    distinct = np.append(True, np.diff(time) > 0)
    last, error = best, math.inf
    for degree in _HIGHER_DEGREES:
        if degree >= min(distinct.sum(), len(grid)):
            break
        even = _spline(time[distinct], values[distinct], grid, degree)
        found = _spline(grid, integrated(even, n, above), time, degree)
        distance = float(np.abs(found - last)[trusted].max())
        if not distance < error:
            break
        # One pair alone does not show that the higher degree is the better.
        if math.isfinite(error):
            best = found
        last, error = found, distance
        if error < _AGREEMENT * np.abs(best[trusted]).max():
            break
    return best, error / float(np.abs(best[trusted]).max())


def _spline(time: Floats, values: Floats, at: Floats, degree: int) -> Floats:
    """Return the interpolating spline at the rising times `at`."""
    starts = range(0, len(time), _BLOCK)
    parts = np.split(at, np.searchsorted(at, time[_BLOCK::_BLOCK]))
    pieces = []
    for start, part in zip(starts, parts, strict=True):
        near = slice(max(start - _OVERLAP, 0), start + _BLOCK + _OVERLAP)
        pieces.append(make_interp_spline(time[near], values[near], degree)(part))
    return np.concatenate(pieces)
