"""The complex error, |D(e^jω) / (H(jω)·e^−jωτ) − 1|, for a delay of τ samples.

Where H is under the target's floor, the difference D − H·e^−jωτ is divided by the floor instead.
"""

import math

import numpy as np

from fbt_opt.model.arrays import Complexes, Floats
from fbt_opt.objective.decibels import at_resonance, has_stray_resonance, largest_value
from fbt_opt.objective.phase import phase_scores
from fbt_opt.objective.response import Response
from fbt_opt.targets.target import Target


def complex_errors(response: Response, target: Target, omega: Floats, delay: float) -> Floats:
    """Return the error at each frequency."""
    digital, ideal = relative_responses(response, target, omega)
    return np.abs(digital * np.exp(1j * delay * omega) - ideal)


def complex_error(response: Response, target: Target, delay: float) -> float:
    """Return the largest error over the band."""
    misses_dc_roots = target.low == 0 and response.dc_order < target.dc_order
    if has_stray_resonance(response, target) or (misses_dc_roots and target.floor == -math.inf):
        return math.inf
    omega = target.grid(0.02, response)
    return largest_value(lambda at: complex_errors(response, target, at, delay), omega)


def matched_delay(response: Response, target: Target) -> float:
    """Return the target's delay, or where that is free, the one with the least error."""
    if target.delay is not None:
        return target.delay
    from scipy.optimize import minimize_scalar

    fitted, phase_error = phase_scores(response, target)
    if not math.isfinite(fitted):
        return 0.0
    omega = target.grid(0.02, response)
    digital, ideal = relative_responses(response, target, omega)
    # At the band's edge, the best delay is within a few phase errors of the fitted one.
    reach = min(3 * math.radians(phase_error), math.pi / 2) / target.high

    def error(share: float) -> float:
        return float(np.abs(digital * np.exp(1j * (fitted + share * reach) * omega) - ideal).max())

    best = minimize_scalar(error, bounds=(-1, 1), method="bounded", options={"xatol": 1e-7})
    return float(fitted + best.x * reach)


def relative_responses(
    response: Response, target: Target, omega: Floats
) -> tuple[Complexes, Floats]:
    """Return D and H, each divided by e^(j·arg H) · max(|H|, floor)."""
    log_magnitude = target.log_magnitude(omega)
    counted = ~at_resonance(target, omega)
    with np.errstate(invalid="ignore"):
        scale = np.maximum(log_magnitude, target.floor)
        size = np.exp(np.minimum(response.log_ratio(0, omega) - scale, 700))
        digital = size * np.exp(1j * (response.phase(omega) - target.phase(omega)))
        return np.where(counted, digital, 0), np.where(counted, np.exp(log_magnitude - scale), 0)
