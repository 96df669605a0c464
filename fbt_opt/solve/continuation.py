"""Continuation: the best filter of each order or cost in turn, each starting from those below."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache

from fbt_opt.designs.size import Size
from fbt_opt.model.errors import PrecisionError
from fbt_opt.model.filter import Filter, from_taps
from fbt_opt.model.taps import MAX_TAPS, folded_multiplies
from fbt_opt.progress import tracked
from fbt_opt.solve.convex import ConvexOptimum
from fbt_opt.solve.degrees import DegreeSearch, fixed_multiplies
from fbt_opt.solve.goal import Goal
from fbt_opt.solve.linear_phase import optimal_fit, tap_counts, taps_of
from fbt_opt.solve.optimum import Optimum, solve_order
from fbt_opt.targets import without_cost_limit
from fbt_opt.targets.target import Target

# The costs stop after this many in a row that gain nothing.
_MOST_IDLE_COSTS = 4
#: One more order or multiply gains nothing if it leaves this share of the error.
IDLE_SHARE = 0.98


def optima(
    target: Target,
    orders: range,
    solved: Iterable[Optimum] = (),
    known: Sequence[Filter] = (),
    label: str = "Solving each order",
) -> Iterator[Optimum]:
    """Yield the optimum of each order, continuing from any that are `solved` already.

    `known` filters are further starts. `label` names the work where progress is shown.
    """
    below = next((optimum for optimum in solved if optimum.order == orders.start - 1), None)
    for order in tracked(orders, label):
        below = solve_order(Goal(target, order), below, known)
        yield below


class CostContinuation:
    """The rational optima by multiplies, none above `max_order`. It keeps what it has solved."""

    def __init__(self, target: Target, max_order: int) -> None:
        target, self.max_order = without_cost_limit(target), max_order
        variants = list(filter(None, (target, target.with_notches)))
        self._searches = [DegreeSearch(variant, max_order) for variant in variants]
        #: The multiplies of the gain and of the roots that every design has.
        self.least = fixed_multiplies(target)

    def optima(
        self, costs: range, label: str = "Solving each cost"
    ) -> Iterator[tuple[int, Optimum]]:
        """Yield each cost that some degrees fit with its optimum, until more costs gain nothing."""
        least_error, idle = math.inf, 0
        for cost in tracked(costs, label):
            found = filter(None, (search.optimum(cost) for search in self._searches))
            if (best := min(found, key=lambda optimum: optimum.merit, default=None)) is None:
                continue
            yield cost, best
            error = best.merit[1] if best.meets_limits else math.inf
            idle = idle + 1 if error > IDLE_SHARE * least_error else 0
            least_error = min(least_error, error)
            if idle == _MOST_IDLE_COSTS:
                return


def fir_size(target: Target, size: Size, count: int) -> int:
    """Return the order or the multiplies of a linear-phase filter of `count` taps."""
    return (
        count - 1
        if size is Size.ORDER
        else folded_multiplies(count, (-1) ** int(target.dc_order % 2))
    )


def fir_optima(
    target: Target, size: Size, sizes: Sequence[int], max_order: int
) -> Iterator[Optimum]:
    """Yield the best linear-phase filter of each of these `sizes` that beats the smaller ones."""
    target, least = without_cost_limit(target), math.inf
    lengths = defaultdict[int, list[int]](list)
    for count in tap_counts(target):
        if count - 1 <= max_order and (own := fir_size(target, size, count)) in sizes:
            lengths[own].append(count)
    for counts in tracked(list(lengths.values()), "Solving each FIR length"):
        fits = [(fit.merit, count) for count in counts if (fit := optimal_fit(target, count))]
        if fits and min(fits)[0] < least:
            least, count = min(fits)
            yield _fir_optimum(target, count)


@lru_cache(maxsize=MAX_TAPS)
def _fir_optimum(target: Target, count: int) -> Optimum:
    fit, filt = optimal_fit(target, count), None
    if fit is not None and len(taps := taps_of(fit, target, count)):
        with suppress(PrecisionError):
            filt = from_taps(taps)
    return Optimum(Goal(target, count - 1), filt, ConvexOptimum(), None)
