"""What can be said beyond the best design: what is proved, and which order would serve."""

import math
from collections.abc import Iterable

from fbt_opt.designs.design import Design
from fbt_opt.designs.scored_filter import error_of, error_text_of, figure_of
from fbt_opt.model.constraint import Constraint
from fbt_opt.model.errors import NoDesignError
from fbt_opt.model.notes import Code, Note
from fbt_opt.model.scores import PRECISE, equation
from fbt_opt.model.words import bound_text, given_text
from fbt_opt.objective.constraints import (
    WORST_USEFUL_ERROR,
    max_useful_error,
    may_lose_signal,
    missed_constraints,
)
from fbt_opt.objective.metrics import METRICS
from fbt_opt.solve.continuation import Bounds
from fbt_opt.solve.optimum import Optimum
from fbt_opt.targets import target_of
from fbt_opt.targets.target import Target

# Looking for an order that would serve stops after this many that needed a local search.
_MOST_LOCAL_ORDERS = 4
# A design this near the worst useful error has had its gain turned down as far as it may be.
_AT_USEFUL_ERROR = 0.9
_KEPT_SHARE = 1 - WORST_USEFUL_ERROR


def lowest_order_note(target: Target, bounds: Bounds, order: int, tolerance: float) -> Note:
    """Return whether the order below `order` is proved unable to reach `tolerance`."""
    if order <= 1:
        text = "Order 1 is the lowest that is searched."
    elif order <= target.least_order:
        text = (
            f"Order {target.least_order} is the lowest that is searched: every design keeps the "
            "target's roots on the unit circle, and any all-pass pairs."
        )
    elif (bound := bounds(order - 1)) is not None and bound >= tolerance:
        text = (
            f"Order {order - 1} is proved unable to reach the tolerance {tolerance:g}: "
            f"no filter of that order has {_error_below(bound, target)}."
        )
    else:
        text = (
            f"The search found no design of order {order - 1} that reaches the tolerance "
            f"{tolerance:g}, but it is not proved that there is none.{_rounding(tolerance, target)}"
        )
    return Note(Code.LOWEST_ORDER, text)


def tolerance_failure(
    best: Design,
    bounds: Bounds,
    max_order: int,
    tolerance: float,
    sufficient_order: int | None,
    dead_time_order: int = 0,
) -> NoDesignError:
    """Return the error for a `best` design that misses the tolerance.

    The other orders leave out the `dead_time_order` that a dead time has added to that of `best`.
    """
    target, bound = target_of(best.spec), bounds(max_order)
    proof = "That is not proved"
    if bound is not None and bound >= tolerance:
        proof = f"That is proved: none has {_error_below(bound, target)}"
    if sufficient_order is None:
        remedy = "No higher order that was tried reaches it either: raise `tolerance`"
    elif sufficient_order > max_order:
        remedy = f"Order {sufficient_order} would reach it: raise `max_order`"
    else:
        remedy = (
            f"A rational design of order {sufficient_order} would reach it: "
            "allow that with `family`"
        )
    return NoDesignError(
        f"no design up to order {max_order} reaches the tolerance {tolerance:g}. {proof}. "
        f"The nearest is {best.family} of order {best.order - dead_time_order}, "
        f"at {error_text_of(best)}.{_rounding(tolerance, target)} {remedy}",
        best,
    )


def limits_failure(
    nearest: Design, bounds: Bounds, max_order: int, untried: Iterable[Optimum]
) -> NoDesignError:
    """Return the error for limits that no design meets. One of the `untried` optima may."""
    target = target_of(nearest.spec)
    missed = [
        f"{_name(x)} = {x.value:g} binds: it reaches {figure_of(nearest, x.score):.6g}"
        for x in missed_constraints(nearest, target)
    ]
    if may_lose_signal(target) and error_of(nearest) > _AT_USEFUL_ERROR * max_useful_error(target):
        missed.append(f"less gain would lose over {WORST_USEFUL_ERROR:.0%} of the signal")

    remedy = "Loosen that limit"
    if (proof := _proof_for_every_order(target)) is None:
        proof = _proof_for_one_order(target, bounds(max_order))
        if (order := lowest_feasible_order(untried)) is None:
            remedy += ": no higher order that was tried meets it either"
        else:
            remedy = f"A rational design of order {order} would serve. {remedy}, or allow that"
            remedy += " with `max_order`" if order > max_order else " with `family`"
    reached = equation(target.metric, error_of(nearest), digits=4)
    return NoDesignError(
        f"no design up to order {max_order} meets the limits. {proof}. The nearest is "
        f"{nearest.family} of order {nearest.order} ({reached}), "
        f"where {'; '.join(missed)}. {remedy}",
        nearest,
    )


def lowest_feasible_order(untried: Iterable[Optimum], tolerance: float = math.inf) -> int | None:
    """Return the order of the first optimum that meets the limits and the tolerance."""
    local_orders = 0
    for optimum in untried:
        if optimum.design and optimum.meets_limits and error_of(optimum.design) <= tolerance:
            return optimum.order
        local_orders += optimum.is_local
        if local_orders == _MOST_LOCAL_ORDERS:
            break
    return None


def _proof_for_every_order(target: Target) -> str | None:
    """Return the proof that the noise limit leaves too little of the signal, if it does."""
    if (limit := target.limit_on("noise_gain")) is None or not may_lose_signal(target):
        return None
    if (quietest := METRICS[target.metric].least_noise_gain(target, _KEPT_SHARE)) <= limit:
        return None
    return (
        f"That is proved, for every order: a filter that keeps {_KEPT_SHARE:.0%} "
        f"of the signal has a noise gain of at least {bound_text(quietest)}"
    )


def _proof_for_one_order(target: Target, bound: float | None) -> str:
    if bound is None or not may_lose_signal(target) or bound < max_useful_error(target):
        return "That is not proved"
    return (
        f"That is proved for filters that keep {_KEPT_SHARE:.0%} of the signal: "
        f"none has {_error_below(bound, target)}"
    )


def _rounding(tolerance: float, target: Target) -> str:
    """Return a sentence to add if the tolerance is finer than the score is known."""
    accuracy = PRECISE.get(target.metric)
    if accuracy is None or tolerance >= accuracy.absolute:
        return ""
    return f" The score is right only to {accuracy.absolute:g}, so rounding may have decided."


def _error_below(bound: float, target: Target) -> str:
    return f"an error below {bound_text(bound)}{given_text(target.bound_conditions)}"


def _name(constraint: Constraint) -> str:
    return f"`{constraint.label}`" if constraint.is_option else constraint.label
