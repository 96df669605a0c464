"""Delay and phase error: the least-squares line through the phase, and what it leaves over."""

import math

import numpy as np

from fbt_opt.model.arrays import Floats
from fbt_opt.objective.decibels import at_resonance
from fbt_opt.objective.response import Response
from fbt_opt.targets.target import Target


def phase_scores(response: Response, target: Target) -> tuple[float, float]:
    """Return the delay in samples and the phase error in degrees, where the gain counts."""
    omega, weight, phase = phase_difference(response, target)
    if not weight.any():
        return math.inf, math.inf
    delay, left = fit_delay(omega, weight, phase)
    return float(delay), math.degrees(np.abs(left).max())


def phase_difference(response: Response, target: Target) -> tuple[Floats, Floats, Floats]:
    """Return the frequencies that count, their weights, and the phase there less the target's."""
    omega, weight = target.mesh(target.low, target.high, target.phase_step, response).samples()
    # Stay clear of the jump at a root on the circle, where rounding picks the side.
    jumps = np.abs(response.angle[response.gap == 0])
    counted = (np.abs(omega[:, None] - jumps) > 1e-14).all(axis=1) & ~at_resonance(target, omega)
    if math.isfinite(target.floor):
        counted &= (
            np.minimum(target.log_magnitude(omega), response.log_ratio(0, omega)) > target.floor
        )
    omega, weight = omega[counted], weight[counted]
    phase = response.phase(omega) - target.phase(omega)
    if target.low == 0 or not weight.any():
        return omega, weight, phase
    # Roots below the band can add whole turns, which are no error. They show at the lower edge, or
    # under a long delay only where the line through the phase meets DC.
    at_dc = np.polynomial.polynomial.polyfit(omega, phase, 1, w=np.sqrt(weight), full=True)[0][0]
    turns = dict.fromkeys([0, round(phase[omega.argmin()] / math.tau), round(at_dc / math.tau)])
    choices = [phase - math.tau * whole for whole in turns]
    return omega, weight, min(choices, key=lambda x: np.abs(fit_delay(omega, weight, x)[1]).max())


def fit_delay(omega: Floats, weight: Floats, phase: Floats) -> tuple[Floats, Floats]:
    """Return the least-squares delay along the last axis of `phase`, and the phase left over."""
    delay = -(phase @ (weight * omega)) / (weight @ omega**2)
    return delay, phase + np.multiply.outer(delay, omega)
