"""The search for the best cascade where the problem is not convex: where poles or phase count."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import islice, pairwise

import numpy as np

from fbt_opt.families.rational import Cascade, within_radius
from fbt_opt.solve import starts
from fbt_opt.solve.complex_fit import fits_over_delays
from fbt_opt.solve.problem import Problem
from fbt_opt.solve.refine import Solution, refine
from fbt_opt.solve.starts import Roots

# For each stage of refinement: how many solutions go on to it, by what factor they may trail the
# leader, and the rounds and iterations that they get.
_STAGES = ((10, 30, 1, 50), (4, 3, 2, 80), (2, 1.3, 6, 150))
# A run that was cut short has often just overstepped a limit, so it is ranked with this penalty.
_LENIENT_PENALTY = 10.0
# Merits this close belong to the same local optimum.
SAME_MERIT = 1e-3
# An excess that is no more than the solver's own tolerance.
_MET = 1e-5
_BEST_FITS = 3
_WELL_OUTSIDE = 1.5
_PENALTY_RISES = (20, 400)


def search(
    problem: Problem, convex: Sequence[Roots], lower: Sequence[Roots]
) -> tuple[Problem, list[Solution]]:
    """Return the best few solutions, best first, and the problem with the penalty that they took.

    `convex` holds optima that ignore the pole and phase limits, and `lower` good designs of this or
    a lower order.
    """
    goal = problem.sampled.goal
    pool = [*convex, *(roots for base in lower for roots in starts.extended(base, goal))]
    is_limited = problem.minds_phase and not goal.metric.minds_phase
    fits = []
    if convex and problem.minds_phase:
        fits = fits_over_delays(goal, convex[0], problem.delay(Cascade.from_roots(*convex[0])))
    if fits and not is_limited and not any(limit.is_option for limit in goal.target.limits):
        # Each fit has all but solved this very problem, so few starts are needed.
        pool = [fit.roots for fit in fits[:_BEST_FITS]]
        pool += [roots for base in lower[:2] for roots in islice(starts.extended(base, goal), 1)]
        elite = survivors(problem, _distinct(attempt(problem, pool))[:2])
    else:
        pool += [fit.roots for fit in fits]
        if is_limited:
            pool += starts.linear_phase(goal)
        if is_limited or not pool:
            pool += starts.low_pass_family(goal)
        elite = survivors(problem, attempt(problem, pool))
    if is_limited:
        mirrored = [r for solution in elite for r in starts.mirrored(solution.cascade.roots())]
        elite = _distinct(elite + survivors(problem, attempt(problem, mirrored)))[:2]

    raised = problem
    for factor in _PENALTY_RISES:
        if elite[0].violation <= _MET:
            break
        raised = replace(problem, penalty=factor * problem.penalty)
        pool = [solution.cascade.roots() for solution in elite]
        pool += [roots for base in lower for roots in starts.extended(base, goal)]
        elite = survivors(raised, attempt(raised, pool))
    return raised, elite


def attempt(problem: Problem, pool: Iterable[Roots]) -> list[Solution]:
    """Refine each start briefly."""
    radius, solutions = problem.sampled.goal.target.radius, []
    for zeros, poles in pool:
        # A zero outside the circle only adds delay, unless it is there to straighten the phase.
        kept = zeros if problem.minds_phase else within_radius(zeros, 1)
        start = problem.cascade(kept, within_radius(poles, radius))
        solutions.append(refine(problem, start, rounds=1, iterations=25))
    return solutions


def survivors(problem: Problem, solutions: list[Solution]) -> list[Solution]:
    """Refine ever fewer of the solutions ever further; return the last few, best first."""
    for count, factor, rounds, iterations in _STAGES:
        ranked = _distinct(solutions)
        within_reach = [s for s in ranked if math.log(s.error / factor) <= ranked[0].merit]
        within_reach.sort(key=lambda s: math.log(s.error) + _LENIENT_PENALTY * s.violation)
        kept = ranked[:1] + within_reach[:count]
        if rounds == 1 and problem.minds_phase:
            # Designs with more delay start further behind, so the best of each kind goes on too.
            kept += {_late_zeros(s): s for s in reversed(within_reach)}.values()
        kept = _distinct(kept)
        solutions = [refine(problem, s.cascade, rounds, iterations=iterations) for s in kept]
    return _distinct(solutions)[:2]


def polish(problem: Problem, solution: Solution) -> Solution:
    """Refine to full accuracy, on grids that follow the peaks of the solution's errors."""
    merit = np.inf
    for _ in range(4):
        solution = refine(problem.following(solution.cascade), solution.cascade, 4, tolerance=1e-6)
        if abs(solution.merit - merit) < 1e-4:
            break
        merit = solution.merit
    return solution


def _late_zeros(solution: Solution) -> tuple[int, int]:
    """Count the zeros well outside the circle, to the right of it and to the left."""
    zeros = solution.cascade.roots()[0]
    late = zeros[np.abs(zeros) > _WELL_OUTSIDE]
    return int((late.real > 0).sum()), int((late.real <= 0).sum())


def _distinct(solutions: list[Solution]) -> list[Solution]:
    """Return the solutions from best to worst, less those that repeat the one before."""
    ranked = sorted(solutions, key=lambda solution: solution.merit)
    return ranked[:1] + [b for a, b in pairwise(ranked) if b.merit - a.merit > SAME_MERIT]
