"""Telling a chirp from noise. Both can have a flat spectrum, but not over a short window."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from fbt_opt.model.arrays import Floats

_SHORT_WINDOW, _LONG_WINDOW, _LONG_RECORD = 32, 64, 1000
_MOST_WINDOWS = 2000
# A jump or a pulse lies in fewer windows than this.
_LEAST_WINDOWS = 5
# Noise stands this far above its median in one cell of a million.
_HEIGHT = 20
# The share of the residual that a chirp must make up, and of the power of the recording's slope.
_RESIDUAL_SHARE, _SLOPE_SHARE = 0.2, 1e-3
_KAISER_BETA = 8.0


def lost_chirp(values: Floats, residual: Floats, band: float | None) -> float | None:
    """Return the highest frequency of a moving tone, if that is what much of the `residual` is.

    Such a tone stands above the other frequencies of its moment, which a burst of noise does not,
    and above the other moments of its frequency, which hum and coloured noise do not.
    """
    if len(values) < _LEAST_WINDOWS * _SHORT_WINDOW:
        return None
    omega, power = _short_spectra(residual)
    usual = np.maximum(np.median(power, axis=0), np.median(power, axis=1)[:, None])
    inside = omega <= (band or math.pi)
    moving = np.where(power > _HEIGHT * usual, power, 0)[:, inside]
    power, omega = power[:, inside], omega[inside]
    is_tonal = moving.sum(axis=1) > _RESIDUAL_SHARE * power.sum(axis=1)
    if is_tonal.sum() < _LEAST_WINDOWS or moving.sum() < _RESIDUAL_SHARE * power.sum():
        return None
    slope = _short_spectra(np.diff(values))[1].mean(axis=0).sum()
    if moving.mean(axis=0) @ omega**2 < _SLOPE_SHARE * slope:
        return None
    return float(omega[moving[is_tonal].argmax(axis=1)].max())


def noise_beside(values: Floats) -> float:
    """Return the variance of the white noise that a chirp leaves bare most of the time."""
    omega, power = _short_spectra(np.diff(values))
    return float(np.median(power / (2 * np.sin(omega / 2)) ** 2)) / math.log(2)


def _short_spectra(values: Floats) -> tuple[Floats, Floats]:
    """Return the frequencies, and the power at each of them with a row a window."""
    length = _LONG_WINDOW if len(values) >= _LONG_RECORD else _SHORT_WINDOW
    taper = np.kaiser(length, _KAISER_BETA)
    windows = sliding_window_view(values, length)[:: max(length // 2, len(values) // _MOST_WINDOWS)]
    power = np.abs(fft.rfft(windows * taper)[:, 1:]) ** 2 / (taper @ taper)
    return math.tau * fft.rfftfreq(length)[1:], power
