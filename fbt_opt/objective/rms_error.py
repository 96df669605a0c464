"""The RMS error that a filter is expected to make on a noisy signal, lag included."""

import math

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
