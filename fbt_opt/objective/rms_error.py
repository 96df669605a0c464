"""The RMS error that a filter is expected to make on a noisy signal, lag included."""

import math
from collections.abc import Callable

import numpy as np

from fbt_opt.objective.response import Response
from fbt_opt.targets.target import Target


def rms_error(response: Response | None, target: Target) -> float:
    """Return the error at T = 1. With no `response`, that of a filter which puts out nothing."""
    omega, weight = target.mesh(0, math.pi, 0.1, response).samples()
    expected, relative = target.expectation(omega), np.full(len(omega), -1 + 0j)
    if response is not None:
        phase = response.phase(omega) - target.phase(omega)
        relative = np.expm1(response.log_ratio(target.dc_order, omega) + 1j * phase)
    residual = expected.scale * relative + expected.offset
    return math.sqrt(weight @ (np.abs(residual) ** 2 + expected.floor))


def rms_error_by_gain(
    response: Response, target: Target
) -> tuple[Callable[[float], float], float | None]:
    """Return the error as a function of a gain, and the best gain: its square is a parabola."""
    omega, weight = target.mesh(0, math.pi, 0.1, response).samples()
    expected, phase = target.expectation(omega), response.phase(omega) - target.phase(omega)
    actual = expected.scale * np.exp(response.log_ratio(target.dc_order, omega) + 1j * phase)
    wanted = expected.scale - expected.offset

    def error(gain: float) -> float:
        return math.sqrt(weight @ (np.abs(gain * actual - wanted) ** 2 + expected.floor))

    best = float(weight @ (actual.real * wanted) / (weight @ np.abs(actual) ** 2))
    return error, best if 0 < best < math.inf else None
