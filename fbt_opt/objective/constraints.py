"""Whether a design meets its target's constraints, and what to say of those that bind."""

import math
from typing import Any

import numpy as np

from fbt_opt.designs.design import Design
from fbt_opt.designs.scored_filter import figure_of
from fbt_opt.model.constraint import Constraint
from fbt_opt.model.notes import Code, Note
from fbt_opt.objective.metrics import METRICS, full_scale
from fbt_opt.targets.target import Target

# Any cap on gain can be met by a filter that puts out next to nothing. One that has lost half of
# the signal is not a design for the target, so the gain is never turned down further than that.
WORST_USEFUL_ERROR = 0.5
# The room that is left for rounding, as a fraction of a limit.
ROUNDING_ROOM = 1e-9

# Losing the signal must outweigh missing any other limit.
_SIGNAL_LOSS_WEIGHT = 1000
# A constraint binds if a design is within this fraction of it.
_BINDING = 1e-3


def violations(design: Design, target: Target) -> dict[Constraint, float]:
    """Return how far the design is past each constraint; 0 or less meets it."""
    return {x: float(x.violation(figure_of(design, x.score))) for x in target.constraints}


def worst_violation(design: Design, target: Target) -> float:
    """Return 0 for a design that may be delivered, else how far it is past its worst limit."""
    if not design.stable or not math.isfinite(design.scores[target.metric]):
        return math.inf
    return constraint_violation(design, target)


def constraint_violation(design: Design, target: Target) -> float:
    """Return `worst_violation` without asking whether the design is stable."""
    found = [0.0, *violations(design, target).values()]
    if target.fixes_dc_gain and "slope" in design.scores:
        found.append(abs(design.slope - 1) - ROUNDING_ROOM)
    return max(*found, float(signal_loss(design.scores[target.metric], target)))


def may_lose_signal(target: Target) -> bool:
    """Return whether the user's limits could be met by giving up the signal."""
    is_capped = any(x.limit.caps_gain and x.is_option for x in target.constraints)
    return is_capped and METRICS[target.metric].can_lose_signal


def max_useful_error(target: Target) -> float:
    """Return the error of a filter that has lost `WORST_USEFUL_ERROR` of the signal."""
    return WORST_USEFUL_ERROR * full_scale(target)


def signal_loss(error: Any, target: Target) -> Any:
    """Return, as a violation, how far an error is past `max_useful_error` where that is a limit."""
    if not may_lose_signal(target):
        return np.zeros_like(error)
    return _SIGNAL_LOSS_WEIGHT * (error / max_useful_error(target) - 1 - ROUNDING_ROOM)


def missed_constraints(design: Design, target: Target) -> list[Constraint]:
    """Return the constraints that the design does not meet."""
    return [x for x, violation in violations(design, target).items() if violation > 0]


def binding_constraints(design: Design, target: Target) -> list[Constraint]:
    """Return the constraints that the design only just meets, or misses."""
    return [x for x, violation in violations(design, target).items() if violation > -_BINDING]


def outcome_notes(design: Design, target: Target) -> list[Note]:
    """Return notes on any guard that binds, and on a large error."""
    notes = []
    for constraint in binding_constraints(design, target):
        if constraint.is_guard:
            cause = f"{constraint.label}, {constraint.value:.6g}"
            text = f"This design is held back by {cause}; --no-guard lifts it."
            notes.append(Note(Code.HELD_BY_GUARD, text))
    metric, share = METRICS[target.metric], design.scores[target.metric] / full_scale(target)
    if share > metric.large_share:
        size = "order" if target.limit_on("multiplies") is None else "limit on multiplies"
        text = f"The error is {share:.0%} {metric.large_error_advice.format(size=size)}."
        notes.append(Note(Code.LARGE_ERROR, text))
    return notes
