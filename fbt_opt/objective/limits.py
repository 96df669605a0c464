"""The limits of a Spec: how far a design is from each, and the best gain within them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fbt_opt.model.arrays import DB_PER_NEPER
from fbt_opt.model.design import Design
from fbt_opt.model.notes import LARGE_ERROR
from fbt_opt.model.spec import Spec
from fbt_opt.objective import scores
from fbt_opt.objective.magnitude import MagnitudeCurve
from fbt_opt.objective.response import Response

GUARD_OVERSHOOT = 2.0
GUARD_RADIUS = 0.98

# Any cap on gain can be met by a filter that puts out next to nothing. One that has lost half of
# the signal is not a design for the target, so the gain is never turned down further than that.
WORST_USEFUL_ERROR = 0.5

# An error above this share of the signal earns a warning.
_LARGE_SHARE = 0.1
_SAFETY = 1e-9


@dataclass(frozen=True)
class Limit:
    """A bound on the score called `score`, which the user knows as `label`."""

    label: str
    score: str
    bound: float

    @property
    def caps_gain(self) -> bool:
        """Whether turning the gain down moves a design towards this limit."""
        return self.score in ("noise_gain", "attenuation", "overshoot")

    def excess(self, value: Any) -> Any:
        """Return how far `value` is past the bound, roughly as a fraction; 0 or less meets it."""
        if self.score == "attenuation":
            return (self.bound - value) / DB_PER_NEPER
        if self.score == "pole_radius":
            return (value - self.bound) / max(1 - self.bound, 1e-6)
        with np.errstate(divide="ignore"):
            return np.log(value / self.bound)


def limits_of(spec: Spec) -> list[Limit]:
    """Return the limits that a search must meet: the user's, and the guard's above the band."""
    given = {
        "max_pole_radius": ("pole_radius", spec.max_pole_radius),
        "max_noise_gain": ("noise_gain", spec.max_noise_gain),
        "max_phase_error": ("phase_error", spec.max_phase_error),
        "attenuation": ("attenuation", spec.attenuation),
    }
    limits = [Limit(label, name, at) for label, (name, at) in given.items() if at is not None]
    if spec.guard and spec.edge < math.pi:
        # A low-pass design for a narrow band needs poles about as near z = 1 as the band is wide.
        radius = max(GUARD_RADIUS, 1 - spec.edge / 20)
        limits.append(Limit("the guard on pole radius", "pole_radius", radius))
        limits.append(Limit("the guard on gain above the band", "overshoot", GUARD_OVERSHOOT))
    return limits


def measured(design: Design) -> Mapping[str, float]:
    """Return every score that a limit may bound."""
    return {**design.scores, "pole_radius": design.pole_radius}


def violation(design: Design, spec: Spec) -> float:
    """Return 0 for a design that may be delivered, else how far it is past its worst limit."""
    error = design.scores[str(spec.metric)]
    if not design.stable or not math.isfinite(error):
        return math.inf
    values, limits = measured(design), limits_of(spec)
    excesses = [float(limit.excess(values[limit.score])) for limit in limits]
    if spec.unit_slope:
        excesses.append(abs(design.slope - 1) - _SAFETY)
    return max([0.0, *excesses, float(uselessness(error, spec))])


def trades_signal(spec: Spec) -> bool:
    """Return whether the user's limits can be met by giving up the signal."""
    return spec.max_noise_gain is not None or spec.stopband is not None


def uselessness(error: Any, spec: Spec) -> Any:
    """Return the excess of a design that has lost too much signal; it outweighs other excesses."""
    return 1000 * (error / useful_error(spec) - 1 - _SAFETY) if trades_signal(spec) else 0 * error


def outcome_notes(design: Design, spec: Spec) -> list[str]:
    """Return what the winner of a search owes to the guard, or has lost to the limits."""
    values = measured(design)
    notes = [
        f"This design is held back by {limit.label}, {limit.bound:.6g}; --no-guard lifts it."
        for limit in limits_of(spec)
        if "guard" in limit.label and limit.excess(values[limit.score]) > -1e-3
    ]
    share = WORST_USEFUL_ERROR * values[str(spec.metric)] / useful_error(spec)
    if share > _LARGE_SHARE:
        notes.append(f"{LARGE_ERROR} {share:.0%} of the signal: raise the order or loosen a limit.")
    return notes


def useful_error(spec: Spec) -> float:
    """Return the error of a filter that has lost `WORST_USEFUL_ERROR` of the signal."""
    if spec.metric == "peak":
        return WORST_USEFUL_ERROR
    return WORST_USEFUL_ERROR * spec.edge ** (spec.power + 1) / (spec.power + 1)


def choose_gain(response: Response, spec: Spec, capped: bool = False) -> float | None:
    """Return the factor on `response` with the least error, or None if none makes it finite.

    With `capped`, the factor also respects the limits that cap the gain.
    """
    if spec.unit_slope:
        return 1 / scores.slope(response, spec.power)
    curve = MagnitudeCurve(response, spec.power, 0, spec.edge)
    best = curve.best_gain(spec.metric)
    if best is None or not capped:
        return best
    cap = _gain_cap(response, spec)
    if not 0 < cap < best:
        return best

    def spare(gain: float) -> float:
        return useful_error(spec) - curve.error(spec.metric, gain)

    if spare(cap) >= 0:
        return cap
    if spare(best) <= 0:
        return best
    from scipy.optimize import brentq

    return float(brentq(spare, cap, best, xtol=1e-300, rtol=1e-12))


def _gain_cap(response: Response, spec: Spec) -> float:
    measures = {
        "noise_gain": lambda: scores.noise_gain(response),
        "attenuation": lambda: scores.attenuation(response, spec),
        "overshoot": lambda: scores.overshoot(response, spec),
    }
    excesses = [lim.excess(measures[lim.score]()) for lim in limits_of(spec) if lim.caps_gain]
    return math.exp(-max([-600.0, *excesses]) - _SAFETY)
