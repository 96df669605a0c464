"""The dense-grid check of a ratio, between the points at which a solver has seen it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from fbt_opt.model.arrays import Complexes, Floats
from fbt_opt.objective.decibels import floored_log_ratio
from fbt_opt.solve.goal import FINE, Goal
from fbt_opt.solve.polynomial import Polynomial
from fbt_opt.solve.ratio import Ratio
from fbt_opt.solve.sampled_constraints import SampledConstraints

# Being past a limit by 1% counts as much as this many percent of error.
PENALTY = 200.0
# The next solution will move each notch a little, so the next grid gets points around it, at these
# fractions of its distance to the nearest pole.
_AROUND_A_DIP = np.array([-0.03, -0.01, -0.003, 0, 0.003, 0.01, 0.03])


@dataclass(frozen=True)
class DenseCheck:
    """A ratio's error, how far it is above the gain mask or below zero, and where those peak."""

    ratio: Ratio
    error: float
    violation: float
    peaks: Floats

    @classmethod
    def of(cls, ratio: Ratio, goal: Goal) -> DenseCheck:
        """Look at `ratio` on a fine grid, and again at the peaks that this shows."""
        sampled = SampledConstraints(goal, goal.grid(ratio.poles, FINE))
        curves = _curves(ratio, sampled)
        found = [peaks_of(sampled.omega, curve) for curve in curves[:2]]
        peaks = np.unique(
            np.concatenate(
                [*found, _dips(ratio.top, ratio.poles), _dips(ratio.bottom, ratio.poles)]
            )
        )
        worst = np.hstack([curves, _curves(ratio, SampledConstraints(goal, peaks))]).max(axis=1)
        return cls(ratio, max(worst[0], 1e-300), max(0, *worst[1:]), peaks)

    @property
    def merit(self) -> float:
        """The error and the violation together; lower is better."""
        return math.log(self.error) + PENALTY * self.violation


def _curves(ratio: Ratio, sampled: SampledConstraints) -> Floats:
    """Return the size of the error, then how far P/Q is above the mask and below 0."""
    top, bottom = ratio.values(sampled, ratio.poles)
    # Q may be 0 at a point of the grid. The infinite gain there is clipped below.
    with np.errstate(over="ignore"):
        squared = top / (np.abs(bottom) + 1e-300)
    log_magnitude = np.log(np.clip(squared, 1e-300, 1e40)) / 2
    log_ratio = floored_log_ratio(log_magnitude, np.minimum(sampled.below_floor, 50))
    over = log_magnitude + sampled.envelope - sampled.gain_mask - sampled.goal.margin
    return np.array(
        [
            np.abs(sampled.weight * sampled.goal.metric.residual(log_ratio)),
            np.maximum(over, -0.5),
            np.where(bottom > 0, np.maximum(-squared, -0.2), 1),
        ]
    )


def _dips(polynomial: Polynomial, poles: Complexes) -> Floats:
    """Return frequencies around each close pair of roots, between which it may go negative."""
    roots = polynomial.rough_roots
    x = np.sort(roots.real[np.abs(roots.imag) < 0.1 * np.abs(roots.real)])
    middles = ((x[1:] + x[:-1]) / 2)[np.diff(x) < 0.1 * x[1:]]
    omega = 2 * np.arcsin(np.sqrt(middles[(middles > 0) & (middles < 1)]))
    reach = np.abs(np.exp(1j * omega)[:, None] - poles).min(axis=1, initial=1)
    return np.clip(omega + np.outer(_AROUND_A_DIP, reach), 0, math.pi).ravel()


def peaks_of(omega: Floats, curve: Floats) -> Floats:
    """Return the highest points of a sampled curve, and the tops of parabolas through them."""
    rise, step = np.diff(curve), np.diff(omega)
    at = np.flatnonzero((rise[:-1] > 0) & (rise[1:] < 0))
    # Rounding noise has peaks everywhere.
    at = at[np.argsort(-curve[at + 1])[: 2 * len(omega) // FINE]]
    before, after = rise[at] / step[at], rise[at + 1] / step[at + 1]
    shift = before / (before - after) * (step[at] + step[at + 1]) / 2 - step[at] / 2
    return np.append(omega[at + 1], omega[at + 1] + shift)
