"""What a recording's model leaves out: all above a band, and the steps of a quantiser."""

import math

import numpy as np
from scipy import signal

from fbt_opt.model.arrays import Floats
from fbt_opt.signals.estimate.prediction import extended

_STOPBAND_DB = 100
# Fewer changes of slope are corners.
_LEAST_CHANGES = 10
# A signal moves one way if it ends this share of its whole path from its start.
_ONE_WAY = 0.7


def low_passed(values: Floats, edge: float, stop: float) -> Floats:
    """Return `values` with all above the frequency `stop` taken out, and all below `edge` kept."""
    length, beta = signal.kaiserord(_STOPBAND_DB, (stop - edge) / math.pi)
    half = min(length // 2, 4 * len(values))
    taps = signal.firwin(2 * half + 1, (edge + stop) / 2, window=("kaiser", beta), fs=math.tau)
    return np.asarray(signal.oaconvolve(extended(values, half), taps, mode="valid"))


def quantum(values: Floats) -> float:
    """Return the step of a signal that often repeats a value or a move, in whole steps, or 0."""
    steps = np.diff(values[:100_000])
    # Less than this is the rounding of arithmetic.
    least = 1e-12 * float(np.abs(values).max())
    moves = np.abs(steps[steps != 0])
    # One or two moves are jumps.
    if 2 < len(moves) <= 0.8 * len(steps):
        return _common_step(moves, moves.min()) if moves.min() >= least else 0.0
    # At a steady speed of several steps a sample, the move changes by one step now and then.
    changes = np.abs(np.diff(steps))
    changes = changes[changes > least]
    if len(changes) > _LEAST_CHANGES and np.ptp(steps) < 2.5 * changes.min():
        return _common_step(moves, changes.min())
    return 0.0


def moves_one_way(values: Floats) -> bool:
    """Return whether a signal seldom steps back."""
    return bool(abs(values[-1] - values[0]) >= _ONE_WAY * np.abs(np.diff(values)).sum())


def _common_step(moves: Floats, step: float) -> float:
    multiples = moves / step
    return float(step) if np.mean(np.abs(multiples - np.round(multiples)) < 0.02) > 0.98 else 0.0
