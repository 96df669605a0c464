"""The linear program that asks whether any filter reaches a given error on a grid.

For a trial error ε, the conditions L(ε)·Q ≤ P ≤ U(ε)·Q in the band, P ≤ mask·Q outside it, and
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
from fbt_opt.solve.ratio import Coordinates, Ratio, whitening

# The slack also eases the limits, by this share of itself, so that there is always a solution.
_LIMIT_SHARE = 1e-3
# A bound on the log-magnitude that is further than this from the target's is left out.
_FARTHEST = 12.0
_DAQP_EQUALITY = 5


@dataclass(frozen=True)
class SlackSolution:
    """The best ratio for one trial `error`, and the conditions that hold it back.

    `rate` is how fast the slack falls as the error grows, −dδ/d(log ε).
    """

    coordinates: Coordinates
    error: float
    ratio: Ratio
    slack: float
    rate: float
    binding: list[tuple[Condition, float]]


@dataclass(frozen=True)
class _Rows:
    """The conditions rows·y ≤ share·δ. `easing`·Q is each bound's derivative by log ε."""

    condition: Condition
    places: np.ndarray
    rows: Floats
    share: float = _LIMIT_SHARE
    easing: Floats | float = 0.0


def least_slack(coordinates: Coordinates, error: float) -> SlackSolution | None:
    """Solve the program at this error; return None if no solver can."""
    sampled = coordinates.sampled
    blocks = [_error_rows(coordinates, error, side) for side in (1, -1)]
    tolerance = _tolerance(coordinates, error)
    near = np.flatnonzero((sampled.weight > 0) & (tolerance < 0.5) & (sampled.below_floor < -1))
    far = np.setdiff1d(np.arange(len(tolerance)), near)
    misfit = (coordinates.top - coordinates.bottom) / tolerance[:, None]
    blocks += [
        _Rows(Condition.UNDER_MASK, *coordinates.mask_rows()),
        _Rows(Condition.TOP_POSITIVE, far, coordinates.positive_rows(far)),
        _Rows(Condition.BOTTOM_POSITIVE, far, -coordinates.bottom[far]),
    ]
    if len(radius_rows := coordinates.radius_rows()):
        blocks.append(_Rows(Condition.WITHIN_RADIUS, np.array([0, -1]), radius_rows, 0))
    if sampled.goal.target.fixes_dc_gain:
        dc = np.array([0])
        blocks.append(_Rows(Condition.NOT_OVER_DC_GAIN, dc, misfit[dc], 0))
        blocks.append(_Rows(Condition.NOT_UNDER_DC_GAIN, dc, -misfit[dc], 0))

    basis = whitening(misfit[near], coordinates.bottom, coordinates.top[far])
    matrix = np.vstack(
        [np.column_stack([b.rows @ basis, np.full(len(b.rows), -b.share)]) for b in blocks]
    )
    solved = minimise_last(matrix, np.append(coordinates.nodal @ basis / len(basis), 0))
    if solved is None:
        return None
    y, multipliers = basis @ solved[0][:-1], solved[1]

    bottom, rate, binding = coordinates.bottom @ y, 0.0, []
    starts = np.cumsum([len(block.rows) for block in blocks])
    for block, own in zip(blocks, np.split(multipliers, starts), strict=False):
        rate += float(own @ (block.easing * bottom[block.places]))
        binding += [(block.condition, omega) for omega in sampled.omega[block.places[own > 0]]]
    return SlackSolution(
        coordinates, error, coordinates.ratio(y), float(solved[0][-1]), rate, binding
    )


def _tolerance(coordinates: Coordinates, error: float) -> Floats:
    """Return roughly by what fraction the squared gain may be off at each place."""
    sampled = coordinates.sampled
    allowed = error / np.maximum(sampled.weight, 1e-9)
    return np.minimum(2 * sampled.goal.metric.log_ratio(allowed), 1)


def _error_rows(coordinates: Coordinates, error: float, side: int) -> _Rows:
    """Return the rows that keep the gain from being too high (`side` is 1) or too low (−1)."""
    sampled, metric = coordinates.sampled, coordinates.sampled.goal.metric
    places = sampled.matched
    allowed, below_floor = error / sampled.weight[places], sampled.below_floor[places]
    log_ratio = metric.log_ratio(side * allowed)
    # Under the floor the gain may rise to it, and near the floor it may fall without bound.
    log_magnitude = (
        log_ratio + np.maximum(below_floor, 0)
        if side > 0
        else np.where(below_floor < log_ratio, log_ratio, -np.inf)
    )
    kept = np.abs(log_magnitude) < _FARTHEST
    places, change = places[kept], np.expm1(2 * log_magnitude[kept])
    rows = (
        coordinates.top[places]
        - coordinates.bottom[places]
        - change[:, None] * coordinates.bottom[places]
    )
    easing = 2 * (1 + change) * (allowed / metric.slope(log_ratio))[kept]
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
