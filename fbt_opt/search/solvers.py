"""The optima of the families that are solved for, rational and FIR, within a plan and beyond it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from fbt_opt.designs.size import Size
from fbt_opt.families import FIR
from fbt_opt.model.filter import Filter
from fbt_opt.model.limits import MOST_MULTIPLIES
from fbt_opt.model.taps import MAX_TAPS
from fbt_opt.objective.metrics import close_enough
from fbt_opt.search.plan import MAX_ORDER, Plan
from fbt_opt.solve.continuation import CostContinuation, fir_optima, optima
from fbt_opt.solve.optimum import Optimum, keeping_signal
from fbt_opt.targets import target_of

# Looking for a cost that would serve goes this far past the plan's.
_FURTHER_COSTS = 12
# It tries this many FIR sizes, in geometric steps.
_FURTHER_LENGTHS = 12
_LOOKING = "Looking for a size that would serve"


class Solvers:
    """Plans for one target may share the optima by order that are `solved`, or those `by_cost`."""

    def __init__(
        self, plan: Plan, solved: Sequence[Optimum] = (), by_cost: CostContinuation | None = None
    ) -> None:
        self._plan, self._solved = plan, solved
        self._by_cost = by_cost or CostContinuation(plan.target, plan.rational_order)
        #: The optima that have been yielded, of each family.
        self.rational: list[Optimum] = []
        self.fir: list[Optimum] = []
        #: The largest size that is worth solving: the plan's, unless a smaller one is good enough.
        self.most = plan.most

    def optima(self, known: Sequence[Filter]) -> Iterator[Optimum]:
        """Yield the optimum of each size and family. `known` filters are further starts."""
        plan = self._plan
        if "rational" in plan.families:
            for optimum in self._until_enough(self._rational_optima(known)):
                self.rational.append(optimum)
                yield optimum
        if FIR in plan.families:
            lengths = fir_optima(plan.target, plan.size, range(self.most + 1), plan.max_order)
            for optimum in self._until_enough(lengths):
                self.fir.append(optimum)
                yield optimum
            if not self.fir and plan.spec.unit_slope:
                # No length has an exact slope within the limits, so the nearest is one rescaled.
                free = target_of(replace(plan.spec, unit_slope=False))
                for optimum in fir_optima(free, plan.size, range(self.most + 1), plan.max_order):
                    yield replace(optimum, goal=replace(optimum.goal, target=plan.target))

    def untried(self) -> Iterable[Optimum]:
        """Return the optima that the plan left out, by its size or by its families."""
        plan, target = self._plan, self._plan.target
        if plan.families == (FIR,):
            last = MOST_MULTIPLIES if plan.size is Size.MULTIPLIES else MAX_TAPS - 1
            sizes = np.geomspace(plan.most + 1, last + 1, _FURTHER_LENGTHS).astype(int).tolist()
            max_order = plan.max_order if plan.size is Size.MULTIPLIES else last
            return fir_optima(target, plan.size, sizes, max_order)
        has_rational = "rational" in plan.families
        if plan.size is Size.ORDER:
            first = plan.max_order + 1 if has_rational else target.least_order
            return optima(target, range(first, MAX_ORDER + 1), self.rational, label=_LOOKING)
        costs = range(plan.most + 1 if has_rational else 1, plan.most + _FURTHER_COSTS + 1)
        return (optimum for _, optimum in self._by_cost.optima(costs, _LOOKING))

    def _rational_optima(self, known: Sequence[Filter]) -> Iterator[Optimum]:
        """Yield each optimum. If none meets the limits, the last one at least keeps the signal."""
        plan, has_answer = self._plan, False
        sized: Iterable[tuple[int, Optimum]]
        if plan.size is Size.ORDER:
            orders = range(plan.target.least_order, (last := plan.rational_order) + 1)
            sized = ((x.order, x) for x in self._solved or optima(plan.target, orders, known=known))
        else:
            sized = self._by_cost.optima(range(1, (last := plan.most) + 1))
        for size, optimum in sized:
            if size == last and not has_answer:
                optimum = keeping_signal(optimum, known)
            has_answer |= optimum.meets_limits
            yield optimum

    def _until_enough(self, found: Iterable[Optimum]) -> Iterator[Optimum]:
        """Stop after the size at which the error is enough for the plan, or down to rounding."""
        plan = self._plan
        enough = max(plan.enough, close_enough(plan.target))
        for optimum in found:
            yield optimum
            if optimum.design and optimum.meets_limits and optimum.merit[1] <= enough:
                self.most = min(self.most, plan.size.of(optimum.design))
                return
