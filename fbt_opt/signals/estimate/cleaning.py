"""What a recording's model leaves out: all above a band, and the steps of a quantiser."""

import math

import numpy as np
from scipy import signal

from fbt_opt.model.arrays import Floats
from fbt_opt.signals.estimate.prediction import extended

_STOPBAND_DB = 100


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
    # One or two moves are jumps.
    if not 2 < len(moves) <= 0.8 * len(steps):
        return 0.0
    if moves.min() < 1e-12 * np.abs(values).max():
        # That is the rounding of arithmetic.
        return 0.0
    multiples = moves / moves.min()
    is_on_grid = np.mean(np.abs(multiples - np.round(multiples)) < 0.02) > 0.98
    return float(moves.min()) if is_on_grid else 0.0
