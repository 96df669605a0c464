"""Integration with no drift and no delay: H(ω) = 1 / ((jω)ⁿ · (1 + (ω_c/ω)¹²)).

That is the exact integrator, times the gain of a sixth-order Butterworth high-pass that is run
forwards and backwards. Time is in samples.
"""

import math

import numpy as np
from scipy import fft, signal

from fbt_opt.model.arrays import Floats
from fbt_opt.signals.estimate.prediction import extended

# The corner is this far below the stated frequency, where it then costs 0.5% of the gain.
_CORNER = 1 / 1.555
# In periods of the stated frequency: how far an end's guesswork reaches at 1%, and the kernel.
TRUSTED_PERIODS = 4.0
_KERNEL_PERIODS = 16.0


def margin(above: float) -> int:
    """Return how many samples at each end depend on what came before or after the recording."""
    return math.ceil(TRUSTED_PERIODS * math.tau / above)


def integrated(values: Floats, n: int, above: float) -> Floats:
    """Return the `n`-fold integral of what lies above the frequency `above`."""
    half = int(min(_KERNEL_PERIODS * math.tau / above + 200, 4 * len(values) + 200))
    length = fft.next_fast_len(2 * half + 1, real=True)
    omega = math.tau * fft.rfftfreq(length)[1:]
    response = 1 / ((1j * omega) ** n * (1 + (_CORNER * above / omega) ** 12))
    kernel = np.roll(fft.irfft(np.append(0, response), length), half)[: 2 * half + 1]
    # The kernel is cut off, so it would let a trace of a large offset or slope through.
    padded = signal.detrend(extended(values, half))
    return np.asarray(signal.oaconvolve(padded, kernel - kernel.mean(), mode="valid"))
