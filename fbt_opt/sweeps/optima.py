"""What `optimize` finds for one target, within each of several limits on order and multiplies."""

from functools import cache, cached_property, partial

from fbt_opt.designs.design import Design
from fbt_opt.designs.size import Size
from fbt_opt.families import FIR
from fbt_opt.model.spec import Spec
from fbt_opt.search.plan import MAX_ORDER, Plan
from fbt_opt.search.request import highest_order
from fbt_opt.search.search import Search
from fbt_opt.search.solvers import Solvers
from fbt_opt.search.storage import open_storage
from fbt_opt.solve.bounds import Bounds
from fbt_opt.solve.continuation import CostContinuation, optima
from fbt_opt.solve.optimum import Optimum
from fbt_opt.targets import target_of


class SharedSearches:
    """Searches for `spec` that differ only in those limits, and so share the solvers' work."""

    def __init__(self, spec: Spec, orders: tuple[int | None, ...], trials: int) -> None:
        self._target, self._orders, self._trials = target_of(spec), orders, trials
        self._by_cost = cache(partial(CostContinuation, self._target))

    def best(self, spec: Spec, family: str, order: int | None) -> Design | None:
        """Return the best design with its bound, or None if none meets `spec` up to `order`."""
        plan = Plan(spec, (family,), order or highest_order([family]))
        if plan.max_order < plan.target.least_order:
            return None
        is_by_order = family != FIR and plan.size is Size.ORDER
        solved = [x for x in self._by_order if x.order <= plan.max_order] if is_by_order else []
        by_cost = self._by_cost(plan.rational_order)
        search = Search(plan, Solvers(plan, solved, by_cost))
        search.warm_start()
        if self._trials and not _is_settled(search, plan):
            search = Search(plan, Solvers(plan, solved, by_cost))
            with open_storage(None) as storage:
                search.run(storage, None, 0, self._trials)
        if (best := search.best_so_far.best()) is None:
            return None
        if is_by_order:
            return self._order_bounds.attached(best, plan.rational_order)
        return Bounds(plan.target, search.solvers.rational).attached(best)

    @cached_property
    def _by_order(self) -> list[Optimum]:
        highest = min(max(filter(None, self._orders)), MAX_ORDER)
        return list(optima(self._target, range(self._target.least_order, highest + 1)))

    @cached_property
    def _order_bounds(self) -> Bounds:
        return Bounds(self._target, self._by_order)


def _is_settled(search: Search, plan: Plan) -> bool:
    """Return whether no trial could change the answer: none can beat a convex optimum."""
    solved, best = search.solvers.rational, search.best_so_far.best()
    if not any(optimum.is_local for optimum in solved):
        return True
    return best is not None and plan.size.of(best) == plan.most and not solved[-1].is_local
