"""What `optimize` finds for one specification at each of several highest orders."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Iterator

from fbt_opt.designs.design import Design
from fbt_opt.model.filter import Filter
from fbt_opt.model.spec import Spec
from fbt_opt.search.best_so_far import BestSoFar
from fbt_opt.search.rational import rational_design, with_bound
from fbt_opt.search.search import Plan, Search
from fbt_opt.search.storage import open_storage
from fbt_opt.solve.continuation import Ladder
from fbt_opt.targets import target_of
from fbt_opt.targets.target import Target


class _SharedLadder(Ladder):
    """A ladder that solves each order once, however many searches ask for it."""

    def __init__(self, target: Target) -> None:
        super().__init__(target)
        self._solved: dict[int, Filter | None] = {}

    def solve(
        self, order: int, known: Iterable[Filter] = (), insist: bool = False
    ) -> Filter | None:
        if order not in self._solved:
            self._solved[order] = super().solve(order, known, insist)
        return self._solved[order]

    def branch(self) -> _SharedLadder:
        """Return a copy, so that one order's search does not change where the next one starts."""
        twin = copy.copy(self)
        vars(twin).update({name: dict(x) for name, x in vars(self).items() if isinstance(x, dict)})
        return twin


def optima(spec: Spec, orders: tuple[int, ...], trials: int) -> Iterator[tuple[int, Design]]:
    """Yield each of `orders` up to which a design meets `spec`, with the best such design."""
    target = target_of(spec)
    ladder, best_so_far = _SharedLadder(target), BestSoFar(target)
    for order in range(target.least_order, max(orders) + 1):
        below = ladder.branch()
        if (design := rational_design(ladder.solve(order), target)) is not None:
            best_so_far.enter(design)
        if order not in orders:
            continue
        front, plan = best_so_far.front(), Plan(spec, ("rational",), order)
        if order in ladder.local_orders:
            front = _searched(plan, ladder.branch(), trials).front()
        elif not front:
            # With no answer yet, `optimize` tries harder at its highest order.
            if _searched(plan, below, 0).front() or ladder.local_orders:
                front = _searched(plan, below, trials).front()
        elif front[-1][1].order < order and ladder.local_orders:
            # Otherwise the convex optimum leads, and no trial can improve on that.
            front = _searched(plan, ladder.branch(), trials).front()
        if front:
            yield order, with_bound(front[-1][1], ladder, order)


def _searched(plan: Plan, ladder: Ladder, trials: int) -> BestSoFar:
    search = Search(plan)
    search.ladder = ladder
    with open_storage(None) as storage:
        search.run(storage, None, 0, trials)
    return search.best_so_far
