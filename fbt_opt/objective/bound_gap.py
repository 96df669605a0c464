"""Why a design's error is above its lower bound."""

import numpy as np

from fbt_opt.families import TRANSFORMS
from fbt_opt.model.design import Design, error_of
from fbt_opt.model.notes import ABOVE_BOUND
from fbt_opt.model.words import listed
from fbt_opt.objective.limits import binding_limits
from fbt_opt.objective.metrics import GOOD_ENOUGH, METRICS
from fbt_opt.targets import target_of
from fbt_opt.targets.target import Target

# An error up to this many times the bound needs no explaining.
_CLOSE = 1.01
_LIMITS_LEFT_OUT = {
    "pole_radius": "pole radius",
    "noise_gain": "noise gain",
    "phase_error": "phase error",
    "delay": "delay",
}


def gap_notes(design: Design) -> list[str]:
    """Return a note on what keeps a design from its lower bound, unless it is close to that."""
    if design.lower_bound is None or error_of(design) <= _CLOSE * design.lower_bound:
        return []
    target = target_of(design.spec)
    if reasons := _left_out(design, target):
        return [f"{ABOVE_BOUND}, which leaves out {listed(reasons)}."]
    enough = METRICS[target.metric].error(GOOD_ENOUGH)
    if target.in_decibels and error_of(design) <= enough:
        return [f"{ABOVE_BOUND}: a conversion is not improved past {enough:g} dB."]
    return [f"{ABOVE_BOUND}. Either the bound is loose, or a better filter was not found."]


def _left_out(design: Design, target: Target) -> list[str]:
    """Return what was asked of the design and not of the filters that the bound covers."""
    reasons = []
    if design.family in TRANSFORMS:
        reasons.append(f"the form of the {design.family} family")
    if "fraction_bits" in design.params:
        reasons.append(f"the limit of {design.params['fraction_bits']} fraction bits")
    for limit in binding_limits(design, target):
        if limit.score in _LIMITS_LEFT_OUT:
            kind = "limit" if limit.is_option else "guard"
            reasons.append(f"the {kind} on {_LIMITS_LEFT_OUT[limit.score]}")
    if target.low > 0 and target.weight(np.array([target.low / 2]))[0] > 0:
        reasons.append("that the fit also follows the analog filter below the band")
    return reasons
