"""A cascade's errors and limits on a grid, with their derivatives: what local refinement solves."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fbt_opt.families.rational import Cascade
from fbt_opt.model.arrays import Complexes, Floats
from fbt_opt.model.limit import SMALL_DELAY
from fbt_opt.model.mesh import trapezoid_weights
from fbt_opt.objective.limits import trades_signal, useful_error
from fbt_opt.objective.phase import fit_delay
from fbt_opt.solve.dense_check import PENALTY, peaks_of
from fbt_opt.solve.goal import COARSE, FINE, Goal, SampledConstraints
from fbt_opt.solve.minimax import ROUNDING

# Losing too much of the signal counts this many times as much as missing another limit.
_SIGNAL_WEIGHT = 200.0
# The share of the useful error that a design may have, which leaves room for the grid's own error.
_USEFUL_SHARE = 0.97
_INTEGRALS = ("noise_gain", "phase_error", "delay")


@dataclass(frozen=True)
class Evaluation:
    """A cascade's weighted errors, and how far it is past each limit, with Jacobians."""

    residual: Floats
    residual_jacobian: Floats
    violation: Floats
    violation_jacobian: Floats

    def as_real(self) -> tuple[Floats, Floats]:
        """Return the residuals and their Jacobian, with any imaginary parts after the real ones."""
        if not np.iscomplexobj(self.residual):
            return self.residual, self.residual_jacobian
        residual, jacobian = self.residual, self.residual_jacobian
        return np.append(residual.real, residual.imag), np.vstack([jacobian.real, jacobian.imag])

    def sizes(self) -> tuple[Floats, Floats]:
        """Return the smooth functions whose largest is the minimax error, and their Jacobian."""
        residual, jacobian = self.residual, self.residual_jacobian
        if not np.iscomplexobj(residual):
            return np.append(residual, -residual), np.vstack([jacobian, -jacobian])
        size = np.abs(residual)
        return size, ((residual.conj() / (size + 1e-300))[:, None] * jacobian).real


@dataclass(frozen=True)
class Problem:
    """Limits are penalised: missing one by 1% costs as much as `penalty` percent of error.

    So any start will do, and an impossible problem still ends as near as it can.
    """

    sampled: SampledConstraints
    penalty: float = PENALTY

    @classmethod
    def around(cls, goal: Goal, poles: Complexes, extra: Floats | None = None) -> "Problem":
        """Return the problem on a grid that suits `poles`, with `extra` frequencies."""
        omega = np.union1d(goal.grid(poles, COARSE), [] if extra is None else extra)
        integrates = any(limit.score in _INTEGRALS for limit in goal.target.limits)
        return cls(
            goal.for_integrals(omega) if integrates or not goal.metric.minimax else goal.on(omega)
        )

    def following(self, cascade: Cascade) -> "Problem":
        """Return the problem on a grid that holds each peak of this cascade's errors."""
        goal, poles = self.sampled.goal, cascade.roots()[1]
        fine = Problem(goal.for_integrals(goal.grid(poles, FINE // 4)))
        sampled = fine.sampled
        log_magnitude, _, *phase = cascade.response(*fine._half_angle, fine.minds_phase)
        inside = sampled.omega[sampled.matched]
        log_ratio = (log_magnitude - sampled.wanted)[sampled.matched]
        peaks = [peaks_of(sampled.omega, np.maximum(log_magnitude - sampled.gain_mask, -0.5))]
        if phase:
            difference = fine._phase_difference(phase[0])
            peaks.append(peaks_of(inside, np.abs(fine._fit_delay(difference)[1])))
            log_ratio = log_ratio + 1j * difference if goal.metric.minds_phase else log_ratio
        peaks.append(
            peaks_of(inside, np.abs(sampled.scale * goal.metric.residual(_tamed(log_ratio))))
        )
        return Problem(self.around(goal, poles, np.concatenate(peaks)).sampled, self.penalty)

    @property
    def fixes_dc_gain(self) -> bool:
        """Whether the gain at DC is fixed."""
        return self.sampled.goal.target.fixes_dc_gain

    @property
    def minimax(self) -> bool:
        """Whether the metric is the largest error, rather than its integral."""
        return self.sampled.goal.metric.minimax

    @cached_property
    def rounding(self) -> float:
        """A change of the error that is too small to tell from rounding."""
        sampled, metric = self.sampled, self.sampled.goal.metric
        scale = sampled.expectation.scale if metric.is_rms else sampled.scale
        return float(metric.residual(ROUNDING)) * sampled.error(scale)

    @cached_property
    def minds_phase(self) -> bool:
        """Whether the metric or a limit depends on the phase."""
        goal = self.sampled.goal
        is_limited = any(limit.score in ("phase_error", "delay") for limit in goal.target.limits)
        return is_limited or goal.metric.minds_phase

    @cached_property
    def max_phase(self) -> float | None:
        """The limit on the phase error, in radians."""
        goal = self.sampled.goal
        degrees = goal.target.bound_on("phase_error")
        return None if degrees is None else math.radians(degrees) * math.exp(-goal.margin)

    def evaluate(self, cascade: Cascade) -> Evaluation:
        """Return the residuals and the excesses; an excess of 0 or less meets its limit."""
        sampled, metric = self.sampled, self.sampled.goal.metric
        log_magnitude, jacobian, *phase = cascade.response(*self._half_angle, self.minds_phase)
        if phase:
            difference, difference_jacobian = (
                self._phase_difference(phase[0]),
                phase[1][sampled.matched],
            )
        places: Any = slice(None) if metric.is_rms else sampled.matched[self._scored]
        log_ratio, ratio_jacobian = log_magnitude[places] - sampled.wanted[places], jacobian[places]
        if metric.minds_phase:
            log_ratio = log_ratio + 1j * (phase[0] - self._wanted_phase)[places]
            ratio_jacobian = ratio_jacobian + 1j * phase[1][places]
        scale, offset = (
            sampled.expectation[:2] if metric.is_rms else (sampled.scale[self._scored], 0)
        )
        residual = scale * metric.residual(_tamed(log_ratio)) + offset
        by_parameter = (scale * metric.slope(_tamed(log_ratio)))[:, None] * ratio_jacobian

        capped = self._capped
        violation, rows = [log_magnitude[capped] - sampled.gain_mask[capped]], [jacobian[capped]]
        if sampled.noise_weight is not None:
            relative = log_magnitude - sampled.envelope
            power = sampled.noise_weight * np.exp(2 * (relative - relative.max())) + 1e-300
            violation.append(np.log([power.sum()]) / 2 + relative.max())
            rows.append((power @ jacobian / power.sum())[None])
        target, max_delay = sampled.goal.target, sampled.goal.target.bound_on("delay")
        if self.max_phase is not None or max_delay is not None:
            delay, left = self._fit_delay(np.vstack([difference, difference_jacobian.T]))
        if self.max_phase is not None:
            left = left[:, :: sampled.stride] / self.max_phase
            violation += [left[0] - 1, -left[0] - 1]
            rows += [left[1:].T, -left[1:].T]
        if max_delay is not None:
            # The phase was measured against a delay, which the filter has too.
            delay[0] += self._reference_delay(cascade)
            delay[-1] += cascade.delay is not None
            unit = max(max_delay, SMALL_DELAY)
            allowed = max(max_delay / unit - sampled.goal.margin, 0)
            violation.append(np.array([delay[0], -delay[0]]) / unit - allowed)
            rows.append(np.array([delay[1:], -delay[1:]]) / unit)
        if trades_signal(target):
            # Otherwise a limit that cannot be met would be met by giving up the signal.
            weight = _SIGNAL_WEIGHT / (_USEFUL_SHARE * useful_error(target))
            if self.minimax:
                violation.append(-weight * residual.real - _SIGNAL_WEIGHT)
                rows.append(-weight * by_parameter.real)
            else:
                weights = weight * sampled.area_weights(residual)[None]
                violation.append(weights @ residual - _SIGNAL_WEIGHT)
                rows.append(weights @ by_parameter)
        return Evaluation(residual, by_parameter, np.concatenate(violation), np.vstack(rows))

    def cascade(self, zeros: Complexes, poles: Complexes) -> Cascade:
        """Return the cascade of these roots with a level, and any free delay, to suit the band."""
        sampled, cascade = self.sampled, Cascade.from_roots(zeros, poles)
        log_ratio = (sampled.wanted - cascade.response(*self._half_angle, False)[0])[
            sampled.matched
        ]
        log_magnitude = np.median(log_ratio[sampled.scale >= np.median(sampled.scale)])
        is_free = sampled.goal.metric.minds_phase and sampled.goal.target.delay is None
        return Cascade.from_roots(
            zeros, poles, log_magnitude, self.delay(cascade) if is_free else None
        )

    def delay(self, cascade: Cascade) -> float:
        """Return roughly the delay, in samples, of the whole filter against the target."""
        sampled, phase = self.sampled, cascade.response(*self._half_angle, True)[2]
        omega = sampled.omega[sampled.matched]
        weight = trapezoid_weights(omega) * sampled.weight[sampled.matched] ** 2
        return float(
            fit_delay(omega, weight, self._phase_difference(phase))[0]
        ) + self._reference_delay(cascade)

    def _reference_delay(self, cascade: Cascade) -> float:
        return (self.sampled.goal.target.delay or 0.0) + (cascade.delay or 0.0)

    def _phase_difference(self, phase: Floats) -> Floats:
        """Return a cascade's phase less the wanted one, at the matched places."""
        return (phase - self._wanted_phase)[self.sampled.matched]

    def _fit_delay(self, difference: Floats) -> tuple[Floats, Floats]:
        sampled = self.sampled
        return fit_delay(sampled.omega[sampled.matched], sampled.band_quadrature, difference)

    @cached_property
    def _wanted_phase(self) -> Floats:
        """A cascade's phase leaves out each zero's half a sample of delay, and each pole's lead."""
        goal, omega = self.sampled.goal, self.sampled.omega
        lead = (goal.counts[0] - goal.counts[1]) / 2 - (goal.target.delay or 0.0)
        return goal.target.free_phase(omega) + lead * omega

    @cached_property
    def _scored(self) -> slice:
        return slice(None, None, self.sampled.stride if self.minimax else 1)

    @cached_property
    def _capped(self) -> np.ndarray:
        return np.flatnonzero(np.isfinite(self.sampled.gain_mask) & self.sampled.imposed)

    @cached_property
    def _half_angle(self) -> tuple[Floats, Floats]:
        return np.sin(self.sampled.omega / 2), np.cos(self.sampled.omega / 2)


def _tamed(log_ratio: Any) -> Any:
    """Keep a wild trial step from overflowing."""
    return log_ratio - np.maximum(log_ratio.real - 50, 0)
