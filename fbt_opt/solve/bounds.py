"""What is proved: an error that no filter of an order, a structure or a cost gets below."""

import math
from collections.abc import Sequence
from dataclasses import replace

from fbt_opt.designs.design import Design
from fbt_opt.designs.scored_filter import error_of
from fbt_opt.designs.size import Size
from fbt_opt.families import FIR
from fbt_opt.model.filter import degrees_of
from fbt_opt.model.taps import MAX_TAPS
from fbt_opt.objective.metrics import METRICS
from fbt_opt.solve import minimax
from fbt_opt.solve.continuation import fir_size
from fbt_opt.solve.convex import minimax_fit
from fbt_opt.solve.degrees import fixed_multiplies
from fbt_opt.solve.dense_check import DenseCheck
from fbt_opt.solve.goal import Goal
from fbt_opt.solve.linear_phase import counts_up_to, dc_zero_count
from fbt_opt.solve.linear_phase_bound import taps_bound
from fbt_opt.solve.optimum import Optimum
from fbt_opt.targets import without_cost_limit
from fbt_opt.targets.target import Target

# A proof about a cost is not tried where it would need more free roots than this.
_MOST_ROOTS = 32


class Bounds:
    """Each bound is proved when first asked for, which the `solved` optima make quicker.

    `size` is what `above` counts. With `only_fir`, it speaks of linear-phase FIR filters alone.
    No proof by order is tried above `highest_order`.
    """

    def __init__(
        self,
        target: Target,
        solved: Sequence[Optimum] = (),
        size: Size = Size.ORDER,
        only_fir: bool = False,
        highest_order: float = math.inf,
    ) -> None:
        self.target, self.size, self.only_fir = without_cost_limit(target), size, only_fir
        self._highest_order = highest_order
        self._fits = {
            optimum.goal.counts: optimum.convex.minimax_fit
            for optimum in solved
            if optimum.goal.target is self.target and not optimum.goal.fixed_zeros
        }
        self._proved: dict[Goal, float | None] = {}

    @property
    def conditions(self) -> list[str]:
        """What `above` assumes of a filter besides its size, each as a noun phrase."""
        kind = "antisymmetric" if self.target.dc_order % 2 else "symmetric"
        own = [f"{kind} taps that are run folded"] if self.only_fir else []
        return [*own, *self.target.bound_conditions]

    def above(self, size: int, least: float) -> float | None:
        """Return a bound of `least` or more for all filters up to this size, if one is proved."""
        if self.only_fir:
            bound = self._of_fir(size)
        elif self.size is Size.ORDER:
            bound = self._of_order(size)
        else:
            bound = self._of_cost(size, least)
        return bound if bound and bound >= least else None

    def attached(self, design: Design, order: int | None = None) -> Design:
        """Return the design with the bound of its structure, or of its own or a higher `order`.

        At rounding level, its score may be below that bound, and it then gets none.
        """
        target = self.target
        if "taps" in design.params:
            bound = taps_bound(target, design.order + 1)
        elif "zeros" in design.params:
            total, pairs = degrees_of(design.filter), len(target.all_pass)
            zeros = total["zeros"] - len(target.fixed_zeros) - pairs
            poles = total["poles"] - len(target.fixed_poles) - pairs
            bound = (
                self._of(Goal.of_degrees(target, zeros, poles)) if min(zeros, poles) >= 0 else None
            )
        else:
            bound = self._of_order(order or design.order)
        return replace(design, lower_bound=bound if bound and bound <= error_of(design) else None)

    def _of_order(self, order: int) -> float | None:
        is_tried = self.target.least_order <= order <= self._highest_order
        return self._of(Goal(self.target, order)) if is_tried else None

    def _of(self, goal: Goal) -> float | None:
        if goal not in self._proved:
            fit = self._fit(goal)
            self._proved[goal] = (
                minimax.lower_bound(goal, fit.ratio.poles, fit.error) if fit else None
            )
        return self._proved[goal]

    def _fit(self, goal: Goal) -> DenseCheck | None:
        if goal.metric.has_bound and self._fits.get(goal.counts) is None:
            zeros, poles = goal.counts
            self._fits[goal.counts] = minimax_fit(goal, self._fits.get((zeros - 1, poles - 1)))
        return self._fits[goal.counts] if goal.metric.has_bound else None

    def _of_cost(self, multiplies: int, least: float) -> float | None:
        """Return the least bound of all the largest pairs of degrees that the cost allows.

        Only a full band rules out zeros on the circle. On any other, a filter may have any number
        of them at DC or Nyquist for no multiply, so no pair of degrees is the largest.
        """
        target, spare = self.target, multiplies - fixed_multiplies(self.target)
        is_full = (target.low, target.high, target.floor) == (0, math.pi, -math.inf)
        if not (is_full and METRICS[target.metric].has_bound and 0 <= spare <= _MOST_ROOTS):
            return None
        has_fir = (
            FIR in target.families
            and fir_size(target, self.size, dc_zero_count(target) + 1) <= multiplies
        )
        bounds = [self._of_fir(multiplies) or 0.0] if has_fir else [math.inf]
        # Degrees that are about equal are the likeliest to reach the error, so they go first.
        for poles in sorted(range(spare + 1), key=lambda count: abs(2 * count - spare)):
            if min(bounds) < least:
                return None
            bounds.append(self._of(Goal.of_degrees(target, spare - poles, poles)) or 0.0)
        return min(bounds)

    def _of_fir(self, size: int) -> float | None:
        """Return the least bound of the longest odd and even lengths up to this size."""
        target = self.target
        counts = counts_up_to(target, MAX_TAPS + 2)
        longest = [n for n in counts if fir_size(target, self.size, n) <= size][-2:]
        return min((taps_bound(target, count) or 0.0 for count in longest), default=None)
