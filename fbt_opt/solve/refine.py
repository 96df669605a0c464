"""Local refinement of a cascade: sequential quadratic programming with analytic derivatives."""

import math
from dataclasses import dataclass

import numpy as np

from fbt_opt.families.rational import Cascade, within_radius
from fbt_opt.solve import sqp
from fbt_opt.solve.cascade_point import CascadePoint
from fbt_opt.solve.problem import Problem


@dataclass(frozen=True)
class Solution:
    """A cascade, its error on the grid, how far it is past its worst limit, and both together."""

    cascade: Cascade
    error: float
    violation: float
    merit: float


def assess(problem: Problem, cascade: Cascade) -> Solution:
    """Score `cascade`, once its poles are within the radius and any fixed gain at DC is set."""
    zeros, poles = cascade.roots()
    log_gain = problem.sampled.wanted[0] if problem.fixes_dc_gain else cascade.x[0]
    cascade = Cascade.from_roots(
        zeros,
        within_radius(poles, problem.sampled.goal.target.radius or 1),
        log_gain,
        cascade.delay,
        problem.sampled.goal.holds_circle_zeros,
    )
    with np.errstate(all="ignore"):
        residual, violations = problem.evaluate(cascade)
    error, violation = (
        problem.sampled.norm.value(residual.values),
        float(violations.values.max(initial=0)),
    )
    if not math.isfinite(error + violation):
        error = violation = math.inf
    return Solution(cascade, error, violation, math.log(error) + problem.penalty * violation)


def refine(
    problem: Problem,
    start: Cascade,
    rounds: int,
    tolerance: float = 1e-4,
    iterations: int = 40,
    rival: float = math.inf,
) -> Solution:
    """Improve `start` until a round gains less than the fraction `tolerance`; never worsen it.

    A round is given up if it is too slow to reach the merit of a `rival`.
    """
    best = current = assess(problem, start)
    if len(best.cascade.x) == problem.fixes_dc_gain or not math.isfinite(best.merit):
        return best
    tolerance = max(tolerance, problem.rounding / best.error)
    for _ in range(rounds):
        with np.errstate(all="ignore"):
            point = CascadePoint(problem, current.cascade)
            point, _ = sqp.minimise(point, problem.penalty, tolerance, iterations, rival)
        before, current = current, assess(problem, point.cascade)
        if current.merit < best.merit:
            best = current
        # A round that ends worse has just overstepped a limit, which the next one mends.
        if not tolerance < abs(before.merit - current.merit) < math.inf:
            break
    return best
