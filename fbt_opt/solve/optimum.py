"""The best filter of one order, or of two given degrees.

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
from fbt_opt.designs.scored_filter import error_of
from fbt_opt.families.rational import Cascade, within_radius
from fbt_opt.model.arrays import Complexes
from fbt_opt.model.errors import InputError
from fbt_opt.model.filter import Filter, degrees_of
from fbt_opt.model.limits import Imposed
from fbt_opt.model.scores import Trait
from fbt_opt.objective.constraints import max_useful_error, may_lose_signal, worst_violation
from fbt_opt.objective.decibels import is_safe
from fbt_opt.objective.precise import PreciseScores
from fbt_opt.objective.scoring import solved_design
from fbt_opt.solve import local
from fbt_opt.solve.assembly import assembled, free_roots
from fbt_opt.solve.convex import GRID_VIOLATION, ConvexOptimum, convex_from_roots, convex_optimum
from fbt_opt.solve.fixed_poles import with_poles_at_limit
from fbt_opt.solve.goal import Goal
from fbt_opt.solve.problem import Problem
from fbt_opt.solve.refine import Solution
from fbt_opt.solve.starts import Roots
from fbt_opt.targets.target import Target

_MOST_TIGHTENINGS = 4
# With zeros fixed on the circle, the rest is solved to within this fraction of its optimum.
_RESOLVED = 1e-4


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
        design = solved_design(self.filter, self.goal.target)
        if design is None or self.goal.degrees is None:
            return design
        return replace(design, params={**degrees_of(design.filter), **design.params})

    @property
    def meets_limits(self) -> bool:
        """Whether there is a design, and it may be delivered."""
        return self.merit[0] == 0

    @cached_property
    def merit(self) -> tuple[float, float]:
        """How far the design is past its limits, and then its error. Lower is better."""
        design, target = self.design, self.goal.target
        if design is None:
            return math.inf, math.inf
        if Trait.POWER_OF_S in target.traits:
            return worst_violation(design, target), error_of(design)
        # A conversion has no limits among its scores, and may have poles on the circle.
        return 0 if is_safe(design.filter, target) else 1, error_of(design)


def solve_order(goal: Goal, below: Optimum | None, known: Sequence[Filter] = ()) -> Optimum:
    """Return the optimum. Any `known` filters of its order are starts for a local search."""
    convex = convex_optimum(goal, below.convex if below else ConvexOptimum())
    found = from_convex(goal, convex, below, known)
    notched = goal.target.with_notches
    if notched is None or notched.least_order > goal.order:
        return found
    rival = solve_order(replace(goal, target=notched), None, known)
    return replace(found, filter=rival.filter) if rival.merit < found.merit else found


def from_convex(
    goal: Goal, convex: ConvexOptimum, below: Optimum | None, known: Sequence[Filter] = ()
) -> Optimum:
    """Do as `solve_order` does, once the convex problem is solved."""
    target = goal.target
    roots, filt = _factored(goal, convex)
    found = Optimum(goal, filt, convex, below, starts=() if roots is None else (roots,))
    if convex.best is None or roots is None or filt is None:
        return _searched(found, known)
    if may_lose_signal(target) and convex.best.error > max_useful_error(target):
        return replace(found, starts=(), loses_signal=True)
    return _within_limits(found) if _is_optimal(found) else _searched(found, known)


def with_circle_zeros(goal: Goal, free: Optimum, on_circle: Complexes, others: Roots) -> Optimum:
    """Return the optimum with zeros `on_circle`, starting from the `others` of a `free` optimum."""
    if free.convex.best is not None and not free.is_local:
        goal = replace(goal, fixed_zeros=tuple(on_circle))
        guess = (free.convex.minimax_fit or free.convex.best).error
        best = convex_from_roots(goal, others, guess, _RESOLVED)
        convex = ConvexOptimum(best, best if goal.metric.minimax else None)
        roots, filt = _factored(goal, convex)
        found = Optimum(goal, filt, convex, None, starts=() if roots is None else (roots,))
        if _is_optimal(found):
            return _within_limits(found)
    goal = replace(goal, fixed_zeros=(), holds_circle_zeros=True)
    problem = Problem.around(goal, others[1])
    start = np.append(others[0], on_circle), others[1]
    leader = local.survivors(problem, local.attempt(problem, [start]))[0]
    return _polished(Optimum(goal, None, ConvexOptimum(), None), problem, leader)


def _is_optimal(found: Optimum) -> bool:
    """Return whether a convex optimum also meets the limits that its solver cannot see."""
    best, target = found.convex.best, found.goal.target
    if best is None or found.filter is None or best.violation or found.goal.metric.minds_phase:
        return False
    is_within_radius = np.abs(found.starts[0][1]).max(initial=0) <= target.radius
    return is_within_radius and _violation(found.filter, target) < GRID_VIOLATION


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
    (found,) = local.attempt(problem, [roots], leader.merit)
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
        if not target.aimed_constraints:
            # The radius is then only the solver's own, and is not worth a wide search.
            convex, lower = [moved], []
    nearby = [
        free_roots(filt, target)
        for filt in known
        if filt.order == goal.order and not len(target.all_pass) and goal.degrees is None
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
    zeros = np.append(zeros, goal.fixed_zeros)
    at_dc += float(np.log(np.abs(1 - np.array(goal.fixed_zeros))).sum())
    filt = assembled(goal.target, zeros, poles, at_dc)
    return None if filt is None else (zeros, poles), filt


def _cascade_filter(goal: Goal, cascade: Cascade) -> Filter | None:
    return assembled(goal.target, *cascade.roots(), float(cascade.x[0]))
