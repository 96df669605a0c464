"""The fast path to every score for many designs of the transform, of one family, I and N.

Their roots come from floating-point polynomials, each with a bound on its error. A design goes to
the precise evaluator if a bound is too wide.
"""

from contextlib import suppress

import numpy as np

from fbt_opt.families.transform import Transform
from fbt_opt.model.arrays import Bools, Floats
from fbt_opt.model.errors import PrecisionError
from fbt_opt.objective.batch_roots import batch_roots
from fbt_opt.objective.family_design import (
    family_design,
)
from fbt_opt.objective.family_rows import precise_row
from fbt_opt.objective.panel_curves import BatchRoots
from fbt_opt.objective.panel_scores import FLAGS, Columns, panel_scores
from fbt_opt.targets.target import Target

_ROOT_ERROR = 1e-9
# A root off the circle must be this many times its error away from it.
_CLEARANCE = 1e6


def transform_columns(
    family: Transform, I: int, d: Floats, N: int, target: Target, multiplier: Floats | None = None
) -> Columns:
    """Return the target's scores, `multiplier`, `pole_radius` and `FLAGS`, for each sorted d.

    They are those of `evaluate`, and NaN where double precision cannot hold the design.
    """
    names = ("multiplier", "pole_radius", *target.scores)
    columns: Columns = {name: np.full(len(d), np.nan) for name in names}
    columns |= {name: np.zeros(len(d), bool) for name in FLAGS}
    with np.errstate(all="ignore"):
        roots, raw_stable, trusted = _roots(family, I, d, N, target)
        gain = None if multiplier is None else (multiplier * d / 2) ** roots.dc_order
    is_left = np.ones(len(d), bool)
    for rows, found in panel_scores(roots, trusted, target, gain):
        found["multiplier"] = 2 / d[rows] * found["gain"] ** (1 / roots.dc_order)
        found["raw_stable"], is_left[rows] = raw_stable[rows], False
        for name, column in columns.items():
            column[rows] = found[name]
    for row in np.flatnonzero(is_left):
        fixed = None if multiplier is None else float(multiplier[row])
        with suppress(PrecisionError):
            design = family_design(family, {"I": I, "d": float(d[row]), "N": N}, fixed, target)
            precise = precise_row(design, target)
            for name, column in columns.items():
                column[row] = precise[name]
    return columns if multiplier is None else columns | {"multiplier": multiplier}


def _roots(
    family: Transform, I: int, d: Floats, N: int, target: Target
) -> tuple[BatchRoots, Bools, Bools]:
    """Return the roots with the poles reflected, raw stability, and whether both can be trusted."""
    (zeros, zero_error), (poles, pole_error) = map(batch_roots, family.coefficients(I, d, N))
    off_dc = np.argsort(np.abs(zeros - 1), axis=0)[1:]
    roots = np.concatenate([np.take_along_axis(zeros, off_dc, 0), poles])
    error = np.concatenate([np.take_along_axis(zero_error, off_dc, 0), pole_error])
    weight = target.power_of_F * np.repeat([1.0, -1.0], [len(off_dc), len(poles)])

    size = np.abs(roots)
    angle = np.arctan2(
        np.where(np.abs(roots.imag) <= 100 * error * size, 0, roots.imag), roots.real
    )
    # The roots of a lossless F come in mirrored pairs, so a lone one this near the circle is on it.
    on_circle = (np.abs(size - 1) <= 100 * error) & family.lossless
    gap = np.where(on_circle, 0, 1 - np.minimum(size, 1 / size))
    is_clear = on_circle | (gap > _CLEARANCE * error)
    trusted = ((error < _ROOT_ERROR) & is_clear & (gap < 1)).all(axis=0)

    outside, is_pole = (size > 1) & ~on_circle, (weight < 0)[:, None]
    raw_stable = ~(is_pole & (outside | on_circle)).any(axis=0)
    power = target.power_of_F
    return (
        BatchRoots(angle, gap, outside & ~is_pole, weight, power, abs(power)),
        raw_stable,
        trusted,
    )
