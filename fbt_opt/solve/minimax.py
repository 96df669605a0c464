"""The minimax fit under gain limits, and its lower bound, by differential correction.

The slack δ(ε) of the linear program falls through 0 at the least error that any filter reaches.
Newton's method finds that root, while the grid and the scaling follow the best ratio so far. The
problem is quasi-convex, so the result is the global optimum from any start.
"""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from fbt_opt.model.arrays import Complexes
from fbt_opt.solve.dense_check import DenseCheck
from fbt_opt.solve.goal import COARSE, Goal
from fbt_opt.solve.program import SlackSolution, least_slack
from fbt_opt.solve.proof import is_unreachable
from fbt_opt.solve.ratio import Coordinates
from fbt_opt.solve.sampled_constraints import SampledConstraints

# A relative error this small is rounding.
ROUNDING = 2e-15
# Below this relative error, double precision cannot tell which conditions bind.
_LEAST_PROVABLE = 1e-13
# The bound is sought this far under the optimum, and further if its check fails there.
_GAPS = (2e-4, 5e-3, 0.1)
_MOST_STEPS = 30
# Newton's method is trusted once its step is below this fraction.
_NEAR = 0.02


def minimax(
    goal: Goal, poles: Complexes, guess: float, tolerance: float = 2e-5, enough: float = 0
) -> DenseCheck | None:
    """Return the ratio with the least largest error, given a guess of that and of its poles.

    The search ends within the fraction `tolerance` of the optimum, or at an error that is `enough`.
    """
    best, rounding = None, float(goal.metric.residual(ROUNDING))
    unreachable = 0.0
    for answer, check, estimate in islice(_corrections(goal, poles, guess, 0), _MOST_STEPS):
        if answer.slack > 0:
            unreachable = max(unreachable, answer.error)
        least = unreachable if estimate is None else estimate
        if best is None or check.merit < best.merit:
            best = check
        if best.violation == 0 and best.error <= max(
            least * (1 + tolerance) + rounding, 5 * rounding, enough
        ):
            break
    return best


def lower_bound(goal: Goal, poles: Complexes, reached: float) -> float | None:
    """Return an error that no filter of these degrees can reach, or None if none could be verified.

    `reached` is the error of some design, with these poles; the nearer the optimum, the quicker.
    """
    goal = Goal(goal.target, goal.order, margin=0, relaxed=True, degrees=goal.degrees)
    for gap in _GAPS:
        proof = None
        steps = _corrections(goal, poles, reached * (1 - gap), gap)
        for answer, _, estimate in islice(steps, _MOST_STEPS):
            if answer.error < goal.metric.residual(_LEAST_PROVABLE):
                break
            if answer.slack > 0 and (proof is None or answer.error > proof.error):
                proof = answer
                if proof.error > min(reached, estimate or reached) * (1 - 2 * gap):
                    break
        if proof is None:
            return None
        if _verified(proof):
            return proof.error
        poles, reached = proof.ratio.poles, proof.error
    return None


def _verified(answer: SlackSolution) -> bool:
    coordinates, goal = answer.coordinates, answer.coordinates.sampled.goal
    nodes = [(basis.nodes, basis.shifts) for basis in coordinates.bases]
    return is_unreachable(
        goal.target, goal.counts, answer.error, answer.binding, nodes, coordinates.nodal
    )


def _corrections(
    goal: Goal, poles: Complexes, error: float, gap: float
) -> Iterator[tuple[SlackSolution, DenseCheck, float | None]]:
    """Yield each program's solution, its dense check, and Newton's estimate if that is trusted.

    Each trial error is the fraction `gap` below Newton's.
    """
    metric, extra = goal.metric, np.empty(0)
    smallest, largest = metric.residual(ROUNDING), abs(metric.residual(-10.0))
    unreachable, reached = 0.0, math.inf
    while True:
        error = float(np.clip(error, smallest, largest))
        coordinates = Coordinates(
            SampledConstraints(goal, np.union1d(goal.grid(poles, COARSE), extra)), poles
        )
        if (answer := least_slack(coordinates, error)) is None:
            return
        check = DenseCheck.of(answer.ratio, goal)
        if answer.slack > 0:
            unreachable = max(unreachable, error)
        if check.violation == 0:
            reached = min(reached, check.error)

        change = answer.slack / max(answer.rate, 1e-12)
        newton = error * float(np.clip(1 + change, 0.02, 1000))
        is_near = abs(change) < _NEAR and answer.rate > 0.01
        yield answer, check, newton if is_near else None
        if answer.slack > 0 and error == largest:
            return
        if is_near:
            error = newton * (1 - gap)
        elif answer.slack > 0:
            above = min(reached, largest)
            error = newton if newton < above else math.sqrt(unreachable * above)
        else:
            # From above Newton's method creeps, so bisect, or first find an error that is too low.
            above = min(error, reached)
            error = math.sqrt(unreachable * above) if unreachable else min(newton, above) / 8
            error = max(min(error, newton), unreachable**0.75 * above**0.25)
        poles = check.ratio.poles
        extra = np.union1d(check.peaks, [omega for _, omega in answer.binding])
