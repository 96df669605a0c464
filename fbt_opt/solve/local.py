"""The search for the best cascade where the problem is not convex: where poles or phase count."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from fbt_opt.families.rational import Cascade, within_radius
from fbt_opt.solve import starts
from fbt_opt.solve.complex_fit import fits_over_delays
from fbt_opt.solve.goal import Goal
from fbt_opt.solve.problem import Problem
from fbt_opt.solve.refine import Solution, refine
from fbt_opt.solve.starts import Roots


class _Stage(NamedTuple):
    """The best `kept` solutions whose error is within `factor` of the leader's are refined."""

    kept: int
    factor: float
    rounds: int
    iterations: int


_STAGES = (_Stage(10, 30, 1, 50), _Stage(4, 3, 2, 80), _Stage(2, 1.3, 6, 150))
# A run that was cut short has often just overstepped a limit, so it is ranked with this penalty.
_LENIENT_PENALTY = 10.0
# Merits this close belong to the same local optimum.
SAME_MERIT = 1e-3
# A violation that is no more than the solver's own tolerance.
_MET = 1e-5
_BEST_FITS = 3
_WELL_OUTSIDE = 1.5
_PENALTY_RISES = (20, 400)


def search(
    problem: Problem, convex: Sequence[Roots], lower: Sequence[Roots]
) -> tuple[Problem, list[Solution]]:
    """Return the problem with its final penalty weight, and the best few solutions, best first.

    `convex` holds optima that ignore the pole and phase limits, and `lower` good designs of this or
    a lower order.
    """
    goal = problem.sampled.goal
    # The fits are the likeliest to win, so they go first, and the other starts end sooner.
    fits = []
    if convex and problem.minds_phase:
        least_delay = problem.delay(Cascade.from_roots(*convex[0]))
        fits = [fit.roots for fit in fits_over_delays(goal, convex[0], least_delay)]
    if (
        fits
        and goal.metric.minds_phase
        and not any(x.is_option for x in goal.target.aimed_constraints)
    ):
        best = _from_complex_fits(problem, fits, lower)
    elif problem.minds_phase and not goal.metric.minds_phase:
        best = _under_phase_limit(problem, [*fits, *convex, *_extended(lower, goal)])
    else:
        pool = [*fits, *convex, *_extended(lower, goal)] or starts.low_pass_family(goal)
        best = survivors(problem, attempt(problem, pool))
    return _with_raised_penalty(problem, best, lower)


def _with_raised_penalty(
    problem: Problem, best: list[Solution], lower: Sequence[Roots]
) -> tuple[Problem, list[Solution]]:
    """While the best solution misses a limit, search again under a heavier penalty."""
    goal, raised = problem.sampled.goal, problem
    for factor in _PENALTY_RISES:
        if best[0].violation <= _MET:
            break
        raised = replace(problem, penalty=factor * problem.penalty)
        pool = [*(solution.cascade.roots() for solution in best), *_extended(lower, goal)]
        best = survivors(raised, attempt(raised, pool))
    return raised, best


def _from_complex_fits(
    problem: Problem, fits: Sequence[Roots], lower: Sequence[Roots]
) -> list[Solution]:
    """With no limits, each fit has all but solved the problem, so few starts are needed."""
    goal = problem.sampled.goal
    grown = [roots for base in lower[:2] for roots in islice(starts.extended(base, goal), 1)]
    return survivors(problem, _distinct(attempt(problem, [*fits[:_BEST_FITS], *grown]))[:2])


def _under_phase_limit(problem: Problem, pool: Sequence[Roots]) -> list[Solution]:
    """Mirroring a zero changes only the phase, so the best are tried again with some mirrored."""
    goal = problem.sampled.goal
    pool = [*pool, *starts.linear_phase(goal), *starts.low_pass_family(goal)]
    best = survivors(problem, attempt(problem, pool))
    mirrored = [roots for solution in best for roots in starts.mirrored(solution.cascade.roots())]
    return _distinct(best + survivors(problem, attempt(problem, mirrored, best[0].merit)))[:2]


def _extended(lower: Sequence[Roots], goal: Goal) -> list[Roots]:
    return [roots for base in lower for roots in starts.extended(base, goal)]


def attempt(problem: Problem, pool: Iterable[Roots], rival: float = math.inf) -> list[Solution]:
    """Refine each start briefly, while it may yet beat those before it and the merit `rival`."""
    radius, cascades = problem.sampled.goal.target.radius, []
    for zeros, poles in pool:
        # A zero outside the circle only adds delay, unless it is there to straighten the phase.
        kept = zeros if problem.minds_phase else within_radius(zeros, 1)
        cascades.append(problem.cascade(kept, within_radius(poles, radius)))
    return _raced(problem, cascades, 1, 25, rival)


def _raced(
    problem: Problem, cascades: list[Cascade], rounds: int, iterations: int, rival: float = math.inf
) -> list[Solution]:
    """Refine each cascade in turn, with the best so far as its rival."""
    solutions = []
    for cascade in cascades:
        solutions.append(refine(problem, cascade, rounds, SAME_MERIT, iterations, rival))
        rival = min(rival, solutions[-1].merit)
    return solutions


def survivors(problem: Problem, solutions: list[Solution]) -> list[Solution]:
    """Refine ever fewer of the solutions ever further; return the last few, best first."""
    for count, factor, rounds, iterations in _STAGES:
        ranked = _distinct(solutions)
        within_reach = [s for s in ranked if math.log(s.error / factor) <= ranked[0].merit]
        within_reach.sort(key=lambda s: math.log(s.error) + _LENIENT_PENALTY * s.violation)
        kept = ranked[:1] + within_reach[:count]
        if rounds == 1 and problem.minds_phase:
            # Starts with more delay converge more slowly, so also keep the best for each count
            # of zeros outside the circle.
            kept += {_outside_zeros(s): s for s in reversed(within_reach)}.values()
        solutions = _raced(problem, [s.cascade for s in _distinct(kept)], rounds, iterations)
    return _distinct(solutions)[:2]


def polish(goal: Goal, penalty: float, solution: Solution) -> Solution:
    """Refine to full accuracy, on grids that follow the peaks of the solution's errors."""
    merit = np.inf
    for _ in range(4):
        problem = replace(Problem.following(goal, solution.cascade), penalty=penalty)
        solution = refine(problem, solution.cascade, 4, tolerance=1e-6)
        if abs(solution.merit - merit) < 1e-4:
            break
        merit = solution.merit
    return solution


def _outside_zeros(solution: Solution) -> tuple[int, int]:
    """Count the zeros well outside the circle, to the right of it and to the left."""
    zeros = solution.cascade.roots()[0]
    outside = zeros[np.abs(zeros) > _WELL_OUTSIDE]
    return int((outside.real > 0).sum()), int((outside.real <= 0).sum())


def _distinct(solutions: list[Solution]) -> list[Solution]:
    """Return the solutions from best to worst, less those that repeat the one before."""
    ranked = sorted(solutions, key=lambda solution: solution.merit)
    return ranked[:1] + [b for a, b in pairwise(ranked) if b.merit - a.merit > SAME_MERIT]
