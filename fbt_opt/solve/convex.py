"""The optimum under the gain mask and the noise limit.

Limits on the phase, and on the radius of complex poles, are not imposed here.
"""

from dataclasses import dataclass, replace

import numpy as np

from fbt_opt.model.limits import Imposed
from fbt_opt.objective.metrics import close_enough, full_scale
from fbt_opt.solve.dense_check import DenseCheck
from fbt_opt.solve.descent import descend
from fbt_opt.solve.goal import Goal
from fbt_opt.solve.minimax import minimax
from fbt_opt.solve.ratio import Ratio
from fbt_opt.solve.starts import Roots, low_pass

# A fit that treats the floor as the scores do must lower the error by this share to be taken.
_WORTHWHILE = 1e-3
# One more order usually lowers the error by more than this factor.
_GAIN_PER_ORDER = 8
# A fit with more relative error than this is giving up the signal, and is no start for the next.
_USABLE = 0.25
# A design this accurate has the shape of the next order's, and is a better start than a fresh fit.
_CLOSE = 0.01
# One more order that leaves this share of the error may have stalled.
_STALLED = 0.7
# A violation that is small enough to blame on the gaps in the grid.
GRID_VIOLATION = 1e-2


@dataclass(frozen=True)
class ConvexOptimum:
    """The `best` ratio if one was found, and the minimax fit if one was made on the way to it."""

    best: DenseCheck | None = None
    minimax_fit: DenseCheck | None = None


def convex_optimum(goal: Goal, near: ConvexOptimum) -> ConvexOptimum:
    """Solve `goal`, starting from the optimum of the order below or at a smaller margin."""
    if not goal.metric.has_convex_start:
        return ConvexOptimum()
    if goal.target.imposed(Imposed.BY_NOISE_POWER):
        return ConvexOptimum(_under_noise_limit(goal, near.best))
    if not goal.metric.minimax and near.best and _error_share(goal, near.best) < _CLOSE:
        return ConvexOptimum(descend(goal, near.best.ratio))
    fit = minimax_fit(goal, near.minimax_fit)
    return ConvexOptimum(
        fit if fit is None or goal.metric.minimax else descend(goal, fit.ratio), fit
    )


def convex_from_roots(
    goal: Goal, roots: Roots, guess: float, tolerance: float
) -> DenseCheck | None:
    """Solve `goal`, starting from free roots near its optimum, and a guess of the error."""
    if goal.target.imposed(Imposed.BY_NOISE_POWER):
        return descend(goal, Ratio.of_roots(goal, *roots), tolerance)
    fit = minimax(goal, roots[1], guess, tolerance)
    return fit if fit is None or goal.metric.minimax else descend(goal, fit.ratio, tolerance)


def minimax_fit(goal: Goal, near: DenseCheck | None) -> DenseCheck | None:
    """Return the ratio with the least largest error in gain, under the gain mask alone."""
    poles = np.exp(goal.target.free_poles)[: goal.counts[1]]
    guess = float(goal.metric.residual(0.01))
    if near and near.violation == 0 and goal.metric.log_ratio(near.error) < _USABLE:
        poles, guess = near.ratio.poles, near.error / _GAIN_PER_ORDER
    # For E or a complex fit it is only a start.
    fit = minimax(goal, poles, guess, 2e-5 if goal.metric.has_bound else 1e-2)
    return fit and _floored(goal, fit)


def _floored(goal: Goal, fit: DenseCheck) -> DenseCheck:
    """Stop following the target below its floor, if following it costs accuracy that is scored."""
    target, enough = goal.target, close_enough(goal.target)
    reaches_floor = target.log_magnitude(target.grid(0.3)).min() < target.floor
    if goal.metric.minds_phase or fit.error < enough or not reaches_floor:
        return fit
    guess = fit.error / _GAIN_PER_ORDER
    freed = minimax(replace(goal, floored=True), fit.ratio.poles, guess, enough=enough)
    if freed is None or freed.violation > 0 or freed.error > fit.error * (1 - _WORTHWHILE):
        return fit
    return freed if np.abs(freed.ratio.poles).max(initial=0) < target.radius else fit


def _under_noise_limit(goal: Goal, near: DenseCheck | None) -> DenseCheck:
    def from_low_pass() -> DenseCheck:
        roots = low_pass(goal, cutoff=1.1, damping=0.7, notches=0)
        return descend(goal, Ratio.of_roots(goal, *roots))

    if near is None or _error_share(goal, near) >= _USABLE:
        return from_low_pass()
    found = descend(goal, near.ratio)
    if found.error <= _STALLED * near.error:
        return found
    # The order below is a saddle point here, which a descent may not leave.
    return min(found, from_low_pass(), key=lambda x: (x.violation > GRID_VIOLATION, x.merit))


def _error_share(goal: Goal, found: DenseCheck) -> float:
    """Return the error as a share of the signal. A ratio that is past a limit counts as all."""
    return found.error / full_scale(goal.target) if found.violation == 0 else 1.0
