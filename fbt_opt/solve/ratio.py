"""A squared gain as P(x)/Q(x), and linear coordinates for all such ratios near a given one.

With x = sin²(ω/2), every filter has |H|² = P/Q for polynomials that are not negative on [0, 1], and
every such pair is a filter. A bound on the gain at one frequency is linear in P and Q.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular

from fbt_opt.model.arrays import Complexes, Floats
from fbt_opt.solve.goal import COARSE, Goal
from fbt_opt.solve.polynomial import Basis, Polynomial, z_roots
from fbt_opt.solve.sampled_constraints import SampledConstraints, log_squared_gain


@dataclass(frozen=True)
class Ratio:
    """The squared gain of the free part of a filter."""

    top: Polynomial
    bottom: Polynomial

    @classmethod
    def of_roots(cls, goal: Goal, zeros: Complexes, poles: Complexes) -> Ratio:
        """Return the ratio with these roots in z, and the right gain at DC or in mid-band."""
        sampled = SampledConstraints(goal, goal.grid(poles, COARSE))
        coordinates, omega = Coordinates(sampled, poles), sampled.omega
        logs = (
            log_squared_gain(zeros, omega) - log_squared_gain(poles, omega) - 2 * sampled.envelope
        )
        right = logs[0] if goal.target.fixes_dc_gain else np.median(logs[sampled.matched])
        top = np.exp(logs - right)[coordinates.bases[0].places]
        return coordinates.ratio(np.append(top, np.ones(goal.counts[1] + 1)) / coordinates.nodal)

    @cached_property
    def poles(self) -> Complexes:
        """The poles in z, well enough to choose a grid and a scale."""
        return z_roots(self.bottom.rough_roots)

    def values(self, sampled: SampledConstraints, poles: Complexes) -> tuple[Floats, Floats]:
        """Return P over the squared envelope, and Q, both divided by the Q of `poles`."""
        scale = -log_squared_gain(poles, sampled.omega)
        top = self.top.at(sampled.x, scale, -2 * sampled.envelope)
        return top, self.bottom.at(sampled.x, scale)

    def factored(self, goal: Goal) -> tuple[Complexes, Complexes, float]:
        """Return zeros and poles that are not outside the circle, and the log-magnitude at DC."""
        sides = [z_roots(side.roots()) for side in (self.top, self.bottom)]
        # A root at infinity in x is one at z = 0.
        zeros, poles = (
            np.pad(roots, (0, count - len(roots)))
            for roots, count in zip(sides, goal.counts, strict=True)
        )
        sampled = SampledConstraints(goal, goal.grid(poles, COARSE))
        counted = sampled.weight == sampled.weight.max()
        top, bottom = (np.abs(x[counted]) + 1e-300 for x in self.values(sampled, poles))
        omega = sampled.omega[counted]
        shape = log_squared_gain(zeros, omega) - log_squared_gain(poles, omega)
        at_dc = log_squared_gain(zeros, np.zeros(1)) - log_squared_gain(poles, np.zeros(1))
        log_magnitudes = sampled.wanted[counted] + (np.log(top / bottom) - shape + at_dc) / 2
        return zeros, poles, float(np.median(log_magnitudes))


class Coordinates:
    """Coordinates y for P and Q in which, at `poles`, Q and P over its envelope are about 1.

    `top @ y` and `bottom @ y` are those two at each frequency.
    """

    def __init__(self, sampled: SampledConstraints, poles: Complexes) -> None:
        self.sampled, self._poles = sampled, poles
        scale, inverse = -log_squared_gain(poles, sampled.omega), -2 * sampled.envelope
        zero_count, pole_count = sampled.goal.counts
        self.bases = (
            Basis.on(sampled.x, scale + inverse, zero_count),
            Basis.on(sampled.x, scale, pole_count),
        )
        # With few zeros, the poles alone may take the gain far below its envelope.
        of_poles = scale + inverse - (scale + inverse)[sampled.matched[-1]]
        self._least_share = np.exp(np.minimum(of_poles, 0) * (sampled.goal.degrees is not None))
        self._split = zero_count + 1
        self.top, self.bottom = np.zeros((2, len(scale), zero_count + pole_count + 2))
        self.top[:, : self._split] = self.bases[0].rows(sampled.x, scale, inverse)
        self.bottom[:, self._split :] = self.bases[1].rows(sampled.x, scale)
        #: The scaled value of each basis function at its own node.
        self.nodal = self.top[self.bases[0].places].sum(axis=0)
        self.nodal += self.bottom[self.bases[1].places].sum(axis=0)

    def ratio(self, y: Floats) -> Ratio:
        """Return the ratio with these coordinates."""
        top, bottom = np.split(y, [self._split])
        return Ratio(Polynomial(self.bases[0], top), Polynomial(self.bases[1], bottom))

    def of_ratio(self, ratio: Ratio) -> Floats:
        """Return the coordinates of a ratio of the same or a lower order, with Q about 1."""
        top, bottom = ratio.values(self.sampled, self._poles)
        values = np.append(top[self.bases[0].places], bottom[self.bases[1].places])
        return values / self.nodal / np.abs(bottom).mean()

    def mask_rows(self) -> tuple[np.ndarray, Floats]:
        """Return the places that have a gain mask, and rows that are at most 0 under it."""
        sampled, places = self.sampled, self.sampled.capped
        share = np.exp(2 * (sampled.envelope - sampled.gain_mask)[places])
        return places, share[:, None] * self.top[places] - self.bottom[places]

    def positive_rows(self, places: np.ndarray) -> Floats:
        """Return rows that are at most 0 where P is positive, by enough to stay so in between."""
        least = self.sampled.goal.margin * self._least_share[places, None]
        return least * self.bottom[places] - self.top[places]

    def radius_rows(self) -> Floats:
        """Return rows that are at most 0 unless one real pole is past the limit on its radius.

        Such a pole is a root of Q just beyond x = 0 or x = 1, so Q changes sign before the x of
        the limit itself. Complex poles have no such linear condition.
        """
        goal = self.sampled.goal
        if goal.relaxed or not goal.counts[1]:
            return self.bottom[:0]
        radius = goal.target.radius * (1 - goal.margin * (1 - goal.target.radius))
        x = np.array([-((1 - radius) ** 2), (1 + radius) ** 2]) / (4 * radius)
        rows = self.bases[1].rows(x, -self.bases[1].log_size(x))
        return np.hstack([np.zeros((2, self._split)), -rows])


def whitening(*blocks: Floats) -> Floats:
    """Return the change of coordinates that makes the columns of the stacked rows orthonormal.

    Without it, a fit with the error ε would have a condition number of about 1/ε.
    """
    stacked = np.vstack([block / math.sqrt(max(len(block), 1)) for block in blocks])
    triangle = np.linalg.qr(stacked, mode="r")
    return solve_triangular(triangle, np.eye(len(triangle)), check_finite=False)
