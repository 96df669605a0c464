"""The fast path for a differentiator's E alone: many values of d at once, for one family, I and N.

It is about ten times as quick as the batched evaluator. Poles and E come from floating-point
polynomials, each with a bound on its own error. A row whose bound is too wide goes to the precise
evaluator.
"""

import math
from dataclasses import dataclass

import numpy as np

from fbt_opt.families.transform import Transform
from fbt_opt.model.arrays import Bools, Floats
from fbt_opt.model.errors import PrecisionError
from fbt_opt.objective.batch_error import batch_error
from fbt_opt.objective.batch_roots import batch_roots
from fbt_opt.objective.magnitude import MagnitudeCurve
from fbt_opt.objective.response import Response

# Rounding a pole that is this near the band moves E in its fifth digit.
_NEAREST_POLE = 1e-12


@dataclass(frozen=True)
class BatchScores:
    """One entry for each design, as `evaluate` would score it as a differentiator."""

    multiplier: Floats
    E: Floats
    stable: Bools
    raw_stable: Bools
    pole_radius: Floats


def score_batch(
    family: Transform,
    I: int,
    d: Floats,
    N: int,
    edge: float,
    multiplier: Floats | None = None,
    precise: bool = True,
) -> BatchScores:
    """Score each d over the band from 0 to `edge`, with E right to 1e-4 relative or 1e-10.

    `multiplier` has one entry for each d; without it the best ones are solved for, and a
    divergent design gets 2/d. E is NaN where double precision cannot hold the design.
    Without `precise`, it is also NaN in the rows that would need the precise evaluator.
    Rows cost least when neighbours are alike, as they are when d is sorted.
    """
    with np.errstate(all="ignore"):
        b, a = family.coefficients(I, d, N)
        is_new = np.concatenate([[True], d[1:] != d[:-1]])
        distinct = _pole_scores(a[:, is_new], family.lossless, edge)
        radius, raw_stable, diverges, trusted = (x[np.cumsum(is_new) - 1] for x in distinct)
        k = 2 / d if multiplier is None else multiplier.copy()
        E = np.where(trusted, np.inf, np.nan)
        rows = np.flatnonzero(trusted & ~diverges)
        if len(rows):
            given = None if multiplier is None else k[rows]
            scale = 2 / d[rows]
            k[rows], E[rows] = batch_error(
                b[:, rows], a[:, rows], family.lossless, edge, scale, given
            )
    for row in np.flatnonzero(np.isnan(E) & precise):
        fixed = None if multiplier is None else multiplier[row]
        k[row], E[row], raw_stable[row], radius[row] = _score_precisely(
            family, I, d[row], N, edge, fixed
        )
    return BatchScores(k, E, radius < 1, raw_stable, radius)


def _pole_scores(a: Floats, lossless: bool, edge: float) -> tuple[np.ndarray, ...]:
    """Return pole radius, raw stability, divergence, and whether all three can be trusted."""
    poles, error = batch_roots(a)
    size = np.abs(poles)
    touching = np.abs(size - 1) <= 100 * error
    trusted = np.asarray((error < 1e-9).all(axis=0))
    radius = np.minimum(size, 1 / size).max(axis=0)
    diverges = np.zeros_like(trusted)
    on_circle = touching.any(axis=0)
    if not lossless:
        trusted &= ~on_circle
    elif on_circle.any():
        # Poles off the circle come in mirrored pairs, so a lone one this near it is on it.
        radius[on_circle] = 1
        diverges = (touching & (poles.real >= math.cos(edge) - 100 * error)).any(axis=0)
    return radius, (size.max(axis=0) < 1) & ~on_circle, diverges, trusted


def _score_precisely(
    family: Transform, I: int, d: float, N: int, edge: float, multiplier: float | None
) -> tuple[float, float, bool, float]:
    try:
        response = Response.of_roots(family.filter(I, d, N))
    except PrecisionError:
        response = None
    if response is None or 0 < response.pole_distance(edge) < _NEAREST_POLE:
        return multiplier or math.nan, math.nan, False, math.nan
    curve = MagnitudeCurve(response, 1, 0, edge)
    multiplier = multiplier or curve.median_gain() or 2 / d
    poles = response.weight < 0
    gap = float(response.gap[poles].min(initial=1))
    return multiplier, curve.E(multiplier), gap > 0 and not response.outside[poles].any(), 1 - gap
