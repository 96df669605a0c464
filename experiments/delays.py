"""Two more fractional delays for Pei and Hsu's transform. Each has N + 1 taps."""

import numpy as np

import fbt_opt


def windowed_sinc(I, d, N, beta):
    """The ideal delay, under a Kaiser window that is centred on it and covers every tap."""
    offset = np.arange(N + 1) - (I + d)
    reach = np.abs(offset).max() + 1
    taps = np.sinc(offset) * np.i0(beta * np.sqrt(1 - (offset / reach) ** 2))
    return fbt_opt.fractional_bilinear(taps / taps.sum(), I=I)


def least_squares(I, d, N, width):
    """The taps that are nearest the delay up to `width` times Nyquist, with a gain of 1 at DC."""
    n = np.arange(N + 1)
    system = np.ones((N + 2, N + 2))
    system[:-1, :-1], system[-1, -1] = np.sinc(width * np.subtract.outer(n, n)), 0
    taps = np.linalg.solve(system, np.append(np.sinc(width * (n - I - d)), 1))[:-1]
    return fbt_opt.fractional_bilinear(taps / taps.sum(), I=I)


SHARED = {"I": range(7), "d": (0.01, 0.99), "N": range(1, 7)}
sinc = fbt_opt.Family("sinc", windowed_sinc, params={**SHARED, "beta": (0.0, 12.0)})
squares = fbt_opt.Family("least squares", least_squares, params={**SHARED, "width": (0.2, 1.0)})
