"""Local refinement of a cascade: sequential quadratic programming with analytic derivatives."""

import math
import warnings
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from fbt_opt.families.rational import Cascade, within_radius
from fbt_opt.model.arrays import Floats
from fbt_opt.solve.preconditioner import Preconditioner
from fbt_opt.solve.problem import Evaluation, Problem

_LONGEST_STEP = 0.35


@dataclass(frozen=True)
class Solution:
    """A cascade, its error on the grid, how far it is past its worst limit, and both together."""

    cascade: Cascade
    error: float
    violation: float
    merit: float


def assess(problem: Problem, cascade: Cascade) -> Solution:
    """Score `cascade` as it is, once its poles and its pinned gain are put where they must be."""
    zeros, poles = cascade.roots()
    log_gain = problem.sampled.wanted[0] if problem.fixes_dc_gain else cascade.x[0]
    cascade = Cascade.from_roots(
        zeros,
        within_radius(poles, problem.sampled.goal.target.radius or 1),
        log_gain,
        cascade.delay,
    )
    with np.errstate(all="ignore"):
        found = problem.evaluate(cascade)
    error, violation = problem.sampled.error(found.residual), float(found.violation.max(initial=0))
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
        reached, converged = _Round(problem, current, step).run(tolerance, iterations)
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


class _Round:
    """One run of SLSQP, in the coordinates of a Chart.

    The last two variables are the slack on the limits and, for a minimax metric, the error's bound.
    """

    def __init__(self, problem: Problem, start: Solution, longest_step: float) -> None:
        self._problem, self._start = problem, start
        self._radius = problem.sampled.goal.target.radius
        self._preconditioner = Preconditioner(problem, start.cascade, start.error, longest_step)
        self._last: tuple[Floats, Cascade, Evaluation, Floats] | None = None
        self._best = (start.merit, start.cascade)

    def run(self, tolerance: float, iterations: int) -> tuple[Solution, bool]:
        count = self._preconditioner.size
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            result = minimize(
                self._cost,
                np.array([*np.zeros(count), self._problem.penalty * self._start.violation, 1]),
                jac=True,
                method="SLSQP",
                constraints={"type": "ineq", "fun": self._margins, "jac": self._margin_jacobian},
                options={"maxiter": iterations, "ftol": tolerance / 30},
            )
            ends = [self._at(np.nan_to_num(result.x))[0]]
            if self._best[0] < self._start.merit:
                ends.append(self._best[1])
            solutions = [assess(self._problem, cascade) for cascade in ends]
        return min(solutions, key=lambda solution: solution.merit), bool(result.success)

    def _at(self, variables: Floats) -> tuple[Cascade, Evaluation, Floats]:
        step = variables[:-2]
        if self._last is None or not np.array_equal(step, self._last[0]):
            cascade, found, basis = self._preconditioner.at(step)
            self._last = (step.copy(), cascade, found, basis)
            merit = np.log(self._problem.sampled.error(found.residual))
            merit += self._problem.penalty * found.violation.max(initial=0)
            if merit < self._best[0]:
                self._best = (merit, cascade)
        return self._last[1:]

    def _cost(self, variables: Floats) -> tuple[float, Floats]:
        slack, bound = variables[-2:]
        if self._problem.minimax:
            return slack + bound, np.array([*np.zeros(len(variables) - 2), 1, 1])
        _, found, basis = self._at(variables)
        area = self._problem.sampled.error(found.residual)
        gradient = (
            self._problem.sampled.error_gradient(found.residual, found.residual_jacobian)
            @ basis
            / area
        )
        return slack + math.log(area), np.array([*gradient, 1, 0])

    def _margins(self, variables: Floats) -> Floats:
        cascade, found, _ = self._at(variables)
        slack, bound = variables[-2:]
        margins = [[slack], slack - self._problem.penalty * found.violation]
        if self._problem.minimax:
            margins.append(bound - found.sizes()[0] / self._start.error)
        if self._radius:
            margins.append(cascade.radius_margins(self._radius)[0])
        return np.concatenate(margins)

    def _margin_jacobian(self, variables: Floats) -> Floats:
        cascade, found, basis = self._at(variables)
        blocks = [
            (np.zeros((1, len(cascade.x))), 1, 0),
            (-self._problem.penalty * found.violation_jacobian, 1, 0),
        ]
        if self._problem.minimax:
            blocks.append((-found.sizes()[1] / self._start.error, 0, 1))
        if self._radius:
            blocks.append((cascade.radius_margins(self._radius)[1], 0, 0))
        lengths = [len(block[0]) for block in blocks]
        extra = np.repeat([block[1:] for block in blocks], lengths, axis=0)
        return np.hstack([np.vstack([block[0] for block in blocks]) @ basis, extra])
