"""Why a design's error is above its lower bound."""

import numpy as np

from fbt_opt.designs.design import Design
from fbt_opt.designs.scored_filter import error_of
from fbt_opt.families import TRANSFORMS
from fbt_opt.model.notes import Code, Note
from fbt_opt.model.words import listed
from fbt_opt.objective.decibels import error_db
from fbt_opt.objective.limits import binding_limits
from fbt_opt.objective.metrics import GOOD_ENOUGH, METRICS
from fbt_opt.objective.response import Response
from fbt_opt.targets import target_of
from fbt_opt.targets.target import Target

# An error up to this many times the bound needs no explaining.
_CLOSE = 1.01
# Something holds a design back once it has used this share of its room.
_BINDING = 0.95
_LIMITS_LEFT_OUT = {
    "pole_radius": "pole radius",
    "noise_gain": "noise gain",
    "phase_error": "phase error",
    "delay": "delay",
}


def gap_notes(design: Design) -> list[Note]:
    """Return a note on what keeps a design from its lower bound, unless it is close to that."""
    if design.lower_bound is None or error_of(design) <= _CLOSE * design.lower_bound:
        return []
    target = target_of(design.spec)
    enough = METRICS[target.metric].residual(GOOD_ENOUGH)
    if target.in_decibels and error_of(design) <= enough:
        ending = f" because a conversion is not improved past {enough:g} dB."
    elif reasons := _left_out(design, target):
        ending = f" because {listed(reasons)}. The bound leaves that out."
    else:
        ending = ". Either the bound is loose, or a better filter was not found."
    return [Note(Code.ABOVE_BOUND, f"This design is above its lower bound{ending}")]


def _left_out(design: Design, target: Target) -> list[str]:
    """Return what holds the design back, and is not asked of the filters that the bound covers."""
    reasons = []
    if design.family in TRANSFORMS:
        reasons.append(f"it has the form of the {design.family} family")
    if "fraction_bits" in design.params:
        reasons.append(f"its coefficients have {design.params['fraction_bits']} fraction bits")
    limits = [limit for limit in binding_limits(design, target) if limit.score in _LIMITS_LEFT_OUT]
    for limit in limits:
        kind = "limit" if limit.is_option else "guard"
        reasons.append(f"the {kind} on {_LIMITS_LEFT_OUT[limit.score]} holds it back")
    is_at_radius = _BINDING * (1 - design.pole_radius) < 1 - target.radius and design.stable
    if is_at_radius and not any(limit.score == "pole_radius" for limit in limits):
        reasons.append(f"its poles are kept within radius {target.radius:.6g}")
    if target.in_decibels and _error_below_band(design, target) > _BINDING * error_of(design):
        reasons.append("the fit also follows the analog filter below the band")
    return reasons


def _error_below_band(design: Design, target: Target) -> float:
    """Return a conversion's largest error in dB below its band, as the fit weighs that."""
    if target.low == 0:
        return 0.0
    omega = np.geomspace(target.low / 1000, target.low, 300, endpoint=False)
    errors = error_db(Response.of(design.filter).log_ratio(0, omega), target, omega)
    at_dc = abs(design.scores.get("dc_error_db", 0.0))
    return max(at_dc, float(np.abs(target.weight(omega) * errors).max()))
