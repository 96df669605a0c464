"""Scoring many changes to one design at once, on a grid.

A change is given as the ratio of its response to the design's own, so whatever it leaves alone,
such as a root on the unit circle, plays no part.
"""

import math
from functools import cached_property

import numpy as np

from fbt_opt.designs.design import Design
from fbt_opt.families.rational import within_radius
from fbt_opt.model.arrays import Complexes, Floats
from fbt_opt.model.mesh import trapezoid_weights
from fbt_opt.objective.decibels import at_resonance
from fbt_opt.objective.metrics import METRICS
from fbt_opt.objective.phase import fit_delay
from fbt_opt.objective.response import Response
from fbt_opt.solve.goal import Goal
from fbt_opt.targets.target import Expectation, Target

_POINTS_PER_ROOT = 14
# Missing a limit by 1% costs as much as this many percent of error.
_PENALTY = 100.0
# Room for what the grid misses.
_MARGIN = 5e-4
# Using up this share of a limit is weighed like a doubling of the error.
_LIMIT_SHARE = 0.05


class Judge:
    """Holds a change to the target's metric and limits.

    If `faithful`, the error is instead the largest complex one against the design itself.
    """

    def __init__(self, design: Design, target: Target, faithful: bool) -> None:
        self._design, self._target, self._faithful = design, target, faithful
        self._metric = METRICS["complex_error" if faithful else target.metric]
        roots = np.append(design.filter.zeros, design.filter.poles)
        sharp = within_radius(roots[(np.abs(np.abs(roots) - 1) > 1e-9) & (roots != 0)], 1)
        omega = Goal(target, max(design.order, target.least_order)).grid(sharp, _POINTS_PER_ROOT)
        self.omega = omega = omega[~at_resonance(target, omega)]
        # The levels at DC may be infinite, so they are taken just above it.
        near = np.append(1e-6 * omega[1], omega[1:])
        response = Response.of(design.filter, target.unit_gain)
        self._level = level = np.clip(response.log_ratio(0, near), -700, 700)
        wanted = level if faithful else np.clip(target.level(near), -700, 700)
        self._turn = response.phase(near) - target.phase(near)
        self._miss = level - wanted + 0j
        if self._metric.minds_phase and not faithful:
            self._miss += 1j * (self._turn + design.params.get("delay", 0) * omega)
        self._depth = np.where(omega > 0, target.floor - wanted, -np.inf)
        self._fade = np.exp(-np.clip(self._depth, 0, 100))
        self._steps = trapezoid_weights(omega)
        self._band_steps = np.zeros(len(omega))
        self._band = target.in_band(omega)
        self._band_steps[self._band] = trapezoid_weights(omega[self._band])
        self._weight = target.weight(omega)
        if not self._metric.minimax:
            self._weight = self._band_steps * np.exp(wanted * self._band)
        self._limits = () if faithful else target.limits
        self._room = np.full(len(omega), np.inf)
        if not faithful and not len(target.resonances):
            self._room = np.maximum(target.ceiling(near) - level, 0) - _MARGIN

    @property
    def minds_phase(self) -> bool:
        """Whether the error or a limit depends on the phase."""
        scores = {limit.score for limit in self._limits}
        return self._metric.minds_phase or bool(scores & {"phase_error", "delay"})

    @property
    def pinned(self) -> bool:
        """Whether the gain at DC is fixed."""
        return self._target.pinned

    def merits(self, ratio: Complexes) -> tuple[Floats, Floats]:
        """Return each row's log error plus any penalty, and the log gain that it takes."""
        change = np.log(ratio) if self.minds_phase else np.log(np.abs(ratio))
        miss = change + self._miss
        if not self._metric.minds_phase:
            miss = miss.real
        elif self._target.delay is None and not self._faithful:
            turn = fit_delay(self.omega, self._band_steps * self._fade**2, change.imag)[1]
            miss = miss.real + 1j * (self._miss.imag + turn)
        over = self._gain_excess(change.real)
        gain = -change[:, 0].real if self.pinned else np.minimum(self._best_gain(miss), -over)
        excess = np.maximum(np.maximum(over + gain, self._phase_excess(change)), 0)
        merit = np.log(self._error(miss + gain[:, None]) + 1e-300) + _PENALTY * excess
        return np.where(np.isnan(merit), np.inf, merit), gain

    @cached_property
    def weights(self) -> tuple[Floats, Floats]:
        """Weights on changes of level and of phase, whose norm is about the error."""
        if self._metric.is_rms:
            level = self._expectation.scale * np.sqrt(self._steps)
            level *= np.exp(self._miss.real)
        else:
            level = self._weight * self._fade
            if not self._metric.minimax:
                level = level / np.sqrt(self._band_steps + 1e-300)
        level = level / np.linalg.norm(level)
        phase = level * self._metric.minds_phase
        error = max(float(np.linalg.norm(level * np.abs(self._miss))), 1e-4)
        near_ceiling = np.exp(-self._room) / (_LIMIT_SHARE - np.expm1(-self._room))
        level = np.hypot(level, error * near_ceiling / math.sqrt(len(level)))
        for limit in self._limits:
            if limit.score == "noise_gain":
                level = np.hypot(level, error / _LIMIT_SHARE / 4 * np.sqrt(self._noise_shares))
            elif limit.score in ("phase_error", "delay"):
                allowed = math.radians(limit.bound) if limit.score == "phase_error" else 0.1
                phase = np.hypot(phase, error / allowed * self._band / math.sqrt(self._band.sum()))
        return level, phase

    def _error(self, miss: Complexes) -> Floats:
        metric = self._metric
        if metric.is_rms:
            scale, offset, floor = self._expectation
            return np.sqrt((np.abs(scale * metric.error(miss) + offset) ** 2 + floor) @ self._steps)
        if metric.minds_phase:
            return np.asarray((self._weight * self._fade * np.abs(metric.error(miss))).max(axis=1))
        floored = np.maximum(miss, self._depth) - np.maximum(self._depth, 0)
        sizes = self._weight * np.abs(metric.error(floored))
        return np.asarray(sizes.max(axis=1) if metric.minimax else sizes.sum(axis=1))

    def _best_gain(self, miss: Complexes) -> Floats:
        if self._metric.is_rms:
            scale, offset, _ = self._expectation
            shape = scale * np.exp(miss)
            power = np.abs(shape) ** 2 @ self._steps
            return np.log(shape.real @ ((scale - offset) * self._steps) / power)
        counted = self._band & (self._depth < 0)
        # A poor copy can lie under the floor over the whole band.
        level = miss.real[:, counted if counted.any() else self._band]
        if self._metric.minimax:
            return np.asarray(-(level.max(axis=1) + level.min(axis=1)) / 2)
        # The least area has as much weight above the target as below it.
        order = np.argsort(level, axis=1)
        below = np.cumsum(self._weight[self._band][order], axis=1)
        rows, middle = np.arange(len(level)), (below < below[:, -1:] / 2).sum(axis=1)
        return np.asarray(-level[rows, order[rows, middle]])

    def _gain_excess(self, change: Floats) -> Floats:
        """Return how far the limits that cap the gain are passed, as a level."""
        over = (change - self._room).max(axis=1)
        for limit in self._limits:
            if limit.score == "noise_gain":
                noise = self._design.noise_gain * np.sqrt(np.exp(2 * change) @ self._noise_shares)
                over = np.maximum(over, limit.excess(noise) + _MARGIN)
        return np.asarray(over)

    @cached_property
    def _expectation(self) -> Expectation:
        return self._target.expectation(self.omega)

    @cached_property
    def _noise_shares(self) -> Floats:
        power = self._steps * np.exp(2 * (self._level - self._level.max()))
        return np.asarray(power / power.sum())

    def _phase_excess(self, change: Complexes) -> Floats:
        excess = np.zeros(len(change))
        for limit in self._limits:
            if limit.score in ("phase_error", "delay"):
                delay, left = fit_delay(self.omega, self._band_steps, self._turn + change.imag)
                degrees = np.degrees(np.abs(left[:, self._band]).max(axis=1))
                found = limit.excess(delay if limit.score == "delay" else degrees)
                excess = np.maximum(excess, found + _MARGIN * (limit.bound > 0))
        return excess
