"""The merit function of the quantiser: many changes to one design, scored at once on a grid.

A change is given as the ratio of its response to the design's own, so whatever it leaves alone,
such as a root on the unit circle, plays no part.
"""

import math
from functools import cached_property

import numpy as np

from fbt_opt.designs.design import Design
from fbt_opt.families.rational import within_radius
from fbt_opt.model.arrays import Bools, Complexes, Floats
from fbt_opt.model.limits import Imposed
from fbt_opt.model.mesh import trapezoid_weights
from fbt_opt.objective.decibels import at_resonance, floored_log_ratio
from fbt_opt.objective.metrics import METRICS
from fbt_opt.objective.phase import fit_delay
from fbt_opt.objective.response import Response
from fbt_opt.solve.goal import Goal
from fbt_opt.targets.target import Target

_POINTS_PER_ROOT = 14
# Missing a limit by 1% costs as much as this many percent of error.
_PENALTY = 100.0
# Room for what lies between the points of the grid.
_MARGIN = 5e-4
# Using up this share of a limit is weighed like a doubling of the error.
_LIMIT_SHARE = 0.05
# Under a limit on delay, a change of phase by this many radians is weighed likewise.
_PHASE_FOR_DELAY = 0.1


class MeritFunction:
    """Scores a change by the target's metric, plus penalties for its constraints.

    If `faithful`, the error is instead the largest complex one against the design itself.
    """

    def __init__(self, design: Design, target: Target, faithful: bool) -> None:
        self._design, self._target = design, target
        self._metric = METRICS["complex_error" if faithful else target.metric]
        self._frees_delay = self._metric.minds_phase and target.delay is None and not faithful
        self._noise_limits = [] if faithful else target.imposed(Imposed.BY_NOISE_POWER)
        self._phase_limits = [] if faithful else target.imposed(Imposed.BY_PHASE_FIT)

        self.omega = omega = _grid(design, target)
        self._norm = self._metric.norm(target, omega, target.weight(omega), trapezoid_weights)
        self._band = target.in_band(omega)
        self._band_steps = np.zeros(len(omega))
        self._band_steps[self._band] = trapezoid_weights(omega[self._band])

        # The log-magnitudes at DC may be infinite, so they are taken just above it.
        near = np.append(1e-6 * omega[1], omega[1:])
        response = Response.of(design.filter, target.unit_gain)
        self._log_magnitude = own = np.clip(response.log_ratio(0, near), -700, 700)
        wanted = own if faithful else np.clip(target.log_magnitude(near), -700, 700)
        self._phase_difference = response.phase(near) - target.phase(near)
        self._log_ratio = own - wanted + 0j
        if self._metric.minds_phase and not faithful:
            self._log_ratio += 1j * (self._phase_difference + design.params.get("delay", 0) * omega)
        # How far the wanted gain is below the floor, and the share of an error that counts there.
        self._below_floor = np.where(omega > 0, target.floor - wanted, -np.inf)
        self._floor_weight = np.exp(-np.clip(self._below_floor, 0, 100))
        # How far the gain may rise before it meets the gain mask.
        self._room = np.full(len(omega), np.inf)
        if not faithful and not len(target.resonances):
            self._room = np.maximum(target.gain_mask(near) - own, 0) - _MARGIN

    @property
    def minds_phase(self) -> bool:
        """Whether the error or a limit depends on the phase."""
        return self._metric.minds_phase or bool(self._phase_limits)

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
        elif self._frees_delay:
            left = fit_delay(self.omega, self._band_steps * self._floor_weight**2, change.imag)[1]
            log_ratio = log_ratio.real + 1j * (self._log_ratio.imag + left)
        log_ratio = log_ratio[:, self._norm.places]

        too_high = self._gain_violation(change.real)
        if self.fixes_dc_gain:
            gain = -change[:, 0].real
        else:
            gain = np.minimum(self._norm.best_log_gain(log_ratio, self._counted), -too_high)
        violation = np.maximum(np.maximum(too_high + gain, self._phase_violation(change)), 0)
        merit = np.log(self._error(log_ratio + gain[:, None]) + 1e-300) + _PENALTY * violation
        return np.where(np.isnan(merit), np.inf, merit), gain

    @cached_property
    def weights(self) -> tuple[Floats, Floats]:
        """Weights on changes of log-magnitude and of phase, whose 2-norm is about the error."""
        places, by_magnitude = self._norm.places, np.zeros(len(self.omega))
        by_magnitude[places] = (
            self._norm.sensitivity(self._log_ratio[places]) * self._floor_weight[places]
        )
        by_magnitude /= np.linalg.norm(by_magnitude)
        by_phase = by_magnitude * self._metric.minds_phase
        error = max(float(np.linalg.norm(by_magnitude * np.abs(self._log_ratio))), 1e-4)

        near_mask = np.exp(-self._room) / (_LIMIT_SHARE - np.expm1(-self._room))
        by_magnitude = np.hypot(by_magnitude, error * near_mask / math.sqrt(len(self.omega)))
        if self._noise_limits:
            by_noise = error / _LIMIT_SHARE / 4 * np.sqrt(self._noise_shares)
            by_magnitude = np.hypot(by_magnitude, by_noise)
        for limit in self._phase_limits:
            allowed = {"delay": _PHASE_FOR_DELAY, "phase_error": math.radians(limit.value)}[
                limit.score
            ]
            by_phase = np.hypot(
                by_phase, error / allowed * self._band / math.sqrt(self._band.sum())
            )
        return by_magnitude, by_phase

    def _error(self, log_ratio: np.ndarray) -> Floats:
        """Return the metric of each row of log ratios, with the floor as the scores have it."""
        metric, norm = self._metric, self._norm
        if metric.minds_phase:
            residual = self._floor_weight[norm.places] * metric.residual(log_ratio)
        else:
            residual = metric.residual(floored_log_ratio(log_ratio, self._below_floor[norm.places]))
        return norm.of_rows(norm.scale * residual + norm.offset)

    @cached_property
    def _counted(self) -> Bools:
        """The norm's places that choose the gain: above the floor, if any of the band is."""
        above_floor = self._band & (self._below_floor < 0)
        return (above_floor if above_floor.any() else self._band)[self._norm.places]

    def _gain_violation(self, change: Floats) -> Floats:
        """Return the log gain by which each row is past the gain mask or the noise limit."""
        too_high = (change - self._room).max(axis=1)
        for limit in self._noise_limits:
            noise = self._design.noise_gain * np.sqrt(np.exp(2 * change) @ self._noise_shares)
            too_high = np.maximum(too_high, limit.violation(noise) + _MARGIN)
        return np.asarray(too_high)

    @cached_property
    def _noise_shares(self) -> Floats:
        """The share of the design's output noise that each frequency carries."""
        relative = self._log_magnitude - self._log_magnitude.max()
        power = trapezoid_weights(self.omega) * np.exp(2 * relative)
        return np.asarray(power / power.sum())

    def _phase_violation(self, change: Complexes) -> Floats:
        violation = np.zeros(len(change))
        for limit in self._phase_limits:
            phase = self._phase_difference + change.imag
            delay, left = fit_delay(self.omega, self._band_steps, phase)
            degrees = np.degrees(np.abs(left[:, self._band]).max(axis=1))
            found = limit.violation({"delay": delay, "phase_error": degrees}[limit.score])
            violation = np.maximum(violation, found + _MARGIN * (limit.value > 0))
        return violation


def _grid(design: Design, target: Target) -> Floats:
    """Return frequencies that close in on the design's roots, apart from those on the circle."""
    roots = np.append(design.filter.zeros, design.filter.poles)
    sharp = within_radius(roots[(np.abs(np.abs(roots) - 1) > 1e-9) & (roots != 0)], 1)
    omega = Goal(target, max(design.order, target.least_order)).grid(sharp, _POINTS_PER_ROOT)
    return omega[~at_resonance(target, omega)]
