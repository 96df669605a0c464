"""Continuing a signal past its ends, so that a long filter does not ring there."""

import numpy as np
from scipy.signal import lfilter, lfiltic

from fbt_opt.model.arrays import Floats

_MOST_TERMS = 128
_LONGEST_HISTORY = 100_000


def extended(values: Floats, count: int) -> Floats:
    """Return `values` with `count` predicted samples before them and after them."""
    return np.concatenate(
        [_predicted(values[::-1], count)[::-1], values, _predicted(values, count)]
    )


def _predicted(values: Floats, count: int) -> Floats:
    """Predict from the recent past by a line and Burg's method, which is always stable."""
    history = values[-min(max(2 * count, 8 * _MOST_TERMS), _LONGEST_HISTORY) :]
    time = np.arange(len(history) + count) - len(history)
    line = np.polyval(np.polyfit(time[: len(history)], history, 1), time)
    rest = history - line[: len(history)]
    forward, backward, terms = rest[1:], rest[:-1], np.ones(1)
    for _ in range(min(_MOST_TERMS, len(rest) // 4)):
        power = forward @ forward + backward @ backward
        # What is left then is rounding, and fitting it would only spoil the predictor.
        if power <= 1e-14 * (rest @ rest):
            break
        reflection = -2 * (forward @ backward) / power
        terms = np.append(terms, 0) + reflection * np.append(0, terms[::-1])
        forward, backward = (
            (forward + reflection * backward)[1:],
            (backward + reflection * forward)[:-1],
        )
    if len(terms) == 1:
        return np.asarray(line[len(history) :])
    future = lfilter([1], terms, np.zeros(count), zi=lfiltic([1], terms, rest[::-1]))[0]
    reach = 3 * np.abs(rest).max()
    return np.asarray(line[len(history) :] + np.clip(np.nan_to_num(future), -reach, reach))
