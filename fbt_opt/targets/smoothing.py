"""A curve through noisy rows that keeps their features and drops their noise.

A least-squares cubic spline starts with no knots, and gains them only where its residuals r do not
look like noise of deviation σ: where some run of n rows has |Σ r/σ| > √(2.5·n·ln N), of N in all.
That is Davies and Kovac's multiresolution criterion. One smoothing parameter for the whole table,
as in SciPy's smoothing splines, would either blunt a resonance or keep the noise beside it.
"""

import math
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fbt_opt.model.arrays import Floats

# With fewer rows than this, noise cannot be told from shape.
FEWEST_TO_SMOOTH = 32

# Noise below this, in nepers or radians, is not worth removing.
_CLEAN = 1e-5
_NOISE_WINDOW = 101
_MEDIAN_OF_NORMAL = 0.6745
# A lone row is an outlier beyond the first of these deviations, if its neighbours keep the second.
_OUTLIER, _ORDINARY = 6.0, 3.5
_MOST_ROUNDS = 60
# Each round splits the spans whose misfit is at least this share of the worst.
_SPLIT_SHARE = 0.4


def denoised(x: Floats, y: Floats) -> tuple[Floats, float]:
    """Return `y` without its noise, and the typical deviation of that noise."""
    if len(x) < FEWEST_TO_SMOOTH:
        return y, 0.0
    noise = _noise(x, y)
    if noise.max() < _CLEAN:
        return y, 0.0
    typical = float(np.median(noise))
    noise = np.maximum(noise, _CLEAN)
    if typical > _CLEAN:
        y = _without_outliers(x, y, noise)
    return _adaptive_fit(x, y, noise), typical


def interpolant(x: Floats, y: Floats, flat_start: bool = False) -> Any:
    """Return a cubic spline through the rows, with Hyman's limit on its slopes against ringing."""
    from scipy.interpolate import CubicHermiteSpline, CubicSpline

    slopes = CubicSpline(x, y)(x, 1)
    chords = np.pad(np.diff(y) / np.diff(x), 1, mode="edge")
    before, after = chords[:-1], chords[1:]
    # Beside a smooth peak one chord is nearly flat, and a limit from that would cut the peak off.
    padded = np.pad(chords, 1, mode="edge")
    turning = (before * after < 0) | (padded[:-3] * after < 0) | (before * padded[3:] < 0)
    bends = np.diff(padded)
    rounded = turning & (bends[:-2] * bends[1:-1] > 0) | turning & (bends[2:] * bends[1:-1] > 0)
    steep, gentle = (pick(np.abs(before), np.abs(after)) for pick in (np.maximum, np.minimum))
    limit = np.where(rounded, np.maximum(steep / 2, 3 * gentle), 3 * gentle)
    slopes = np.clip(slopes, -limit, limit)
    slopes[(before * after > 0) & (slopes * before < 0)] = 0
    if flat_start:
        slopes[0] = 0
    return CubicHermiteSpline(x, y, slopes)


def _roughness(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Return each inner row's fourth divided difference, and the row's own weight in it.

    They are scaled so that white noise keeps its deviation, while a cubic gives zero.
    """
    near = sliding_window_view(x, 5)
    gaps = (near[:, :, None] - near[:, None, :]) / (near[:, -1] - near[:, 0])[:, None, None]
    weights = 1 / (gaps + np.eye(5)).prod(axis=2)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    return (weights * sliding_window_view(y, 5)).sum(axis=1), weights[:, 2]


def _noise(x: Floats, y: Floats) -> Floats:
    """Return the deviation of the noise near each row. A median is blind to a few sharp peaks."""
    from scipy.ndimage import median_filter

    size = np.abs(_roughness(x, y)[0])
    if len(size) <= _NOISE_WINDOW:
        return np.full(len(x), np.median(size) / _MEDIAN_OF_NORMAL)
    local = median_filter(size, _NOISE_WINDOW, mode="mirror")
    # A local estimate scatters, and where it falls short the fit would follow the noise.
    overall = np.median(size)
    local = np.where(local > overall / 2, np.maximum(local, overall), local)
    return np.pad(local, 2, mode="edge") / _MEDIAN_OF_NORMAL


def _without_outliers(x: Floats, y: Floats, noise: Floats) -> Floats:
    """Put back in line each lone row, such as mains hum, of which its neighbours show no sign."""
    from scipy.ndimage import maximum_filter1d

    rough, own = _roughness(x, y)
    size = np.abs(rough) / noise[2:-2]
    lone = (size > _OUTLIER) & (size == maximum_filter1d(size, 9))
    mended = y - np.pad(np.where(lone, rough / own, 0), 2)
    left = maximum_filter1d(np.abs(_roughness(x, mended)[0]) / noise[2:-2], 5)
    return np.where(np.pad(lone & (left < _ORDINARY), 2), mended, y)


def _adaptive_fit(x: Floats, y: Floats, noise: Floats) -> Floats:
    from scipy.interpolate import make_lsq_spline

    count = len(x)
    threshold = math.sqrt(2.5 * math.log(count))
    # Knots are rows. Leaving out the two next to the ends keeps the fit determined.
    knots = np.array([1, count - 2])
    for _ in range(_MOST_ROUNDS):
        vector = np.concatenate([[x[0]] * 4, x[knots[1:-1]], [x[-1]] * 4])
        fit: Floats = make_lsq_spline(x, y, vector, w=1 / noise)(x)
        misfit = np.maximum.reduceat(_misfit((y - fit) / noise), np.append(0, knots[1:-1]))
        # A span with no row left to split at passes its need to its neighbours.
        full = np.diff(knots) < 2
        passed = np.pad(np.where(full, misfit, 0), 1)
        misfit = np.where(full, 0, np.max([misfit, passed[:-2], passed[2:]], axis=0))
        if misfit.max() <= threshold:
            break
        split = misfit > max(threshold, _SPLIT_SHARE * misfit.max())
        knots = np.union1d(knots, (knots[:-1] + knots[1:])[split] // 2)
    return np.where(np.abs(y - fit) > threshold * noise, y, fit)


def _misfit(residual: Floats) -> Floats:
    """Return the largest |Σ residual|/√n over runs of n = 1, 2, 4… rows centred on each row."""
    sums, misfit = np.append(0, np.cumsum(residual)), np.abs(residual)
    for length in 2 ** np.arange(1, int(math.log2(len(residual)))):
        runs = np.abs(sums[length:] - sums[:-length]) / math.sqrt(length)
        centres = slice(length // 2, length // 2 + len(runs))
        misfit[centres] = np.maximum(misfit[centres], runs)
    return misfit
