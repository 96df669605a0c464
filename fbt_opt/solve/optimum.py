"""The best filter of one order.

The convex solver goes first. If its answer also meets the limits that it cannot see, on the poles
and the phase, that is the optimum. Otherwise it is a start for the local search.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fbt_opt.designs.design import Design
from fbt_opt.families.rational import Cascade, within_radius
from fbt_opt.model.errors import InputError
from fbt_opt.model.filter import Filter
from fbt_opt.model.limits import Imposed
from fbt_opt.objective.constraints import max_useful_error, may_lose_signal, worst_violation
from fbt_opt.objective.precise import PreciseScores
from fbt_opt.objective.scoring import rational_design
from fbt_opt.solve import local
from fbt_opt.solve.assembly import assembled, free_roots
from fbt_opt.solve.convex import GRID_VIOLATION, ConvexOptimum, convex_optimum
from fbt_opt.solve.fixed_poles import with_poles_at_limit
from fbt_opt.solve.goal import Goal
from fbt_opt.solve.problem import Problem
from fbt_opt.solve.refine import Solution
from fbt_opt.solve.starts import Roots
from fbt_opt.targets.target import Target

_MOST_TIGHTENINGS = 4


@dataclass(frozen=True, eq=False)
class Optimum:
    """What was found for `goal`, with all that the next order or a further start needs."""

    goal: Goal
    #: The filter at T = 1, or None if double precision cannot hold it.
    filter: Filter | None
    convex: ConvexOptimum
    #: The optimum of the order below, if that was solved.
    below: Optimum | None
    #: The free roots of the best few filters, from which higher orders start.
    starts: tuple[Roots, ...] = ()
    #: If a local search was needed: its problem, and its best solution before the polish.
    search: tuple[Problem, Solution] | None = None
    #: Whether the filter meets its limits only by losing the signal.
    loses_signal: bool = False

    @property
    def order(self) -> int:
        """The order that was allowed."""
        return self.goal.order

    @property
    def is_local(self) -> bool:
        """Whether it comes from a local search, so that more starts may find a better filter."""
        return self.search is not None

    @cached_property
    def design(self) -> Design | None:
        """The filter in the target's units, with its best gain and its scores."""
        return rational_design(self.filter, self.goal.target)

    @property
    def meets_limits(self) -> bool:
        """Whether there is a design, and it may be delivered."""
        return self.design is not None and worst_violation(self.design, self.goal.target) == 0


def solve_order(goal: Goal, below: Optimum | None, known: Sequence[Filter] = ()) -> Optimum:
    """Return the optimum. Any `known` filters of its order are starts for a local search."""
    target = goal.target
    convex = convex_optimum(goal, below.convex if below else ConvexOptimum())
    roots, filt = _factored(goal, convex)
    found = Optimum(goal, filt, convex, below, starts=() if roots is None else (roots,))
    if convex.best is None or roots is None or filt is None:
        return _searched(found, known)
    if may_lose_signal(target) and convex.best.error > max_useful_error(target):
        return replace(found, starts=(), loses_signal=True)
    is_within_radius = np.abs(roots[1]).max(initial=0) <= target.radius
    is_optimal = is_within_radius and not convex.best.violation and not goal.metric.minds_phase
    if is_optimal and _violation(filt, target) < GRID_VIOLATION:
        return _within_limits(found)
    return _searched(found, known)


def keeping_signal(optimum: Optimum, known: Sequence[Filter] = ()) -> Optimum:
    """For a filter that loses the signal, return the nearest to the limits that keeps it."""
    if not optimum.loses_signal:
        return optimum
    roots = _factored(optimum.goal, optimum.convex)[0]
    assert roots is not None
    return _searched(replace(optimum, starts=(roots,), loses_signal=False), known)


def from_start(optimum: Optimum, roots: Roots) -> Optimum:
    """Return what one more start of the local search leads to, which may be a worse filter."""
    assert optimum.search is not None
    problem, leader = optimum.search
    (found,) = local.attempt(problem, [roots])
    if found.merit < leader.merit - local.SAME_MERIT:
        return _polished(optimum, problem, local.survivors(problem, [found])[0])
    return replace(optimum, filter=_cascade_filter(optimum.goal, found.cascade))


def start_filter(goal: Goal, roots: Roots) -> Filter | None:
    """Return the filter with these free roots as they are, and a gain that suits the band."""
    return _cascade_filter(goal, Problem.around(goal, roots[1]).cascade(*roots))


def _searched(optimum: Optimum, known: Sequence[Filter]) -> Optimum:
    """Search locally, from the convex optimum in `starts`, from lower orders and from `known`."""
    goal, target = optimum.goal, optimum.goal.target
    convex = list(optimum.starts)
    lower = list(_lower_starts(optimum.below))
    if convex and not goal.metric.minds_phase and (moved := with_poles_at_limit(goal, convex[0])):
        convex.insert(0, moved)
        if not target.constraints:
            # The radius is then only the solver's own, and is not worth a wide search.
            convex, lower = [moved], []
    nearby = [
        free_roots(filt, target)
        for filt in known
        if filt.order == goal.order and not len(target.all_pass)
    ]
    poles = convex[0][1] if convex else np.empty(0, complex)
    start = Problem.around(goal, within_radius(poles, target.radius))
    problem, best = local.search(start, convex, nearby + lower)
    starts = tuple(solution.cascade.roots() for solution in best)
    return _polished(replace(optimum, starts=starts), problem, best[0])


def _lower_starts(below: Optimum | None) -> tuple[Roots, ...]:
    """Return the starts of the two orders below: the next root may be real, or one of a pair."""
    if below is None:
        return ()
    return below.starts + (below.below.starts if below.below else ())


def _within_limits(optimum: Optimum) -> Optimum:
    """Solve the convex problem again while the precise scores show a limit just missed."""
    goal = optimum.goal
    for _ in range(_MOST_TIGHTENINGS):
        if (tighter := _tightened(goal, optimum.filter)) is None:
            break
        goal, convex = tighter, convex_optimum(tighter, optimum.convex)
        if (filt := _factored(goal, convex)[1]) is not None:
            optimum = replace(optimum, filter=filt, convex=convex)
    return optimum


def _polished(optimum: Optimum, problem: Problem, leader: Solution) -> Optimum:
    """Polish the leader, and do so again while the precise scores show a limit just missed."""
    goal, solution, filt = optimum.goal, leader, None
    for _ in range(1 + _MOST_TIGHTENINGS):
        solution = local.polish(goal, problem.penalty, solution)
        filt = _cascade_filter(goal, solution.cascade) or filt
        if (tighter := _tightened(goal, filt)) is None:
            break
        goal = tighter
    return replace(optimum, filter=filt, search=(problem, leader))


def _tightened(goal: Goal, filt: Filter | None) -> Goal | None:
    """Return the goal with a wider margin, if `filt` misses a limit between the grid's points."""
    if filt is None or not 0 < (violation := _violation(filt, goal.target)) < GRID_VIOLATION:
        return None
    return replace(goal, margin=2 * goal.margin + violation)


def _violation(filt: Filter, target: Target) -> float:
    """Return how far the precise scores are past the worst limit that is imposed on a grid."""
    sampled = target.imposed(*set(Imposed) - {Imposed.BY_POLE_RADIUS, Imposed.BY_SELECTION})
    try:
        scores = PreciseScores(filt, target)
        return max((float(x.violation(scores[x.score])) for x in sampled), default=0.0)
    except (InputError, ArithmeticError):
        return math.inf


def _factored(goal: Goal, convex: ConvexOptimum) -> tuple[Roots | None, Filter | None]:
    """Return the free roots and the whole filter, or neither if a double cannot hold them."""
    if convex.best is None:
        return None, None
    try:
        zeros, poles, at_dc = convex.best.ratio.factored(goal)
    except InputError:
        return None, None
    filt = assembled(goal.target, zeros, poles, at_dc)
    return None if filt is None else (zeros, poles), filt


def _cascade_filter(goal: Goal, cascade: Cascade) -> Filter | None:
    return assembled(goal.target, *cascade.roots(), float(cascade.x[0]))
