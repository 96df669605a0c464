"""Taking out of a recording what its model cannot describe: outliers, and all above a band."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal
from scipy.interpolate import CubicSpline

from fbt_opt.model.arrays import Floats
from fbt_opt.signals.estimate.prediction import extended

_MAD_TO_RMS = 1.4826
_NEIGHBOURS = 5
# An outlier is this many times as far out as its neighbours scatter. A corner or a pulse is not.
_ISOLATION = 6.0
_STOPBAND_DB = 100


def outliers(residual: Floats, least_scatter: float) -> np.ndarray:
    """Return the places of single samples that lie far from the smoothed signal."""
    if len(residual) <= 2 * _NEIGHBOURS:
        return np.empty(0, int)
    scatter = max(_MAD_TO_RMS * float(np.median(np.abs(residual))), least_scatter)
    # Gaussian noise passes this once in several thousand recordings.
    limit = math.sqrt(2 * math.log(len(residual))) + 2
    places = np.flatnonzero(np.abs(residual) > limit * scatter)
    first = np.clip(places - _NEIGHBOURS, 0, len(residual) - 2 * _NEIGHBOURS - 1)
    around = sliding_window_view(residual, 2 * _NEIGHBOURS + 1)[first]
    centre = np.median(around, axis=1)
    spread = np.median(np.abs(around - centre[:, None]), axis=1)
    return places[
        np.abs(residual[places] - centre) > np.maximum(_ISOLATION * spread, limit * scatter)
    ]


def replaced(values: Floats, places: np.ndarray) -> Floats:
    """Return `values` with those at `places` interpolated from their neighbours."""
    if not len(places):
        return values
    near = np.unique(places[:, None] + np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1))
    near = np.setdiff1d(near[(near >= 0) & (near < len(values))], places)
    mended = values.copy()
    mended[places] = CubicSpline(near, values[near])(places.clip(near[0], near[-1]))
    return mended


def low_passed(values: Floats, edge: float, stop: float) -> Floats:
    """Return `values` with all above the frequency `stop` taken out, and all below `edge` kept."""
    length, beta = signal.kaiserord(_STOPBAND_DB, (stop - edge) / math.pi)
    half = min(length // 2, 4 * len(values))
    taps = signal.firwin(2 * half + 1, (edge + stop) / 2, window=("kaiser", beta), fs=math.tau)
    return np.asarray(signal.oaconvolve(extended(values, half), taps, mode="valid"))


def quantum(values: Floats) -> float:
    """Return the step of a signal that often repeats a value and moves in whole steps, or 0."""
    steps = np.abs(np.diff(values[:100_000]))
    moves = steps[steps > 0]
    if not len(moves) or len(moves) > 0.8 * len(steps):
        return 0.0
    multiples = moves / moves.min()
    is_on_grid = np.mean(np.abs(multiples - np.round(multiples)) < 0.02) > 0.98
    return float(moves.min()) if is_on_grid else 0.0
