"""What the free part of a filter must do at each frequency of a grid. Gains are log-magnitudes."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from fbt_opt.model.arrays import DB_PER_NEPER, Complexes, Floats
from fbt_opt.objective.norms import Norm
from fbt_opt.solve.goal import Goal
from fbt_opt.targets.target import NOTCH_WIDTH

# Below the floor, the weight is 1 down to this depth, and then falls in proportion.
_FULL_WEIGHT_DEPTH = 3 / DB_PER_NEPER
_LEAST_WEIGHT = 0.01
_BOOLE = np.array([7, 32, 12, 32, 7]) / 90
# The log-magnitude at a root on the circle is infinite, and is clipped to this.
_LARGEST_LOG = 1e4


@dataclass(frozen=True)
class SampledConstraints:
    """A goal at the sorted frequencies `omega`.

    Conditions on single frequencies are imposed at every `stride`th one. The rest are for
    integrals.
    """

    goal: Goal
    omega: Floats
    stride: int = 1

    @classmethod
    def for_integrals(cls, goal: Goal, omega: Floats) -> Self:
        """Sample with three more points in each step of `omega`, as Boole's rule needs."""
        inner = omega[:-1, None] + np.diff(omega)[:, None] * np.arange(4) / 4
        return cls(goal, np.append(inner, omega[-1]), stride=4)

    @cached_property
    def x(self) -> Floats:
        """sin²(ω/2)."""
        return np.sin(self.omega / 2) ** 2

    @cached_property
    def wanted(self) -> Floats:
        """The log-magnitude that has no error."""
        wanted = self.goal.target.free_log_magnitude(self.omega) - self._of_fixed_roots
        return np.clip(wanted, -_LARGEST_LOG, _LARGEST_LOG)

    @cached_property
    def weight(self) -> Floats:
        """How much an error counts, from 0 to 1."""
        target = self.goal.target
        if self.goal.relaxed:
            return target.in_band(self.omega).astype(float)
        weight = target.weight(self.omega)
        if target.floor == -math.inf:
            return weight
        if self.goal.metric.minds_phase:
            return weight * self.floor_weight
        # Where the goal ignores the floor, an error counts less the further it is below that.
        below_floor = np.maximum(self._below_floor, _FULL_WEIGHT_DEPTH)
        fading = np.maximum(_FULL_WEIGHT_DEPTH / below_floor, _LEAST_WEIGHT)
        return np.where((self.omega == 0) | (self.below_floor > -np.inf), weight, weight * fading)

    @cached_property
    def floor_weight(self) -> Floats:
        """|H| / max(|H|, floor), by which the complex error shrinks below the target's floor."""
        target = self.goal.target
        if target.floor == -math.inf:
            return np.ones(len(self.omega))
        is_scored = (self.omega > 0) & (self.omega <= target.high)
        return np.exp(-np.clip(self._below_floor, 0, 100) * is_scored)

    @cached_property
    def below_floor(self) -> Floats:
        """The floor less the target's log-magnitude, or −∞ where the goal ignores the floor."""
        goal = self.goal
        if goal.target.floor == -math.inf or not (goal.floored or goal.relaxed):
            return np.full(len(self.omega), -np.inf)
        counted = goal.target.in_band(self.omega) & (self.omega > 0)
        return np.where(counted | goal.relaxed, self._below_floor, -np.inf)

    @cached_property
    def matched(self) -> np.ndarray:
        """The indices of the frequencies at which an error counts at all."""
        return np.flatnonzero(self.weight)

    @cached_property
    def imposed(self) -> np.ndarray:
        """Which frequencies carry conditions of their own."""
        return np.arange(len(self.omega)) % self.stride == 0

    @cached_property
    def gain_mask(self) -> Floats:
        """The highest log-magnitude allowed, less the margin; infinite where there is no limit."""
        return self.goal.target.gain_mask(self.omega) - self._fixed_log_magnitude - self.goal.margin

    @cached_property
    def capped(self) -> np.ndarray:
        """The indices of the frequencies at which the gain mask is imposed."""
        return np.flatnonzero(np.isfinite(self.gain_mask) & self.imposed)

    @cached_property
    def envelope(self) -> Floats:
        """Roughly the log-magnitude that a good design has, for scaling."""
        target = self.goal.target
        outside = np.minimum(self.wanted, self.gain_mask)
        if target.stop_edge is not None:
            edges = np.array([target.high, target.stop_edge])
            drop = min(target.gain_mask(edges)[1] - target.log_magnitude(edges)[1], 0)
            sloping = self.wanted + np.interp(self.omega, edges, [0, drop])
            outside = np.minimum(outside, sloping)
        if (noise := target.limit_on("noise_gain")) is not None and not self.goal.relaxed:
            outside = np.minimum(outside, math.log(noise) - self._fixed_log_magnitude)
        if len(zeros := np.array(self.goal.fixed_zeros)):
            # The free part does not rise without bound to fill the notch of a fixed zero.
            wider = zeros * np.exp(-NOTCH_WIDTH * (np.abs(np.angle(zeros)) - target.high))
            outside += (
                log_squared_gain(zeros, self.omega) - log_squared_gain(wider, self.omega)
            ) / 2
        return np.where(self.weight > 0, self.wanted, outside)

    @cached_property
    def noise_density(self) -> Floats:
        """The noise limit is met if ∫ this · (gain / envelope)² dω is at most 1."""
        limit = self.goal.target.limit_on("noise_gain") or math.inf
        relative = self.envelope + self._fixed_log_magnitude - math.log(limit) + self.goal.margin
        return np.exp(2 * relative) / math.pi

    @cached_property
    def noise_weight(self) -> Floats | None:
        """`noise_density` times the weights of the quadrature, or None if noise has no limit."""
        if self.goal.target.limit_on("noise_gain") is None:
            return None
        return _boole_weights(self.omega) * self.noise_density

    @cached_property
    def band_quadrature(self) -> Floats:
        """The weights that integrate over the matched places."""
        return _boole_weights(self.omega[self.matched])

    @cached_property
    def scale(self) -> Floats:
        """The residual's weight at the matched places; for an integral, times the ideal gain."""
        weight = self.weight[self.matched]
        if self.goal.metric.minimax:
            return weight
        return weight * np.exp(self.goal.target.log_magnitude(self.omega[self.matched]))

    @cached_property
    def norm(self) -> Norm:
        """The norm of the goal's metric on these frequencies."""
        goal = self.goal
        return goal.metric.norm(goal.target, self.omega, self.weight, _boole_weights, self.stride)

    @cached_property
    def _below_floor(self) -> Floats:
        target = self.goal.target
        return np.clip(target.floor - target.log_magnitude(self.omega), -_LARGEST_LOG, _LARGEST_LOG)

    @cached_property
    def _fixed_log_magnitude(self) -> Floats:
        return self.goal.target.fixed_log_magnitude(self.omega) + self._of_fixed_roots

    @cached_property
    def _of_fixed_roots(self) -> Floats | float:
        zeros, poles = (
            log_squared_gain(np.array(roots), self.omega) / 2 if roots else 0.0
            for roots in (self.goal.fixed_zeros, self.goal.fixed_poles)
        )
        return zeros - poles


def _boole_weights(omega: Floats) -> Floats:
    """Return the weights of Boole's rule, for points that come in runs of four even steps."""
    rule = np.diff(omega[::4])[:, None] * _BOOLE
    weights = np.append(rule[:, :-1], 0)
    weights[4::4] += rule[:, -1]
    return weights


def log_squared_gain(roots: Complexes, omega: Floats) -> Floats:
    """Return the log of ∏|1 − root·z⁻¹|² on the unit circle."""
    radius = np.abs(roots)[:, None]
    half_sine = np.sin((omega - np.angle(roots)[:, None]) / 2)
    return np.log((1 - radius) ** 2 + 4 * radius * half_sine**2 + 1e-40).sum(axis=0)
