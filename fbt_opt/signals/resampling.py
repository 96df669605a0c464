"""Cubic interpolation from uneven times to an even grid, and back."""

from collections.abc import Callable

import numpy as np

from fbt_opt.model.arrays import Floats

# A spline rings where one step is this many times the next, and for a few knots on either side.
_ABRUPT, _RINGING_KNOTS = 6.0, 4
# A slope of up to three times the chord's keeps a cubic monotonic (Fritsch and Carlson).
_STEEPEST = 3.0


def interpolant(time: Floats, values: np.ndarray) -> Callable[[Floats], np.ndarray]:
    """Return a cubic spline, kept from overshooting where the step changes abruptly.

    Of rows with the same time, the first is used.
    """
    from scipy.interpolate import CubicHermiteSpline, CubicSpline

    if np.iscomplexobj(values):
        real, imaginary = interpolant(time, values.real), interpolant(time, values.imag)
        return lambda at: real(at) + 1j * imaginary(at)
    distinct = np.append(True, np.diff(time) > 0)
    time, values = time[distinct], values[distinct]
    if len(time) == 1:
        return lambda at: np.full(len(at), values[0])
    step = np.diff(time)
    abrupt = np.maximum(step[1:], step[:-1]) > _ABRUPT * np.minimum(step[1:], step[:-1])
    spline: Callable[..., np.ndarray] = CubicSpline(time, values)
    if not abrupt.any():
        return spline
    chord = np.diff(values) / step
    local = np.gradient(values, time)
    limit = _STEEPEST * np.minimum(np.abs(chord[1:]), np.abs(chord[:-1]))
    local[1:-1] = np.where(abrupt, np.clip(local[1:-1], -limit, limit), local[1:-1])
    spread = np.convolve(np.pad(abrupt, 1), np.ones(2 * _RINGING_KNOTS + 1))
    near = spread[_RINGING_KNOTS:-_RINGING_KNOTS] > 0
    spline = CubicHermiteSpline(time, values, np.where(near, local, spline(time, 1)))
    return spline


def between_points(values: np.ndarray, position: Floats) -> np.ndarray:
    """Return each row of even `values` at fractional positions, by the four nearest points."""
    count = values.shape[1]
    nodes = min(4, count)
    first = np.clip(np.floor(position).astype(int) - 1, 0, count - nodes)
    # Newton's backward form, from the last of the nodes.
    x = position - (first + nodes - 1)
    differences = [values[:, first + k] for k in range(nodes)]
    result, weight = differences[-1], np.ones(len(x))
    for order in range(1, nodes):
        differences = [differences[k + 1] - differences[k] for k in range(nodes - order)]
        weight = weight * (x + order - 1) / order
        result = result + differences[-1] * weight
    return result
