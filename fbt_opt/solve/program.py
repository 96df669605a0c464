"""The linear program that asks whether any filter reaches a given error on a grid.

For a trial error ε, the conditions L(ε)·Q ≤ P ≤ U(ε)·Q in the band, P ≤ ceiling·Q outside it, and
P, Q ≥ 0 are linear. The program finds the least slack δ with which all can be met. So ε can be
reached on the grid if δ ≤ 0, and cannot be reached at all if δ > 0.
"""

from __future__ import annotations

from dataclasses import dataclass

import daqp
import numpy as np
from scipy.optimize import linprog

from fbt_opt.model.arrays import Floats
from fbt_opt.solve.proof import Condition
from fbt_opt.solve.ratio import Frame, Ratio, whitening

# Limits share in the slack a little, so that the program always has a solution.
_LIMIT_SHARE = 1e-3
# A bound on the level that is further than this from the target is as good as none.
_FARTHEST = 12.0
_DAQP_EQUALITY = 5


@dataclass(frozen=True)
class Answer:
    """The best ratio for one trial `error`, and the conditions that hold it back.

    `rate` is how fast the slack falls as the error grows, −dδ/d(log ε).
    """

    frame: Frame
    error: float
    ratio: Ratio
    slack: float
    rate: float
    binding: list[tuple[Condition, float]]


@dataclass(frozen=True)
class _Rows:
    """Rows·y ≤ `share`·δ at some places. Each eases by `easing`·Q as log ε grows."""

    condition: Condition
    places: np.ndarray
    rows: Floats
    share: float = _LIMIT_SHARE
    easing: Floats | float = 0.0


def least_slack(frame: Frame, error: float) -> Answer | None:
    """Solve the program at this error; return None if no solver can."""
    demands = frame.demands
    blocks = [_error_rows(frame, error, side) for side in (1, -1)]
    tolerance = _tolerance(frame, error)
    near = np.flatnonzero((demands.weight > 0) & (tolerance < 0.5) & (demands.depth < -1))
    far = np.setdiff1d(np.arange(len(tolerance)), near)
    misfit = (frame.top - frame.bottom) / tolerance[:, None]
    blocks += [
        _Rows(Condition.UNDER_CEILING, *frame.ceiling_rows()),
        _Rows(Condition.TOP_POSITIVE, far, frame.positive_rows(far)),
        _Rows(Condition.BOTTOM_POSITIVE, far, -frame.bottom[far]),
    ]
    if len(radius_rows := frame.radius_rows()):
        blocks.append(_Rows(Condition.WITHIN_RADIUS, np.array([0, -1]), radius_rows, 0))
    if demands.goal.target.pinned:
        dc = np.array([0])
        blocks.append(_Rows(Condition.NOT_OVER_PIN, dc, misfit[dc], 0))
        blocks.append(_Rows(Condition.NOT_UNDER_PIN, dc, -misfit[dc], 0))

    basis = whitening(misfit[near], frame.bottom, frame.top[far])
    matrix = np.vstack(
        [np.column_stack([b.rows @ basis, np.full(len(b.rows), -b.share)]) for b in blocks]
    )
    solved = minimise_last(matrix, np.append(frame.nodal @ basis / len(basis), 0))
    if solved is None:
        return None
    y, multipliers = basis @ solved[0][:-1], solved[1]

    bottom, rate, binding = frame.bottom @ y, 0.0, []
    starts = np.cumsum([len(block.rows) for block in blocks])
    for block, own in zip(blocks, np.split(multipliers, starts), strict=False):
        rate += float(own @ (block.easing * bottom[block.places]))
        binding += [(block.condition, omega) for omega in demands.omega[block.places[own > 0]]]
    return Answer(frame, error, frame.ratio(y), float(solved[0][-1]), rate, binding)


def _tolerance(frame: Frame, error: float) -> Floats:
    """Return roughly by what fraction the squared gain may miss at each place."""
    demands = frame.demands
    allowed = error / np.maximum(demands.weight, 1e-9)
    return np.minimum(2 * demands.goal.metric.miss(allowed), 1)


def _error_rows(frame: Frame, error: float, side: int) -> _Rows:
    """Return the rows that keep the gain from being too high (`side` is 1) or too low (−1)."""
    demands, metric = frame.demands, frame.demands.goal.metric
    places = demands.matched
    allowed, depth = error / demands.weight[places], demands.depth[places]
    miss = metric.miss(side * allowed)
    # Under the floor the gain may rise to it, and near the floor it may fall without bound.
    level = miss + np.maximum(depth, 0) if side > 0 else np.where(depth < miss, miss, -np.inf)
    kept = np.abs(level) < _FARTHEST
    places, change = places[kept], np.expm1(2 * level[kept])
    rows = frame.top[places] - frame.bottom[places] - change[:, None] * frame.bottom[places]
    easing = 2 * (1 + change) * (allowed / metric.slope(miss))[kept]
    size = np.abs(change)
    condition = Condition.NOT_TOO_HIGH if side > 0 else Condition.NOT_TOO_LOW
    return _Rows(condition, places, side * rows / size[:, None], 1, easing / size)


def minimise_last(
    matrix: Floats, normal: Floats, curvature: Floats | None = None
) -> tuple[Floats, Floats] | None:
    """Minimise the last variable with matrix·v ≤ 0 and normal·v = 1; return v and the multipliers.

    Any `curvature` H adds vᵀ·H·v/2 to the cost. DAQP is about ten times as fast as HiGHS on these
    small dense programs; HiGHS is the fallback, and ignores the curvature.
    """
    if curvature is not None and not curvature.any():
        curvature = None
    sizes = np.linalg.norm(matrix, axis=1) + 1e-300
    rows = np.vstack([matrix / sizes[:, None], normal])
    if not np.isfinite(rows).all():
        return None
    cost = np.eye(len(normal))[-1]
    upper, lower, sense = np.zeros(len(rows)), np.full(len(rows), -1e30), np.zeros(len(rows), "i")
    upper[-1], lower[-1], sense[-1] = 1, 1, _DAQP_EQUALITY
    point, _, status, facts = daqp.solve(
        curvature, cost, rows, upper, lower, sense, primal_tol=1e-9
    )
    multipliers = facts["lam"][:-1]
    if status != 1:
        found = linprog(cost, rows[:-1], upper[:-1], rows[-1:], [1], bounds=(None, None))
        if not found.success:
            return None
        point, multipliers = found.x, -found.ineqlin.marginals
    return point, np.maximum(multipliers, 0) / sizes
