"""Local refinement of a cascade: sequential quadratic programming with analytic derivatives."""

import math
from dataclasses import dataclass

import numpy as np

from fbt_opt.families.rational import Cascade, within_radius
from fbt_opt.model.arrays import Floats
from fbt_opt.solve import slsqp
from fbt_opt.solve.preconditioner import Preconditioner
from fbt_opt.solve.problem import Problem, residual_sizes
from fbt_opt.solve.slsqp import Linearised

_LONGEST_STEP = 0.35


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
    problem: Problem, start: Cascade, rounds: int, tolerance: float = 1e-4, iterations: int = 40
) -> Solution:
    """Improve `start` until a round gains less than the fraction `tolerance`; never worsen it.

    Each round pairs the real roots afresh and rescales the parameters for where it now stands.
    """
    best = assess(problem, start)
    if len(best.cascade.x) == problem.fixes_dc_gain or not math.isfinite(best.merit):
        return best
    tolerance = max(tolerance, problem.rounding / best.error)
    step, current = _LONGEST_STEP, best
    for _ in range(rounds):
        reached, converged = _one_round(problem, current, step, tolerance, iterations)
        gain = current.merit - reached.merit
        if reached.merit < best.merit:
            best = reached
        if abs(gain) < tolerance and (converged or step < _LONGEST_STEP):
            break
        # A round that ends worse has usually just overstepped a limit, which the next one mends.
        recoverable = current is best and math.isfinite(reached.merit) and reached.violation > 0
        if gain > tolerance or (recoverable and reached.error < best.error):
            current = reached
        else:
            current, step = best, step / 5
    return best


def _one_round(
    problem: Problem, start: Solution, longest_step: float, tolerance: float, iterations: int
) -> tuple[Solution, bool]:
    """Run SLSQP in preconditioned coordinates. Return its best, and whether it converged."""
    norm, radius = problem.sampled.norm, problem.sampled.goal.target.radius
    coordinates = Preconditioner(problem, start.cascade, start.error, longest_step)
    least_merit, best_seen = start.merit, None

    def point_at(step: Floats) -> slsqp.Iterate:
        nonlocal least_merit, best_seen
        cascade, (residual, violations), basis = coordinates.at(step)
        if problem.minimax:
            error, sizes = norm.value(residual.values), residual_sizes(residual)
            errors = Linearised(sizes.values / start.error, sizes.jacobian / start.error)
        else:
            errors = Linearised(*norm.linearised(*residual))
            (error,) = errors.values
        merit = np.log(error) + problem.penalty * violations.values.max(initial=0)
        if merit < least_merit:
            least_merit, best_seen = merit, cascade
        margins = Linearised(*cascade.radius_margins(radius))
        return slsqp.Iterate(errors, violations, margins, basis)

    ended = slsqp.minimise(
        point_at,
        coordinates.size,
        minimax=problem.minimax,
        penalty=problem.penalty,
        violation=start.violation,
        tolerance=tolerance,
        iterations=iterations,
    )
    with np.errstate(all="ignore"):
        # SLSQP does not always end at the best point that it has seen.
        ends = [coordinates.at(ended.step)[0], *filter(None, [best_seen])]
        solutions = [assess(problem, cascade) for cascade in ends]
    return min(solutions, key=lambda solution: solution.merit), ended.converged
