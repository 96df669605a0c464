"""The best filter of each order for one target, each order starting from the one below.

The convex solver goes first. If its answer also meets the limits that it cannot see, on the poles
and the phase, that is the optimum. Otherwise it is the start for local refinement.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from fbt_opt.families.rational import Cascade, within_radius
from fbt_opt.model.arrays import Complexes
from fbt_opt.model.errors import InputError
from fbt_opt.model.filter import Filter
from fbt_opt.objective.limits import full_scale, trades_signal, useful_error
from fbt_opt.objective.metrics import GOOD_ENOUGH
from fbt_opt.objective.precise import score
from fbt_opt.solve import local
from fbt_opt.solve.assembly import free_roots, whole_filter
from fbt_opt.solve.dense_check import DenseCheck
from fbt_opt.solve.descent import descend
from fbt_opt.solve.fixed_poles import with_poles_at_limit
from fbt_opt.solve.goal import Goal
from fbt_opt.solve.minimax import lower_bound, minimax
from fbt_opt.solve.problem import Problem
from fbt_opt.solve.ratio import Ratio
from fbt_opt.solve.refine import Solution
from fbt_opt.solve.starts import Roots, low_pass
from fbt_opt.targets.target import Target

_WORTHWHILE = 1e-3
# One more order usually lowers the error by more than this factor.
_GAIN_PER_ORDER = 8
# A fit with more relative error than this has given up the signal, and is no start for the next.
_USABLE = 0.5
# A design this accurate has the shape of the next order's, and is a better start than a fresh fit.
_CLOSE = 0.01
# One more order that leaves this share of the error may have stalled.
_STALLED = 0.7
# A miss of a limit that is small enough to blame on the grid.
_GRID_VIOLATION = 1e-2


class Ladder:
    """Solves one target at rising orders."""

    def __init__(self, target: Target) -> None:
        self.target = target
        self._bounds: dict[int, float | None] = {}
        self._fits: dict[int, DenseCheck] = {}
        self._descents: dict[int, DenseCheck] = {}
        self._leaders: dict[int, list[Roots]] = {}
        self._searches: dict[int, tuple[Problem, Solution]] = {}

    @property
    def local_orders(self) -> list[int]:
        """The orders at which the convex optimum broke a limit, so that more starts may pay."""
        return list(self._searches)

    def solve(
        self, order: int, known: Iterable[Filter] = (), insist: bool = False
    ) -> Filter | None:
        """Return the best filter of `order` at T = 1, or None if double precision cannot hold it.

        Any `known` filters of that order serve as starts for a local search. An order that can
        meet the limits only by giving up the signal is left at that, unless `insist` asks for the
        filter that keeps the signal and comes nearest to the limits.
        """
        goal, target = Goal(self.target, order), self.target
        found, convex = self._convex(goal), []
        if found is not None and (filt := self._factored(goal, found)) is not None:
            hopeless = trades_signal(target) and found.error > useful_error(target)
            if hopeless and not insist:
                return filt
            convex.append(found.ratio.factored(goal)[:2])
            inside = np.abs(convex[0][1]).max(initial=0) <= target.radius
            is_exact = inside and not (hopeless or found.violation or goal.metric.minds_phase)
            if is_exact and self._violation(filt) < _GRID_VIOLATION:
                self._leaders[order] = convex
                return self._within_limits(goal, filt, self._convex_filter)

        if (
            convex
            and not goal.metric.minds_phase
            and (fixed_poles := with_poles_at_limit(goal, convex[0])) is not None
        ):
            convex.insert(0, fixed_poles)
        lower = [roots for n in (order - 1, order - 2) for roots in self._leaders.get(n, [])]
        if len(convex) > 1 and not (target.limits or goal.metric.minds_phase):
            # The radius is then only the solver's own, and is not worth a wide search.
            convex, lower = convex[:1], []
        nearby = [
            free_roots(filt, target)
            for filt in known
            if filt.order == order and not len(target.all_pass)
        ]
        poles = convex[0][1] if convex else np.empty(0, complex)
        start = Problem.around(goal, within_radius(poles, target.radius))
        problem, elite = local.search(start, convex, nearby + lower)
        self._leaders[order] = [solution.cascade.roots() for solution in elite]
        return self._finished(problem, elite[0])

    def try_start(self, order: int, roots: Roots) -> Filter | None:
        """Return the filter that one more start leads to. It is refined only where that may pay."""
        if order not in self._searches:
            problem = Problem.around(Goal(self.target, order), roots[1])
            return self._assembled(*_parts(problem.cascade(*roots)))
        problem, leader = self._searches[order]
        (found,) = local.attempt(problem, [roots])
        if found.merit < leader.merit - local.SAME_MERIT:
            return self._finished(problem, local.survivors(problem, [found])[0])
        return self._assembled(*_parts(found.cascade))

    def lower_bound(self, order: int) -> float | None:
        """Return a minimax error that no filter of `order` can reach, where that can be proved."""
        goal = Goal(self.target, order)
        if not goal.metric.minimax or goal.metric.minds_phase or order < self.target.least_order:
            return None
        if order not in self._bounds:
            fit = self._fit(goal)
            self._bounds[order] = (
                None if fit is None else lower_bound(self.target, order, fit.ratio.poles, fit.error)
            )
        return self._bounds[order]

    def _fit(self, goal: Goal) -> DenseCheck | None:
        if goal.order not in self._fits or goal != Goal(self.target, goal.order):
            poles = np.exp(self.target.free_poles)[: goal.counts[1]]
            guess = float(goal.metric.residual(0.01))
            below = self._fits.get(goal.order) or self._fits.get(goal.order - 1)
            if below and below.violation == 0 and goal.metric.log_ratio(below.error) < _USABLE / 2:
                poles, guess = below.ratio.poles, below.error / _GAIN_PER_ORDER
            # For E or a complex fit it is only a start.
            is_final = goal.metric.minimax and not goal.metric.minds_phase
            if (fit := minimax(goal, poles, guess, 2e-5 if is_final else 1e-2)) is None:
                return None
            self._fits[goal.order] = self._floored(goal, fit)
        return self._fits[goal.order]

    def _floored(self, goal: Goal, fit: DenseCheck) -> DenseCheck:
        """Stop following the target under its floor, if that costs accuracy which is scored."""
        target, enough = self.target, float(goal.metric.residual(GOOD_ENOUGH))
        if (
            goal.metric.minds_phase
            or fit.error < enough
            or target.log_magnitude(target.grid(0.3)).min() >= target.floor
        ):
            return fit
        freed = minimax(
            replace(goal, floored=True),
            fit.ratio.poles,
            fit.error / _GAIN_PER_ORDER,
            enough=enough,
        )
        if freed is None or freed.violation > 0 or freed.error > fit.error * (1 - _WORTHWHILE):
            return fit
        return freed if np.abs(freed.ratio.poles).max(initial=0) < target.radius else fit

    def _convex(self, goal: Goal) -> DenseCheck | None:
        """Return the optimum under the gain and noise limits. An RMS error is not convex."""
        if goal.metric.is_rms:
            return None
        limits_noise = self.target.bound_on("noise_gain") is not None
        if goal.metric.minimax and not limits_noise:
            return self._fit(goal)
        below = self._descents.get(goal.order) or self._descents.get(goal.order - 1)
        share = below.error / full_scale(self.target) if below and below.violation == 0 else 1.0
        if below and share < (_USABLE / 2 if limits_noise else _CLOSE):
            start = below.ratio
        elif limits_noise:
            start = Ratio.of_roots(goal, *low_pass(goal, cutoff=1.1, damping=0.7, notches=0))
        elif (fit := self._fit(goal)) is not None:
            start = fit.ratio
        else:
            return None
        found = descend(goal, start)
        if limits_noise and below and found.error > _STALLED * below.error:
            # The order below is a saddle point here, which a descent may not leave.
            fresh = Ratio.of_roots(goal, *low_pass(goal, cutoff=1.1, damping=0.7, notches=0))
            found = min(
                found, descend(goal, fresh), key=lambda x: (x.violation > _GRID_VIOLATION, x.merit)
            )
        self._descents[goal.order] = found
        return found

    def _convex_filter(self, goal: Goal) -> Filter | None:
        found = self._convex(goal)
        return None if found is None else self._factored(goal, found)

    def _factored(self, goal: Goal, found: DenseCheck) -> Filter | None:
        try:
            return self._assembled(*found.ratio.factored(goal))
        except InputError:
            return None

    def _assembled(
        self, zeros: Complexes, poles: Complexes, dc_log_magnitude: float
    ) -> Filter | None:
        if self.target.fixes_dc_gain:
            dc_log_magnitude = float(self.target.free_log_magnitude(np.zeros(1))[0])
        try:
            return whole_filter(self.target, zeros, poles, dc_log_magnitude)
        except (InputError, OverflowError):
            return None

    def _finished(self, problem: Problem, leader: Solution) -> Filter | None:
        goal = problem.sampled.goal
        self._searches[goal.order] = problem, leader

        def polished(tightened: Goal) -> Filter | None:
            nonlocal leader
            leader = local.polish(replace(problem, sampled=tightened.on(np.empty(0))), leader)
            return self._assembled(*_parts(leader.cascade))

        return self._within_limits(goal, polished(goal), polished)

    def _within_limits(
        self, goal: Goal, filt: Filter | None, solve: Callable[[Goal], Filter | None]
    ) -> Filter | None:
        """Solve again with wider margins while the precise scores show a limit just missed."""
        for _ in range(4):
            if filt is None or not 0 < (violation := self._violation(filt)) < _GRID_VIOLATION:
                break
            goal = replace(goal, margin=2 * goal.margin + violation)
            filt = solve(goal) or filt
        return filt

    def _violation(self, filt: Filter) -> float:
        """Return how far the precise scores are past the worst limit, but for the pole radius."""
        limits = [limit for limit in self.target.limits if limit.score != "pole_radius"]
        try:
            scores = score(filt, self.target, [limit.score for limit in limits])
        except (InputError, ArithmeticError):
            return math.inf
        return max((float(limit.violation(scores[limit.score])) for limit in limits), default=0.0)


def _parts(cascade: Cascade) -> tuple[Complexes, Complexes, float]:
    return (*cascade.roots(), float(cascade.x[0]))
