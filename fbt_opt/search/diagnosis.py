"""What a search can say beyond its best design: what is proved, and which order would serve."""

import math
from collections.abc import Callable

from fbt_opt.designs.design import Design
from fbt_opt.designs.scored_filter import error_of, error_text_of
from fbt_opt.model.accuracy import PRECISE, equation
from fbt_opt.model.errors import NoDesignError
from fbt_opt.model.limit import Limit
from fbt_opt.model.notes import Code, Note
from fbt_opt.model.words import bound_text, given_text
from fbt_opt.objective.limits import (
    WORST_USEFUL_ERROR,
    full_scale,
    in_band_noise,
    measured,
    trades_signal,
    useful_error,
    worst_violation,
)
from fbt_opt.progress import tracked
from fbt_opt.search.rational import rational_design
from fbt_opt.solve.continuation import Ladder
from fbt_opt.targets.target import Target

# Looking for an order that would serve stops after this many that needed a local search.
_MOST_LOCAL_ORDERS = 4
# A design this near the worst useful error has had its gain turned down as far as it may be.
_AT_USEFUL_ERROR = 0.9


def cheapest_note(ladder: Ladder, order: int, tolerance: float) -> Note:
    """Return whether the order below `order` is proved unable to reach `tolerance`."""
    return Note(Code.LOWEST_ORDER, _lowest_order_text(ladder, order, tolerance))


def _lowest_order_text(ladder: Ladder, order: int, tolerance: float) -> str:
    target = ladder.target
    if order <= 1:
        return "Order 1 is the lowest that is searched."
    if order <= target.least_order:
        return (
            f"Order {target.least_order} is the lowest that is searched: every design keeps the "
            "target's roots on the unit circle, and any all-pass pairs."
        )
    bound = ladder.lower_bound(order - 1)
    if bound is not None and bound >= tolerance:
        return (
            f"Order {order - 1} is proved unable to reach the tolerance {tolerance:g}: "
            f"no filter of that order has {_error_below(bound, target)}."
        )
    return (
        f"The search found no design of order {order - 1} that reaches the tolerance "
        f"{tolerance:g}, but it is not proved that there is none.{_rounding(tolerance, target)}"
    )


def tolerance_failure(
    ladder: Ladder, best: Design, max_order: int, tolerance: float, serving: int | None
) -> NoDesignError:
    """Return the error for a search whose `best` design misses the tolerance."""
    bound = ladder.lower_bound(max_order)
    proof = "That is not proved"
    if bound is not None and bound >= tolerance:
        proof = f"That is proved: none has {_error_below(bound, ladder.target)}"
    if serving is None:
        remedy = "No higher order that was tried reaches it either: raise `tolerance`"
    elif serving > max_order:
        remedy = f"Order {serving} would reach it: raise `max_order`"
    else:
        remedy = f"A rational design of order {serving} would reach it: allow that with `family`"
    return NoDesignError(
        f"no design up to order {max_order} reaches the tolerance {tolerance:g}. {proof}. "
        f"The nearest is {best.family} of order {best.order}, at {error_text_of(best)}."
        f"{_rounding(tolerance, ladder.target)} {remedy}",
        best,
    )


def limits_failure(ladder: Ladder, nearest: Design, max_order: int, orders: range) -> NoDesignError:
    """Return the error for limits that no design meets. `orders` are tried for one that would."""
    target, values = ladder.target, measured(nearest)
    missed = [
        f"{_name(limit)} = {limit.bound:g} binds: it reaches {values[limit.score]:.6g}"
        for limit in target.limits
        if limit.violation(values[limit.score]) > 0
    ]
    if trades_signal(target) and error_of(nearest) > _AT_USEFUL_ERROR * useful_error(target):
        missed.append(f"less gain would lose over {WORST_USEFUL_ERROR:.0%} of the signal")

    remedy = "Loosen that limit"
    if (quietest := _least_noise_gain(target)) > (target.bound_on("noise_gain") or math.inf):
        proof = (
            f"That is proved, for every order: a filter that keeps {1 - WORST_USEFUL_ERROR:.0%} "
            f"of the signal has a noise gain of at least {bound_text(quietest)}"
        )
    else:
        bound = ladder.lower_bound(max_order) or 0
        proof = "That is not proved"
        if trades_signal(target) and bound >= useful_error(target):
            proof = (
                f"That is proved for filters that keep {1 - WORST_USEFUL_ERROR:.0%} of the signal: "
                f"none has {_error_below(bound, target)}"
            )
        if (serving := serving_order(ladder, orders, lambda design: True)) is None:
            remedy += ": no higher order that was tried meets it either"
        else:
            remedy = f"A rational design of order {serving} would serve. {remedy}, or allow that"
            remedy += " with `max_order`" if serving > max_order else " with `family`"
    reached = equation(target.metric, error_of(nearest), digits=4)
    return NoDesignError(
        f"no design up to order {max_order} meets the limits. {proof}. The nearest is "
        f"{nearest.family} of order {nearest.order} ({reached}), "
        f"where {'; '.join(missed)}. {remedy}",
        nearest,
    )


def serving_order(ladder: Ladder, orders: range, is_enough: Callable[[Design], bool]) -> int | None:
    """Return the first of `orders` whose rational design meets the limits and `is_enough`."""
    for order in tracked(orders, "Looking for an order that would serve"):
        design = rational_design(ladder.solve(order), ladder.target)
        if design is not None and worst_violation(design, ladder.target) == 0 and is_enough(design):
            return order
        if len(set(ladder.local_orders) & set(orders)) >= _MOST_LOCAL_ORDERS:
            break
    return None


def _least_noise_gain(target: Target) -> float:
    """Return a noise gain below which no filter counts, since it loses too much of the signal."""
    if target.bound_on("noise_gain") is None or not trades_signal(target):
        return 0.0
    kept = 1 - WORST_USEFUL_ERROR
    if target.metric != "E":
        return kept * in_band_noise(target)
    # The gain's integral over the band is at least this much, so Cauchy and Schwarz bound its
    # square.
    return kept * full_scale(target) / math.sqrt(math.pi * (target.high - target.low))


def _rounding(tolerance: float, target: Target) -> str:
    """Return a sentence to add if the tolerance is finer than the score is known."""
    accuracy = PRECISE.get(target.metric)
    if accuracy is None or tolerance >= accuracy.absolute:
        return ""
    return f" The score is right only to {accuracy.absolute:g}, so rounding may have decided."


def _error_below(bound: float, target: Target) -> str:
    return f"an error below {bound_text(bound)}{given_text(target.bound_conditions)}"


def _name(limit: Limit) -> str:
    return f"`{limit.label}`" if limit.is_option else limit.label
