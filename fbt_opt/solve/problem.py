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
from fbt_opt.solve.goal import COARSE, FINE, Demands, Goal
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
    excess: Floats
    excess_jacobian: Floats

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

    demands: Demands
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
        goal, poles = self.demands.goal, cascade.roots()[1]
        fine = Problem(goal.for_integrals(goal.grid(poles, FINE // 4)))
        demands = fine.demands
        level, _, *phase = cascade.response(*fine._half_angle, fine.minds_phase)
        inside = demands.omega[demands.matched]
        miss = (level - demands.wanted)[demands.matched]
        peaks = [peaks_of(demands.omega, np.maximum(level - demands.ceiling, -0.5))]
        if phase:
            turn = fine._phase_miss(phase[0])
            peaks.append(peaks_of(inside, np.abs(fine._fit_delay(turn)[1])))
            miss = miss + 1j * turn if goal.metric.minds_phase else miss
        peaks.append(peaks_of(inside, np.abs(demands.scale * goal.metric.error(_tamed(miss)))))
        return Problem(self.around(goal, poles, np.concatenate(peaks)).demands, self.penalty)

    @property
    def pinned(self) -> bool:
        """Whether the gain at DC is fixed."""
        return self.demands.goal.target.pinned

    @property
    def minimax(self) -> bool:
        """Whether the metric is the largest error, rather than its integral."""
        return self.demands.goal.metric.minimax

    @cached_property
    def rounding(self) -> float:
        """A change of the error that is too small to tell from rounding."""
        demands, metric = self.demands, self.demands.goal.metric
        scale = demands.expectation.scale if metric.is_rms else demands.scale
        return float(metric.error(ROUNDING)) * demands.error(scale)

    @cached_property
    def minds_phase(self) -> bool:
        """Whether the metric or a limit depends on the phase."""
        goal = self.demands.goal
        is_limited = any(limit.score in ("phase_error", "delay") for limit in goal.target.limits)
        return is_limited or goal.metric.minds_phase

    @cached_property
    def max_phase(self) -> float | None:
        """The limit on the phase error, in radians."""
        goal = self.demands.goal
        degrees = goal.target.bound_on("phase_error")
        return None if degrees is None else math.radians(degrees) * math.exp(-goal.margin)

    def evaluate(self, cascade: Cascade) -> Evaluation:
        """Return the residuals and the excesses; an excess of 0 or less meets its limit."""
        demands, metric = self.demands, self.demands.goal.metric
        level, jacobian, *phase = cascade.response(*self._half_angle, self.minds_phase)
        if phase:
            turn, by_turn = self._phase_miss(phase[0]), phase[1][demands.matched]
        places: Any = slice(None) if metric.is_rms else demands.matched[self._scored]
        miss, by_miss = level[places] - demands.wanted[places], jacobian[places]
        if metric.minds_phase:
            miss = miss + 1j * (phase[0] - self._wanted_phase)[places]
            by_miss = by_miss + 1j * phase[1][places]
        scale, offset = (
            demands.expectation[:2] if metric.is_rms else (demands.scale[self._scored], 0)
        )
        residual = scale * metric.error(_tamed(miss)) + offset
        by_parameter = (scale * metric.slope(_tamed(miss)))[:, None] * by_miss

        capped = self._capped
        excess, rows = [level[capped] - demands.ceiling[capped]], [jacobian[capped]]
        if demands.noise_weight is not None:
            relative = level - demands.envelope
            power = demands.noise_weight * np.exp(2 * (relative - relative.max())) + 1e-300
            excess.append(np.log([power.sum()]) / 2 + relative.max())
            rows.append((power @ jacobian / power.sum())[None])
        target, max_delay = demands.goal.target, demands.goal.target.bound_on("delay")
        if self.max_phase is not None or max_delay is not None:
            delay, left = self._fit_delay(np.vstack([turn, by_turn.T]))
        if self.max_phase is not None:
            left = left[:, :: demands.stride] / self.max_phase
            excess += [left[0] - 1, -left[0] - 1]
            rows += [left[1:].T, -left[1:].T]
        if max_delay is not None:
            # The phase was measured against a delay, which the filter has too.
            delay[0] += self._reference_delay(cascade)
            delay[-1] += cascade.delay is not None
            unit = max(max_delay, SMALL_DELAY)
            allowed = max(max_delay / unit - demands.goal.margin, 0)
            excess.append(np.array([delay[0], -delay[0]]) / unit - allowed)
            rows.append(np.array([delay[1:], -delay[1:]]) / unit)
        if trades_signal(target):
            # Otherwise a limit that cannot be met would be met by giving up the signal.
            weight = _SIGNAL_WEIGHT / (_USEFUL_SHARE * useful_error(target))
            if self.minimax:
                excess.append(-weight * residual.real - _SIGNAL_WEIGHT)
                rows.append(-weight * by_parameter.real)
            else:
                weights = weight * demands.area_weights(residual)[None]
                excess.append(weights @ residual - _SIGNAL_WEIGHT)
                rows.append(weights @ by_parameter)
        return Evaluation(residual, by_parameter, np.concatenate(excess), np.vstack(rows))

    def cascade(self, zeros: Complexes, poles: Complexes) -> Cascade:
        """Return the cascade of these roots with a level, and any free delay, to suit the band."""
        demands, cascade = self.demands, Cascade.from_roots(zeros, poles)
        miss = (demands.wanted - cascade.response(*self._half_angle, False)[0])[demands.matched]
        level = np.median(miss[demands.scale >= np.median(demands.scale)])
        is_free = demands.goal.metric.minds_phase and demands.goal.target.delay is None
        return Cascade.from_roots(zeros, poles, level, self.delay(cascade) if is_free else None)

    def delay(self, cascade: Cascade) -> float:
        """Return roughly the delay, in samples, of the whole filter against the target."""
        demands, phase = self.demands, cascade.response(*self._half_angle, True)[2]
        omega = demands.omega[demands.matched]
        weight = trapezoid_weights(omega) * demands.weight[demands.matched] ** 2
        return float(fit_delay(omega, weight, self._phase_miss(phase))[0]) + self._reference_delay(
            cascade
        )

    def _reference_delay(self, cascade: Cascade) -> float:
        return (self.demands.goal.target.delay or 0.0) + (cascade.delay or 0.0)

    def _phase_miss(self, phase: Floats) -> Floats:
        """Return a cascade's phase less the wanted one, at the matched places."""
        return (phase - self._wanted_phase)[self.demands.matched]

    def _fit_delay(self, turn: Floats) -> tuple[Floats, Floats]:
        demands = self.demands
        return fit_delay(demands.omega[demands.matched], demands.band_quadrature, turn)

    @cached_property
    def _wanted_phase(self) -> Floats:
        """A cascade's phase leaves out each zero's half a sample of delay, and each pole's lead."""
        goal, omega = self.demands.goal, self.demands.omega
        lead = (goal.counts[0] - goal.counts[1]) / 2 - (goal.target.delay or 0.0)
        return goal.target.free_phase(omega) + lead * omega

    @cached_property
    def _scored(self) -> slice:
        return slice(None, None, self.demands.stride if self.minimax else 1)

    @cached_property
    def _capped(self) -> np.ndarray:
        return np.flatnonzero(np.isfinite(self.demands.ceiling) & self.demands.imposed)

    @cached_property
    def _half_angle(self) -> tuple[Floats, Floats]:
        return np.sin(self.demands.omega / 2), np.cos(self.demands.omega / 2)


def _tamed(miss: Any) -> Any:
    """Keep a wild trial step from overflowing."""
    return miss - np.maximum(miss.real - 50, 0)
