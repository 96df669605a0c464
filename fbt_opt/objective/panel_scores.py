"""A sweep's scores for many designs whose roots are known, under any target, metric and limits.

A design is left to the precise evaluator if its roots are too near the circle or each other, or if
it is too near a limit to tell whether it meets it.
"""

import math
from collections.abc import Iterator
from typing import cast

import numpy as np

from fbt_opt.model.arrays import Bools, Complexes, Floats
from fbt_opt.objective.batched import BatchedScores
from fbt_opt.objective.constraints import max_useful_error, may_lose_signal
from fbt_opt.objective.curves import Curves
from fbt_opt.objective.panel_curves import BatchRoots, PanelCurves
from fbt_opt.objective.precise import SETTLED_WITHIN
from fbt_opt.targets.target import Target

FLAGS = ("stable", "raw_stable", "meets_limits")

_BLOCK = 128
_NEAREST_ROOT = 1e-7
# The phase is steep within this distance of a root.
_STEEP_WITHIN = 0.035
# Well over the error of the scores: within this of a limit, they cannot tell whether it is met.
_NEAR_LIMIT = 5e-4
_LONGEST_SIMULATION = 900_000
# In radians: if the delay adds more phase from point to point, the largest error may be missed.
_LARGEST_PHASE_STEP = 0.05

Columns = dict[str, np.ndarray]


def can_batch(target: Target) -> bool:
    """Return whether all of the target's scores have a batched formula.

    With a free delay they have not: the best delay is a search of its own for each design.
    """
    return target.delay is not None and all(map(_PanelScores.knows, target.scores))


def panel_scores(
    roots: BatchRoots, wanted: Bools, target: Target, gain: Floats | None
) -> Iterator[tuple[np.ndarray, Columns]]:
    """Yield blocks of the `wanted` designs whose scores can be trusted: their numbers, and columns.

    The scores are at `gain` times unit slope, or at the best, which is the column `gain`.
    """
    on_circle = roots.gap == 0
    is_clear = (on_circle | (roots.gap > _NEAREST_ROOT)).all(axis=0) & can_batch(target)
    with np.errstate(all="ignore"):
        is_clear &= _has_clear_jumps(roots.angle, roots.gap, on_circle, target)
    rows = np.flatnonzero(wanted & is_clear)
    for block in (rows[start : start + _BLOCK] for start in range(0, len(rows), _BLOCK)):
        with np.errstate(all="ignore"):
            found, trusted = _batched(
                roots.take(block), target, None if gain is None else gain[block]
            )
        yield block[trusted], {name: column[trusted] for name, column in found.items()}


def _has_clear_jumps(angle: Floats, gap: Floats, on_circle: Bools, target: Target) -> Bools:
    """Return the designs whose roots on the circle, where the phase jumps, are well apart.

    They must be apart from each other, from the edges of the bands, and from any steep phase.
    """
    edges = {0.0, target.low, target.high, target.stop_edge or 0.0} - {math.pi}
    jumps = np.where(on_circle & (angle >= 0), angle, np.nan)
    marks = np.sort([*jumps, *(np.full(angle.shape[1], edge) for edge in edges)], axis=0)
    is_clear = ~(np.diff(marks, axis=0) < _NEAREST_ROOT).any(axis=0)
    # The precise evaluator's mesh ends just short of a jump, so on a steep phase the two differ.
    for jump in np.where((target.low <= jumps) & (jumps <= target.high), jumps, np.nan):
        is_clear &= ~((np.hypot(angle - jump, gap) < _STEEP_WITHIN) & ~on_circle).any(axis=0)
    if target.stop_edge == math.pi:
        is_clear &= ~(jumps == math.pi).any(axis=0)
    return np.asarray(is_clear)


def _batched(roots: BatchRoots, target: Target, gain: Floats | None) -> tuple[Columns, Bools]:
    """Return the scores at `gain` times unit slope, or at the best, and which can be trusted."""
    scores = _PanelScores(roots, target)
    band = cast(PanelCurves, scores.band)
    if gain is None:
        gain = np.where(band.has_pole, 1.0, 1.0 if target.fixes_dc_gain else scores.best_gain())
    found: Columns = {name: scores.score(name, gain) for name in ("pole_radius", *target.scores)}
    found["gain"] = gain
    found["stable"] = stable = found["pole_radius"] < 1
    found["noise_gain"][~stable] = np.inf

    error = found[target.metric]
    violations = [x.violation(found[x.score]) for x in target.constraints]
    if may_lose_signal(target):
        violations.append(error / max_useful_error(target) - 1)
    violation = np.max([np.full(len(error), -1.0), *violations], axis=0)
    found["meets_limits"] = stable & np.isfinite(error) & (violation <= 0)

    doubtful = [stable & (np.abs(violation) < _NEAR_LIMIT), ~(np.abs(np.log10(gain)) < 100)]
    doubtful += [np.isnan(found[name]) for name in target.scores]
    doubtful.append(band.total(abs(target.delay or 0) * band.step_width > _LARGEST_PHASE_STEP) > 0)
    return found, ~np.any(doubtful, axis=0)


class _PanelScores(BatchedScores):
    """The batched evaluator on Gauss panels, for designs whose roots are known."""

    def __init__(self, roots: BatchRoots, target: Target) -> None:
        super().__init__(target)
        self._roots = roots

    def curves(self, low: float, high: float) -> Curves:
        return PanelCurves(self._roots, self.target.dc_order, low, high)

    def pole_radius(self, gain: Floats) -> Floats:
        return np.asarray(self._radii[self._roots.weight < 0].max(axis=0, initial=0))

    @property
    def _radii(self) -> Floats:
        return np.where(self._roots.outside, 1 / (1 - self._roots.gap), 1 - self._roots.gap)

    def multiplies(self, gain: Floats) -> Floats:
        roots = self._roots
        is_real = np.abs(roots.angle) % math.pi == 0
        on_circle = np.where(is_real, 0, np.where(roots.weight > 0, 0.5, 1)[:, None])
        return 1 + np.abs(roots.weight) @ np.where(roots.gap == 0, on_circle, 1)

    def additions(self, gain: Floats) -> Floats:
        return np.full(len(gain), np.abs(self._roots.weight).sum() + abs(self._roots.dc_order))

    def settling(self, gain: Floats) -> Floats:
        """Return the settling time, or NaN where a direct form is too slow or loses digits."""
        from scipy.signal import lfilter

        roots, radius = self._roots, self.pole_radius(gain)
        values = self._radii * np.exp(1j * roots.angle)
        b, a = (_unit_polynomials(values[side]) for side in (roots.weight > 0, roots.weight < 0))
        lengths = -50 / np.log(radius) + 4 * roots.repeats * len(roots.weight) + 8
        settling = np.where(radius < 1, np.nan, np.inf)
        for row in np.flatnonzero((radius < 1) & (lengths < _LONGEST_SIMULATION)):
            step = np.ones(int(lengths[row]))
            for _ in range(roots.repeats):
                step = lfilter(b[row], a[row], step)
            residual = np.abs(step - 1)
            if residual[-1] < 1e-7:
                unsettled = np.flatnonzero(residual > SETTLED_WITHIN)
                settling[row] = roots.latency + (unsettled[-1] + 1 if len(unsettled) else 0)
        return settling


def _unit_polynomials(roots: Complexes) -> Floats:
    """Return ∏ (1 − root·z⁻¹)/(1 − root) for each column of `roots`, as a row."""
    terms = np.zeros((len(roots) + 1, roots.shape[1]), complex)
    terms[0] = 1
    for root in roots:
        terms[1:] -= root * terms[:-1]
        terms /= 1 - root
    return np.ascontiguousarray(terms.real.T)
