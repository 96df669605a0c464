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


class MeritFunction:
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
        self._log_magnitude = log_magnitude = np.clip(response.log_ratio(0, near), -700, 700)
        wanted = log_magnitude if faithful else np.clip(target.log_magnitude(near), -700, 700)
        self._phase_difference = response.phase(near) - target.phase(near)
        self._log_ratio = log_magnitude - wanted + 0j
        if self._metric.minds_phase and not faithful:
            self._log_ratio += 1j * (self._phase_difference + design.params.get("delay", 0) * omega)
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
            self._room = np.maximum(target.gain_mask(near) - log_magnitude, 0) - _MARGIN

    @property
    def minds_phase(self) -> bool:
        """Whether the error or a limit depends on the phase."""
        scores = {limit.score for limit in self._limits}
        return self._metric.minds_phase or bool(scores & {"phase_error", "delay"})

    @property
    def fixes_dc_gain(self) -> bool:
        """Whether the gain at DC is fixed."""
        return self._target.fixes_dc_gain

    def merits(self, ratio: Complexes) -> tuple[Floats, Floats]:
        """Return each row's log error plus any penalty, and the log gain that it takes."""
        change = np.log(ratio) if self.minds_phase else np.log(np.abs(ratio))
        log_ratio = change + self._log_ratio
        if not self._metric.minds_phase:
            log_ratio = log_ratio.real
        elif self._target.delay is None and not self._faithful:
            phase_left = fit_delay(self.omega, self._band_steps * self._fade**2, change.imag)[1]
            log_ratio = log_ratio.real + 1j * (self._log_ratio.imag + phase_left)
        over = self._gain_violation(change.real)
        gain = (
            -change[:, 0].real
            if self.fixes_dc_gain
            else np.minimum(self._best_gain(log_ratio), -over)
        )
        violation = np.maximum(np.maximum(over + gain, self._phase_violation(change)), 0)
        merit = np.log(self._error(log_ratio + gain[:, None]) + 1e-300) + _PENALTY * violation
        return np.where(np.isnan(merit), np.inf, merit), gain

    @cached_property
    def weights(self) -> tuple[Floats, Floats]:
        """Weights on changes of level and of phase, whose norm is about the error."""
        if self._metric.is_rms:
            log_magnitude = self._expectation.scale * np.sqrt(self._steps)
            log_magnitude *= np.exp(self._log_ratio.real)
        else:
            log_magnitude = self._weight * self._fade
            if not self._metric.minimax:
                log_magnitude = log_magnitude / np.sqrt(self._band_steps + 1e-300)
        log_magnitude = log_magnitude / np.linalg.norm(log_magnitude)
        phase = log_magnitude * self._metric.minds_phase
        error = max(float(np.linalg.norm(log_magnitude * np.abs(self._log_ratio))), 1e-4)
        near_mask = np.exp(-self._room) / (_LIMIT_SHARE - np.expm1(-self._room))
        log_magnitude = np.hypot(log_magnitude, error * near_mask / math.sqrt(len(log_magnitude)))
        for limit in self._limits:
            if limit.score == "noise_gain":
                log_magnitude = np.hypot(
                    log_magnitude, error / _LIMIT_SHARE / 4 * np.sqrt(self._noise_shares)
                )
            elif limit.score in ("phase_error", "delay"):
                allowed = math.radians(limit.bound) if limit.score == "phase_error" else 0.1
                phase = np.hypot(phase, error / allowed * self._band / math.sqrt(self._band.sum()))
        return log_magnitude, phase

    def _error(self, log_ratio: Complexes) -> Floats:
        metric = self._metric
        if metric.is_rms:
            scale, offset, floor = self._expectation
            return np.sqrt(
                (np.abs(scale * metric.residual(log_ratio) + offset) ** 2 + floor) @ self._steps
            )
        if metric.minds_phase:
            return np.asarray(
                (self._weight * self._fade * np.abs(metric.residual(log_ratio))).max(axis=1)
            )
        floored = np.maximum(log_ratio, self._depth) - np.maximum(self._depth, 0)
        sizes = self._weight * np.abs(metric.residual(floored))
        return np.asarray(sizes.max(axis=1) if metric.minimax else sizes.sum(axis=1))

    def _best_gain(self, log_ratio: Complexes) -> Floats:
        if self._metric.is_rms:
            scale, offset, _ = self._expectation
            shape = scale * np.exp(log_ratio)
            power = np.abs(shape) ** 2 @ self._steps
            return np.log(shape.real @ ((scale - offset) * self._steps) / power)
        counted = self._band & (self._depth < 0)
        # A poor copy can lie under the floor over the whole band.
        log_magnitude = log_ratio.real[:, counted if counted.any() else self._band]
        if self._metric.minimax:
            return np.asarray(-(log_magnitude.max(axis=1) + log_magnitude.min(axis=1)) / 2)
        # The least area has as much weight above the target as below it.
        order = np.argsort(log_magnitude, axis=1)
        below = np.cumsum(self._weight[self._band][order], axis=1)
        rows, middle = np.arange(len(log_magnitude)), (below < below[:, -1:] / 2).sum(axis=1)
        return np.asarray(-log_magnitude[rows, order[rows, middle]])

    def _gain_violation(self, change: Floats) -> Floats:
        """Return how far the limits that cap the gain are passed, as a level."""
        over = (change - self._room).max(axis=1)
        for limit in self._limits:
            if limit.score == "noise_gain":
                noise = self._design.noise_gain * np.sqrt(np.exp(2 * change) @ self._noise_shares)
                over = np.maximum(over, limit.violation(noise) + _MARGIN)
        return np.asarray(over)

    @cached_property
    def _expectation(self) -> Expectation:
        return self._target.expectation(self.omega)

    @cached_property
    def _noise_shares(self) -> Floats:
        power = self._steps * np.exp(2 * (self._log_magnitude - self._log_magnitude.max()))
        return np.asarray(power / power.sum())

    def _phase_violation(self, change: Complexes) -> Floats:
        violation = np.zeros(len(change))
        for limit in self._limits:
            if limit.score in ("phase_error", "delay"):
                delay, left = fit_delay(
                    self.omega, self._band_steps, self._phase_difference + change.imag
                )
                degrees = np.degrees(np.abs(left[:, self._band]).max(axis=1))
                found = limit.violation(delay if limit.score == "delay" else degrees)
                violation = np.maximum(violation, found + _MARGIN * (limit.bound > 0))
        return violation
