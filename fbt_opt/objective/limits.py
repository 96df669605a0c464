"""The limits of a target: how far a design is from each, and the best gain within them."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from fbt_opt.designs.design import Design
from fbt_opt.model.limit import Limit
from fbt_opt.model.notes import Code, Note
from fbt_opt.objective import precise
from fbt_opt.objective.complex_error import matched_delay, relative_responses
from fbt_opt.objective.magnitude import MagnitudeCurve
from fbt_opt.objective.response import Response
from fbt_opt.objective.rms_error import rms_error
from fbt_opt.targets.target import Target

# Any cap on gain can be met by a filter that puts out next to nothing. One that has lost half of
# the signal is not a design for the target, so the gain is never turned down further than that.
WORST_USEFUL_ERROR = 0.5

# An error above this share of the signal earns a warning.
_LARGE_SHARE = 0.1
# The same for a live derivative of a noisy signal, where a third is ordinary.
_LARGE_RMS_SHARE = 0.7
_SAFETY = 1e-9
_USELESSNESS_WEIGHT = 1000
# A limit binds if a design is within this fraction of it.
_BINDING = 1e-3


def measured(design: Design) -> Mapping[str, float]:
    """Return every score that a limit may bound."""
    return {**design.scores, "pole_radius": design.pole_radius}


def worst_violation(design: Design, target: Target) -> float:
    """Return 0 for a design that may be delivered, else how far it is past its worst limit."""
    error = design.scores[target.metric]
    if not design.stable or not math.isfinite(error):
        return math.inf
    values, limits = measured(design), target.limits
    violations = [float(limit.violation(values[limit.score])) for limit in limits]
    if target.fixes_dc_gain:
        violations.append(abs(design.slope - 1) - _SAFETY)
    return max([0.0, *violations, float(uselessness(error, target))])


def trades_signal(target: Target) -> bool:
    """Return whether the user's limits can be met by giving up the signal."""
    if target.metric == "rms_error":
        # Giving up signal to be rid of noise is that metric's own business.
        return False
    return any(limit.caps_gain and limit.is_option for limit in target.limits)


def uselessness(error: Any, target: Target) -> Any:
    """Return the excess of a design that has lost too much signal; it outweighs other excesses."""
    if not trades_signal(target):
        return np.zeros_like(error)
    return _USELESSNESS_WEIGHT * (error / useful_error(target) - 1 - _SAFETY)


def binding_limits(design: Design, target: Target) -> list[Limit]:
    """Return the limits that the design only just meets, or misses."""
    values = measured(design)
    return [limit for limit in target.limits if limit.violation(values[limit.score]) > -_BINDING]


def outcome_notes(design: Design, target: Target) -> list[Note]:
    """Return what the winner of a search owes to the guard, or has lost to the limits."""
    notes = [
        Note(
            Code.HELD_BY_GUARD,
            f"This design is held back by {limit.label}, {limit.bound:.6g}; --no-guard lifts it.",
        )
        for limit in binding_limits(design, target)
        if limit.is_guard
    ]
    share = design.scores[target.metric] / full_scale(target)
    if target.metric == "rms_error":
        if share > _LARGE_RMS_SHARE:
            notes.append(
                Note(
                    Code.LARGE_ERROR,
                    f"The error is {share:.0%} of the derivative: "
                    "a live filter can hardly follow it.",
                )
            )
    elif share > _LARGE_SHARE:
        notes.append(
            Note(
                Code.LARGE_ERROR,
                f"The error is {share:.0%} of the signal: raise the order or loosen a limit.",
            )
        )
    return notes


def full_scale(target: Target) -> float:
    """Return the error of a filter that puts out nothing."""
    if target.metric == "rms_error":
        return target.unit_gain * rms_error(None, target)
    if target.metric != "E":
        return 1.0
    if (power := target.dc_order + 1) == 0:
        return math.log(target.high / target.low)
    return float(target.high**power - target.low**power) / power


def useful_error(target: Target) -> float:
    """Return the error of a filter that has lost `WORST_USEFUL_ERROR` of the signal."""
    return WORST_USEFUL_ERROR * full_scale(target)


def in_band_noise(target: Target) -> float:
    """Return the noise gain of a filter that is ideal in the band and passes nothing else."""
    omega, weight = target.mesh(target.low, target.high, 0.2).samples()
    return math.sqrt(weight @ np.exp(2 * target.log_magnitude(omega)) / math.pi)


def choose_gain(response: Response, target: Target, capped: bool = False) -> float | None:
    """Return the factor on `response` with the least error, or None if none makes it finite.

    With `capped`, the factor also respects the limits that cap the gain.
    """
    if target.fixes_dc_gain:
        return 1 / precise.slope(response, target.dc_order)
    if target.metric == "rms_error":
        # Only the solver makes such designs, and it has chosen their gain.
        return 1.0
    error: Callable[[float], float]
    if target.metric == "complex_error":
        error, best = _complex_gain(response, target)
    else:
        curve = MagnitudeCurve(response, target.dc_order, target.low, target.high)
        error, best = partial(curve.error, target.metric), curve.best_gain(target.metric)
    if best is None or not capped:
        return best
    cap = _gain_cap(response, target)
    if not 0 < cap < best:
        return best

    def spare(gain: float) -> float:
        return useful_error(target) - error(gain)

    if spare(cap) >= 0:
        return cap
    if spare(best) <= 0:
        return best
    from scipy.optimize import brentq

    return float(brentq(spare, cap, best, xtol=1e-300, rtol=1e-12))


def _complex_gain(
    response: Response, target: Target
) -> tuple[Callable[[float], float], float | None]:
    """Return the complex error as a function of the gain, and the gain that minimises it."""
    from scipy.optimize import minimize_scalar

    omega = target.grid(0.02, response)
    ratio = relative_responses(response, target, omega)[0]
    ratio *= np.exp(1j * matched_delay(response, target) * omega)

    def error(gain: float) -> float:
        return float(np.abs(gain * ratio - 1).max())

    guess = 2 / (np.abs(ratio).min() + np.abs(ratio).max())
    if not 0 < guess < math.inf:
        return error, None
    reach = min(2 * error(guess), 0.9)
    best = minimize_scalar(lambda x: error(guess * (1 + x * reach)), bounds=(-1, 1))
    return error, float(guess * (1 + best.x * reach))


def _gain_cap(response: Response, target: Target) -> float:
    measures = {
        "noise_gain": lambda: precise.noise_gain(response),
        "attenuation": lambda: precise.attenuation(response, target),
        "gain_below_band": lambda: precise.gain_below_band(response, target),
        "overshoot": lambda: precise.overshoot(response, target),
    }
    violations = [lim.violation(measures[lim.score]()) for lim in target.limits if lim.caps_gain]
    return math.exp(-max([-600.0, *violations]) - _SAFETY)
