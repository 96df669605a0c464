"""The curves that standards fix, which take no options."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from fbt_opt.model.analog import Analog
from fbt_opt.model.arrays import DB_PER_NEPER
from fbt_opt.targets.analog import log_distances

# Corners in hertz, from IEC 61672-1 and from the RIAA playback time constants.
_C_POLES = (20.598997, 20.598997, 12194.217148, 12194.217148)
_A_POLES = (*_C_POLES, 107.652649, 737.862231)
_RIAA_ZEROS = (1 / (math.tau * 318e-6),)
_RIAA_POLES = (1 / (math.tau * 3180e-6), 1 / (math.tau * 75e-6))

# The denominator of the network in ITU-R BS.468-4, in descending powers of jf with f in hertz.
_ITU_468_DENOMINATOR = (
    4.737338981378384e-24,
    1.306612257412824e-19,
    2.043828333606125e-15,
    2.118150887518656e-11,
    1.363894795463638e-07,
    5.559488023498642e-04,
    1.0,
)

# ITU-R BS.1770 defines K-weighting by these two sections, as (b, a), at this rate.
_K_RATE = 48_000
_K_SHELF = (
    (1.53512485958697, -2.69169618940638, 1.19839281085285),
    (1.0, -1.69065929318241, 0.73248077421585),
)
_K_HIGH_PASS = ((1.0, -2.0, 1.0), (1.0, -1.99004745483398, 0.99007225036621))


def _through(zeros: Any, poles: Any, hertz: float = 1000, decibels: float = 0) -> Analog:
    """Return the filter with these corners, in hertz, that has a gain of `decibels` at `hertz`."""
    zeros, poles = (-math.tau * np.array(corners, complex) for corners in (zeros, poles))
    s = np.array(1j * hertz * math.tau)
    log_magnitude = log_distances(s, poles) - log_distances(s, zeros) + decibels / DB_PER_NEPER
    return Analog(zeros, poles, math.exp(log_magnitude))


def _itu_468() -> Analog:
    # The standard's table has no tolerance at 6.3 kHz, so that is where the gain is set.
    return _through([0], -np.roots(_ITU_468_DENOMINATOR), 6300, 12.2)


def _k_weighting() -> Analog:
    """Return the analog filter whose plain bilinear transform at 48 kHz is the standard's."""
    zeros, poles, gain = [], [], 1.0
    for section in (_K_SHELF, _K_HIGH_PASS):
        # With u = s/2fs, put z⁻¹ = (1 − u)/(1 + u) and clear the fractions.
        top, bottom = ([c0 - c1 + c2, 2 * (c0 - c2), c0 + c1 + c2] for c0, c1, c2 in section)
        zeros += list(2 * _K_RATE * np.roots(top))
        poles += list(2 * _K_RATE * np.roots(bottom))
        gain *= top[0] / bottom[0]
    return Analog(zeros, poles, gain)


CURVES: dict[str, Callable[[], Analog]] = {
    "a-weighting": partial(_through, (0, 0, 0, 0), _A_POLES),
    "c-weighting": partial(_through, (0, 0), _C_POLES),
    "k-weighting": _k_weighting,
    "itu-r-468": _itu_468,
    "riaa": partial(_through, _RIAA_ZEROS, _RIAA_POLES),
}
