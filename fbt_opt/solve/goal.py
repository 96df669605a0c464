"""A target at one order: the roots that are left free, and what they must do on a grid.

The roots that the target fixes are divided out, so every solver sees the free part alone.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np

from fbt_opt.model.arrays import DB_PER_NEPER, Complexes, Floats
from fbt_opt.objective.metrics import METRICS, Metric
from fbt_opt.targets.target import Expectation, Target

# Points for each free root: where a solver works, and where its answer is checked.
COARSE, FINE = 10, 48
MARGIN = 2e-5

# How many candidate points each root offers to a grid.
_CANDIDATES = 160
# Under the floor, the weight is 1 down to this depth, and then falls in proportion.
_FULL_WEIGHT_DEPTH = 3 / DB_PER_NEPER
_LEAST_WEIGHT = 0.01
_FLOOR_OFFSETS = np.array([1e-6, 1e-4, 1e-3, 1e-2, 5e-2])
_BOOLE = np.array([7, 32, 12, 32, 7]) / 90


@dataclass(frozen=True)
class Goal:
    """A target at one order. The solvers aim inside each limit by the fraction `margin`.

    By default the target is followed below its floor too, at a small weight. A `floored` goal
    instead treats the floor as the scores do. A `relaxed` goal is floored, and keeps only the
    conditions of a lower bound: the error in the band, the gain mask and the gain at DC.
    `fixed_poles` are divided out, like the roots that the target fixes.
    """

    target: Target
    order: int
    margin: float = MARGIN
    floored: bool = False
    relaxed: bool = False
    fixed_poles: tuple[complex, ...] = ()

    @property
    def metric(self) -> Metric:
        """How the error is measured."""
        return METRICS[self.target.metric]

    @cached_property
    def counts(self) -> tuple[int, int]:
        """How many zeros and poles are free."""
        target = self.target
        left = self.order - len(target.all_pass)
        is_fir = target.radius == 0 and not self.relaxed
        poles = 0 if is_fir else left - len(target.fixed_poles) - len(self.fixed_poles)
        return left - len(target.fixed_zeros), poles

    def grid(self, poles: Complexes, per_root: int) -> Floats:
        """Return about `per_root` frequencies for each free root, from 0 to π.

        They crowd where the ripples of an optimum do: at the edges, and next to any of `poles` or
        of the target's own roots that is near the circle.
        """
        target, size = self.target, sum(self.counts) + 6
        poles, size = np.append(poles, self.fixed_poles), size + len(self.fixed_poles)
        analog = np.concatenate([target.zeros, target.poles, target.features])
        analog = analog[analog.real != 0]
        angle = np.abs(np.concatenate([np.angle(poles), analog.imag]))
        gap = np.concatenate([np.maximum(1 - np.abs(poles), 1e-12), np.abs(analog.real)])
        steps = (np.arange(_CANDIDATES) + np.linspace(0.1, 0.9, len(gap))[:, None]) / _CANDIDATES
        first, last = np.arcsinh(-angle / gap), np.arcsinh((math.pi - angle) / gap)
        stretched = first[:, None] + (last - first)[:, None] * steps
        parts = [(angle[:, None] + gap[:, None] * np.sinh(stretched)).ravel()]

        edges = np.unique([0, target.low, target.high, target.stop_edge or 0, math.pi])
        for low, high in pairwise(edges):
            count = _CANDIDATES * size // (2 if low == target.low else 5)
            chebyshev = (1 - np.cos(np.linspace(0, math.pi, count))) / 2
            # A gain is even in ω, so there is no edge at DC to crowd towards.
            parts.append(low * (high / low) ** chebyshev if low else high * np.sqrt(chebyshev))

        candidates = np.sort(np.concatenate(parts))
        chosen = np.linspace(0, len(candidates) - 1, per_root * size)
        points = np.interp(chosen, np.arange(len(candidates)), candidates)
        clear = (np.abs(points[:, None] - edges) > 1e-12 * edges).all(axis=1)
        if self.floored or self.relaxed:
            edges = np.append(edges, _floor_crossings(target))
        return np.union1d(points[clear & (points > 0) & (points < math.pi)], edges)

    def on(self, omega: Floats) -> SampledConstraints:
        """Return the demands at sorted frequencies."""
        return SampledConstraints(self, omega)

    def for_integrals(self, omega: Floats) -> SampledConstraints:
        """Return the demands with three more points in each step of `omega`, for E and noise."""
        inner = omega[:-1, None] + np.diff(omega)[:, None] * np.arange(4) / 4
        return SampledConstraints(self, np.append(inner, omega[-1]), stride=4)


@dataclass(frozen=True)
class SampledConstraints:
    """What the free part of a filter must do at each frequency of `omega`. Gains are levels.

    Limits on single frequencies are imposed at every `stride`th one.
    """

    goal: Goal
    omega: Floats
    stride: int = 1

    @cached_property
    def x(self) -> Floats:
        """sin²(ω/2)."""
        return np.sin(self.omega / 2) ** 2

    @cached_property
    def wanted(self) -> Floats:
        """The level that has no error."""
        return np.clip(
            self.goal.target.free_log_magnitude(self.omega) - self._fixed_poles_log_magnitude,
            -1e4,
            1e4,
        )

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
            return weight * self.fade
        fading = np.maximum(
            _FULL_WEIGHT_DEPTH / np.maximum(self._depth, _FULL_WEIGHT_DEPTH), _LEAST_WEIGHT
        )
        return np.where((self.omega == 0) | (self.depth > -np.inf), weight, weight * fading)

    @cached_property
    def fade(self) -> Floats:
        """The target's gain over that or the floor, whichever is more, where errors count."""
        target = self.goal.target
        if target.floor == -math.inf:
            return np.ones(len(self.omega))
        is_faded = (self.omega > 0) & (self.omega <= target.high)
        return np.exp(-np.clip(self._depth, 0, 100) * is_faded)

    @cached_property
    def depth(self) -> Floats:
        """How far the target is under the floor that errors are held at; −∞ where there is none."""
        goal = self.goal
        if goal.target.floor == -math.inf or not (goal.floored or goal.relaxed):
            return np.full(len(self.omega), -np.inf)
        counted = goal.target.in_band(self.omega) & (self.omega > 0)
        return np.where(counted | goal.relaxed, self._depth, -np.inf)

    @cached_property
    def _depth(self) -> Floats:
        return np.clip(
            self.goal.target.floor - self.goal.target.log_magnitude(self.omega), -1e4, 1e4
        )

    @cached_property
    def matched(self) -> np.ndarray:
        """The places where an error counts at all."""
        return np.flatnonzero(self.weight)

    @cached_property
    def imposed(self) -> np.ndarray:
        """Which places carry limits."""
        return np.arange(len(self.omega)) % self.stride == 0

    @cached_property
    def gain_mask(self) -> Floats:
        """The highest level allowed, less the margin; infinite where there is no limit."""
        return self.goal.target.gain_mask(self.omega) - self._fixed_log_magnitude - self.goal.margin

    @cached_property
    def envelope(self) -> Floats:
        """Roughly the level that a good design has, for scaling."""
        target = self.goal.target
        outside = np.minimum(self.wanted, self.gain_mask)
        if target.stop_edge is not None:
            edges = np.array([target.high, target.stop_edge])
            drop = min(target.gain_mask(edges)[1] - target.log_magnitude(edges)[1], 0)
            sloping = self.wanted + np.interp(self.omega, edges, [0, drop])
            outside = np.minimum(outside, sloping)
        if (noise := target.bound_on("noise_gain")) is not None and not self.goal.relaxed:
            outside = np.minimum(outside, math.log(noise) - self._fixed_log_magnitude)
        return np.where(self.weight > 0, self.wanted, outside)

    @cached_property
    def noise_density(self) -> Floats:
        """Under a noise limit, this times the squared gain over its envelope may integrate to 1."""
        limit = self.goal.target.bound_on("noise_gain") or math.inf
        relative = self.envelope + self._fixed_log_magnitude - math.log(limit) + self.goal.margin
        return np.exp(2 * relative) / math.pi

    @cached_property
    def noise_weight(self) -> Floats | None:
        """The same with the weights of the quadrature, or None if the noise has no limit."""
        if self.goal.target.bound_on("noise_gain") is None:
            return None
        return _boole_weights(self.omega) * self.noise_density

    @cached_property
    def band_quadrature(self) -> Floats:
        """The weights that integrate over the matched places."""
        return _boole_weights(self.omega[self.matched])

    @cached_property
    def scale(self) -> Floats:
        """The factor from the metric's error to the weighted error, at the matched places."""
        weight = self.weight[self.matched]
        if self.goal.metric.minimax:
            return weight
        return weight * np.exp(self.goal.target.log_magnitude(self.omega[self.matched]))

    @cached_property
    def expectation(self) -> Expectation:
        """The terms of an RMS error at every place, with the weights of the quadrature."""
        weights = _boole_weights(self.omega)
        scale, offset, floor = self.goal.target.expectation(self.omega)
        return Expectation(np.sqrt(weights) * scale, np.sqrt(weights) * offset, weights * floor)

    def error(self, residual: Floats) -> float:
        """Return the metric of weighted errors at the matched places."""
        if self.goal.metric.minimax:
            return max(float(np.abs(residual).max()), 1e-300)
        if self.goal.metric.is_rms:
            return math.sqrt(np.vdot(residual, residual).real + self.expectation.floor.sum())
        return max(float(self.area_weights(residual) @ residual), 1e-300)

    def error_gradient(self, residual: Floats, jacobian: Floats) -> Floats:
        """Return the gradient of `error`, for a metric that is not minimax."""
        if self.goal.metric.is_rms:
            return np.asarray((residual.conj() @ jacobian).real / self.error(residual))
        return self.area_weights(residual) @ jacobian

    def area_weights(self, residual: Floats) -> Floats:
        """Return the gradient of ∫|residual|, taking it as straight between the points.

        Its product with `residual` is the integral itself, which is smooth in the residuals.
        """
        left, right = residual[:-1], residual[1:]
        crossing = np.divide(left, left - right, out=np.ones_like(left), where=left * right < 0)
        side = np.sign(np.where(left == 0, right, left)) * self._steps
        weights = np.zeros_like(residual)
        weights[:-1] = side * (0.5 - (1 - crossing) ** 2)
        weights[1:] += side * (crossing**2 - 0.5)
        return weights

    @cached_property
    def _steps(self) -> Floats:
        return np.diff(self.omega[self.matched])

    @cached_property
    def _fixed_log_magnitude(self) -> Floats:
        return self.goal.target.fixed_log_magnitude(self.omega) + self._fixed_poles_log_magnitude

    @cached_property
    def _fixed_poles_log_magnitude(self) -> Floats | float:
        fixed_poles = self.goal.fixed_poles
        return -log_squared_gain(np.array(fixed_poles), self.omega) / 2 if fixed_poles else 0.0


@lru_cache(maxsize=8)
def _floor_crossings(target: Target) -> Floats:
    """Return frequencies at and just above the target's floor, where the scored band ends too."""
    if target.floor == -math.inf:
        return np.empty(0)
    omega = target.grid(0.1)
    above = target.log_magnitude(omega) > target.floor + _FLOOR_OFFSETS[:, None]
    row, at = np.nonzero(above[:, 1:] != above[:, :-1])
    rising = above[row, at + 1]
    inside, outside = omega[at + rising], omega[at + ~rising]
    for _ in range(30):
        middle = (inside + outside) / 2
        is_above = target.log_magnitude(middle) > target.floor + _FLOOR_OFFSETS[row]
        inside, outside = np.where(is_above, middle, inside), np.where(is_above, outside, middle)
    return inside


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
