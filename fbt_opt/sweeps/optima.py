"""What `optimize` finds for one specification at each of several highest orders."""

from collections.abc import Iterator

from fbt_opt.designs.design import Design
from fbt_opt.model.spec import Spec
from fbt_opt.search.best_so_far import BestSoFar
from fbt_opt.search.search import Plan, Search
from fbt_opt.search.storage import open_storage
from fbt_opt.solve.continuation import lower_bounds, optima, with_bound
from fbt_opt.solve.optimum import Optimum, keeping_signal
from fbt_opt.targets import target_of


def best_by_order(spec: Spec, orders: tuple[int, ...], trials: int) -> Iterator[tuple[int, Design]]:
    """Yield each of `orders` up to which a design meets `spec`, with the best such design."""
    target = target_of(spec)
    solved = list(optima(target, range(target.least_order, max(orders) + 1)))
    bounds = lower_bounds(target, solved)
    for order in sorted(orders):
        allowed = [optimum for optimum in solved if optimum.order <= order]
        if allowed and (best := _best(Plan(spec, ("rational",), order), allowed, trials)):
            yield order, with_bound(best, bounds(order))


def _best(plan: Plan, solved: list[Optimum], trials: int) -> Design | None:
    """Return the answer of a search. Its trials are run only if they could change that."""
    if not any(optimum.meets_limits for optimum in solved):
        solved = [*solved[:-1], keeping_signal(solved[-1])]
    found = BestSoFar(plan.target)
    for optimum in solved:
        if optimum.design is not None:
            found.enter(optimum.design)
    best = found.best()
    # No trial can beat a convex optimum of the highest order.
    is_settled = best is not None and best.order == plan.max_order and not solved[-1].is_local
    if is_settled or not any(optimum.is_local for optimum in solved):
        return best
    search = Search(plan, solved)
    with open_storage(None) as storage:
        search.run(storage, None, 0, trials)
    return search.best_so_far.best()
