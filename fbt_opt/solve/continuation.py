"""Order continuation: the best filter of each order in turn, each starting from the one below."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache

from fbt_opt.designs.design import Design
from fbt_opt.designs.scored_filter import error_of
from fbt_opt.model.filter import Filter
from fbt_opt.progress import tracked
from fbt_opt.solve import minimax
from fbt_opt.solve.convex import minimax_fit
from fbt_opt.solve.goal import Goal
from fbt_opt.solve.optimum import Optimum, solve_order
from fbt_opt.targets.target import Target

#: Gives, for an order, an error that no filter of that order reaches, or None if none is proved.
Bounds = Callable[[int], float | None]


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
    below = _of_order(solved, orders.start - 1)
    for order in tracked(orders, label):
        below = solve_order(Goal(target, order), below, known)
        yield below


def lower_bounds(target: Target, solved: Sequence[Optimum] = ()) -> Bounds:
    """Return the bound of each order, proved when first asked for. `solved` makes that quicker."""
    fits = {optimum.order: optimum.convex.minimax_fit for optimum in solved}

    @cache
    def bound(order: int) -> float | None:
        goal = Goal(target, order)
        if not goal.metric.has_bound or order < target.least_order:
            return None
        fits[order] = fit = fits.get(order) or minimax_fit(goal, fits.get(order - 1))
        if fit is None:
            return None
        return minimax.lower_bound(target, order, fit.ratio.poles, fit.error)

    return bound


def with_bound(design: Design, bound: float | None) -> Design:
    """Return the design with its lower bound. At rounding level, its score may fall below that."""
    return replace(design, lower_bound=bound if bound and bound <= error_of(design) else None)


def _of_order(solved: Iterable[Optimum], order: int) -> Optimum | None:
    return next((optimum for optimum in solved if optimum.order == order), None)
