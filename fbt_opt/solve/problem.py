"""A cascade's errors and limits on a grid, with their derivatives: what local refinement solves."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fbt_opt.families.rational import Cascade
from fbt_opt.model.arrays import Complexes, Floats
from fbt_opt.model.constraint import SMALL_DELAY
from fbt_opt.model.limits import Imposed
from fbt_opt.model.mesh import trapezoid_weights
from fbt_opt.objective.constraints import max_useful_error, may_lose_signal
from fbt_opt.objective.phase import fit_delay
from fbt_opt.solve.dense_check import PENALTY, peaks_of
from fbt_opt.solve.goal import COARSE, FINE, Goal
from fbt_opt.solve.minimax import ROUNDING
from fbt_opt.solve.sampled_constraints import SampledConstraints
from fbt_opt.solve.sqp import Linearised

# Losing too much of the signal counts this many times as much as missing another limit.
_SIGNAL_WEIGHT = 200.0
# The share of the useful error that a design may have, which leaves room for the grid's own error.
_USEFUL_SHARE = 0.97
# A gain this little above the mask will soon be under it, so it takes its curvature from there.
_NEAR_MASK = 0.1
# A complex residual is measured along its own direction, which gives its size, and along two
# others, which keep a step from passing far beyond 0.
_TURNS = np.exp(2j * np.pi * np.arange(3) / 3)

#: The log-magnitude, and the phase less the wanted one.
LogResponse = tuple[Linearised, Linearised]


class Evaluation(NamedTuple):
    """A cascade's weighted residuals, and its violations, which are at most 0 where met."""

    residual: Linearised
    violations: Linearised


def residual_sizes(residual: Linearised) -> Linearised:
    """Return smooth functions of the residuals, whose largest is the minimax error."""
    values, jacobian = residual
    if not np.iscomplexobj(values):
        return _both_signs(residual)
    along = _directions(values)[:, None] * jacobian
    rows = (_TURNS[:, None, None] * along).real.reshape(-1, along.shape[1])
    return Linearised(np.outer(_TURNS.real, np.abs(values)).ravel(), rows)


def weighted_sizes(residual: Linearised, multipliers: Floats) -> tuple[Any, Floats | float]:
    """Return the gradient of `multipliers` · `residual_sizes` by the residuals, and its Hessian."""
    values, jacobian = residual
    by_turn = multipliers.reshape(-1, len(values))
    if not np.iscomplexobj(values):
        return by_turn[0] - by_turn[1], 0.0
    # The multipliers are those of the last step, and the residuals have since turned their way.
    total, directions = by_turn.sum(axis=0), _directions(values)
    active = np.flatnonzero(total)
    across = (directions[active, None] * jacobian[active]).imag
    return total * directions, (across.T * total[active]) @ across / np.abs(values).max()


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
        if (
            goal.target.imposed(Imposed.BY_NOISE_POWER, Imposed.BY_PHASE_FIT)
            or not goal.metric.minimax
        ):
            return cls(SampledConstraints.for_integrals(goal, omega))
        return cls(SampledConstraints(goal, omega))

    @classmethod
    def following(cls, goal: Goal, cascade: Cascade) -> "Problem":
        """Return the problem on a grid that holds each peak of this cascade's errors."""
        poles = cascade.roots()[1]
        fine = cls(SampledConstraints.for_integrals(goal, goal.grid(poles, FINE // 4)))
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
            peaks_of(inside, np.abs(sampled.scale * goal.metric.residual(_clipped(log_ratio))))
        )
        return cls.around(goal, poles, np.concatenate(peaks))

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
        norm = self.sampled.norm
        return float(self.sampled.goal.metric.residual(ROUNDING)) * norm.value(norm.scale)

    @cached_property
    def minds_phase(self) -> bool:
        """Whether the metric or a limit depends on the phase."""
        return self._limits_phase or self.sampled.goal.metric.minds_phase

    def evaluate(self, cascade: Cascade) -> Evaluation:
        """Return the residuals and the violations, with their derivatives by the parameters."""
        return self.evaluation(self.response(cascade), cascade)

    def response(self, cascade: Cascade) -> LogResponse:
        """Return the cascade's response on the grid, with its derivatives by the parameters."""
        magnitude, by_magnitude, phase, by_phase = cascade.response(*self._half_angle, True)
        return Linearised(magnitude, by_magnitude), Linearised(phase - self._wanted_phase, by_phase)

    def evaluation(self, response: LogResponse, cascade: Cascade) -> Evaluation:
        """Return what `evaluate` does, from the cascade's `response`."""
        magnitude, phase = response
        residual = self._residual(magnitude, phase)

        violations = [self._past_gain_mask(magnitude)]
        if self.sampled.noise_weight is not None:
            violations.append(self._past_noise_limit(magnitude, self.sampled.noise_weight))
        if self._limits_phase:
            violations += self._past_phase_limits(phase, cascade)
        if may_lose_signal(self.sampled.goal.target):
            violations.append(self._signal_loss(residual))
        return Evaluation(residual, Linearised.stacked(violations))

    def lagrangian(
        self,
        response: LogResponse,
        residual: Linearised,
        basis: Floats,
        by_error: Floats,
        by_violation: Floats,
    ) -> tuple[Complexes, Floats]:
        """Differentiate the sum of the errors and violations, which have these multipliers.

        The sum changes by Re(weights · change of the log response). Return those weights, and the
        Hessian by the coordinates of `basis` that it would have if the log response were linear.
        """
        sampled, magnitude = self.sampled, response[0]
        weights = np.zeros(len(sampled.omega), complex)
        by_mask, rest = by_violation[: len(sampled.capped)], by_violation[len(sampled.capped) :]
        places, by_mask = sampled.capped[by_mask > 0], by_mask[by_mask > 0]
        above = magnitude.values[places] - sampled.gain_mask[places]
        weights[places] = by_mask = by_mask * np.exp(np.minimum(above, 0))
        rows = magnitude.jacobian[places] @ basis
        hessian = (rows.T * (by_mask * (above < _NEAR_MASK))) @ rows

        if sampled.noise_weight is not None:
            shares = self._noise_power(magnitude, sampled.noise_weight)[1]
            weights += rest[0] * shares
            rows = (magnitude.jacobian - shares @ magnitude.jacobian) @ basis
            hessian += 2 * rest[0] * (rows.T * shares) @ rows
            rest = rest[1:]
        if self._limits_phase:
            by_phase, rest = self._phase_weights(rest)
            weights[sampled.matched] -= 1j * by_phase

        residual = Linearised(residual.values, residual.jacobian @ basis)
        by_loss = rest * self._loss_weight if len(rest) else 0.0
        if self.minimax:
            by_residual, of_norm = weighted_sizes(residual, by_error)
            by_residual = by_residual - by_loss
        else:
            by_residual, of_norm = sampled.norm.weighted(*residual, (by_error + by_loss)[0])
        log_ratio = self._log_ratio(*response)
        by_ratio = by_residual * sampled.norm.scale * sampled.goal.metric.slope(log_ratio.values)
        weights[sampled.norm.places] += by_ratio
        # This is the curvature of D/H − 1. An error in decibels has none, but it does no harm.
        rows = log_ratio.jacobian @ basis
        return weights, hessian + of_norm + ((rows.T * by_ratio) @ rows).real

    def cascade(self, zeros: Complexes, poles: Complexes) -> Cascade:
        """Return the cascade of these roots with a gain, and any free delay, to suit the band."""
        sampled, cascade = self.sampled, Cascade.from_roots(zeros, poles)
        shortfall = sampled.wanted - cascade.response(*self._half_angle, False)[0]
        log_gain = np.median(shortfall[sampled.matched][sampled.scale >= np.median(sampled.scale)])
        is_free = sampled.goal.metric.minds_phase and sampled.goal.target.delay is None
        delay = self.delay(cascade) if is_free else None
        return Cascade.from_roots(zeros, poles, log_gain, delay, sampled.goal.holds_circle_zeros)

    def delay(self, cascade: Cascade) -> float:
        """Return roughly the delay, in samples, of the whole filter against the target."""
        sampled, phase = self.sampled, cascade.response(*self._half_angle, True)[2]
        omega = sampled.omega[sampled.matched]
        weight = trapezoid_weights(omega) * sampled.weight[sampled.matched] ** 2
        fitted = fit_delay(omega, weight, self._phase_difference(phase))[0]
        return float(fitted) + self._reference_delay(cascade)

    def _log_ratio(self, magnitude: Linearised, phase: Linearised) -> Linearised:
        sampled, norm = self.sampled, self.sampled.norm
        log_ratio = magnitude.values[norm.places] - sampled.wanted[norm.places]
        jacobian = magnitude.jacobian[norm.places]
        if sampled.goal.metric.minds_phase:
            log_ratio = log_ratio + 1j * phase.values[norm.places]
            jacobian = jacobian + 1j * phase.jacobian[norm.places]
        return Linearised(_clipped(log_ratio), jacobian)

    def _residual(self, magnitude: Linearised, phase: Linearised) -> Linearised:
        metric, norm = self.sampled.goal.metric, self.sampled.norm
        log_ratio, jacobian = self._log_ratio(magnitude, phase)
        return Linearised(
            norm.scale * metric.residual(log_ratio) + norm.offset,
            (norm.scale * metric.slope(log_ratio))[:, None] * jacobian,
        )

    def _past_gain_mask(self, magnitude: Linearised) -> Linearised:
        """Under the mask this follows the gain, since its logarithm is steep next to a notch."""
        places = self.sampled.capped
        above = magnitude.values[places] - self.sampled.gain_mask[places]
        share = np.exp(np.minimum(above, 0))
        rows = share[:, None] * magnitude.jacobian[places]
        return Linearised(np.maximum(above, 0) + (share - 1), rows)

    def _past_noise_limit(self, magnitude: Linearised, weight: Floats) -> Linearised:
        excess, shares = self._noise_power(magnitude, weight)
        return Linearised(np.array([excess]), (shares @ magnitude.jacobian)[None])

    def _noise_power(self, magnitude: Linearised, weight: Floats) -> tuple[float, Floats]:
        """Return the log of the noise gain over its limit, and each place's share of the power."""
        relative = magnitude.values - self.sampled.envelope
        power = weight * np.exp(2 * (relative - relative.max())) + 1e-300
        return np.log(power.sum()) / 2 + relative.max(), power / power.sum()

    def _past_phase_limits(self, phase: Linearised, cascade: Cascade) -> list[Linearised]:
        sampled, goal = self.sampled, self.sampled.goal
        # The fit is linear, so it takes the phase and its derivatives as rows of one array.
        rows = np.vstack([phase.values[sampled.matched], phase.jacobian[sampled.matched].T])
        delay, left = self._fit_delay(rows)
        found = []
        if (degrees := goal.target.limit_on("phase_error")) is not None:
            left = left[:, :: sampled.stride] / (math.radians(degrees) * math.exp(-goal.margin))
            found.append(_both_signs(Linearised(left[0], left[1:].T), less=1))
        if (longest := goal.target.limit_on("delay")) is not None:
            # Add back the reference delay that was subtracted from the phase.
            delay[0] += self._reference_delay(cascade)
            delay[-1] += cascade.delay is not None
            unit = max(longest, SMALL_DELAY)
            relative = Linearised(delay[:1] / unit, delay[None, 1:] / unit)
            found.append(_both_signs(relative, less=max(longest / unit - goal.margin, 0)))
        return found

    def _phase_weights(self, multipliers: Floats) -> tuple[Floats, Floats]:
        """Return the weights on the phase that its limits give, and the multipliers left over."""
        sampled, target = self.sampled, self.sampled.goal.target
        omega = sampled.omega[sampled.matched]
        by_left, by_delay = np.zeros(len(omega)), 0.0
        if (degrees := target.limit_on("phase_error")) is not None:
            count = len(omega[:: sampled.stride])
            over, under = multipliers[: 2 * count].reshape(2, count)
            by_left[:: sampled.stride] = (over - under) / math.radians(degrees)
            multipliers = multipliers[2 * count :]
        if (longest := target.limit_on("delay")) is not None:
            by_delay = (multipliers[0] - multipliers[1]) / max(longest, SMALL_DELAY)
            multipliers = multipliers[2:]
        slope = sampled.band_quadrature * omega
        return by_left - (by_delay + by_left @ omega) * slope / (slope @ omega), multipliers

    def _signal_loss(self, residual: Linearised) -> Linearised:
        """Without this, a limit that cannot be met would be met by giving up the signal."""
        weight = self._loss_weight
        if self.minimax:
            lost = Linearised(-residual.values.real, -residual.jacobian.real)
        else:
            lost = Linearised(*self.sampled.norm.linearised(*residual))
        return Linearised(weight * lost.values - _SIGNAL_WEIGHT, weight * lost.jacobian)

    def _reference_delay(self, cascade: Cascade) -> float:
        return (self.sampled.goal.target.delay or 0.0) + (cascade.delay or 0.0)

    def _phase_difference(self, phase: Floats) -> Floats:
        """Return a cascade's phase less the wanted one, at the matched places."""
        return (phase - self._wanted_phase)[self.sampled.matched]

    def _fit_delay(self, difference: Floats) -> tuple[Floats, Floats]:
        sampled = self.sampled
        return fit_delay(sampled.omega[sampled.matched], sampled.band_quadrature, difference)

    @cached_property
    def _loss_weight(self) -> float:
        return _SIGNAL_WEIGHT / (_USEFUL_SHARE * max_useful_error(self.sampled.goal.target))

    @cached_property
    def _wanted_phase(self) -> Floats:
        """The target's phase in Cascade's convention, which omits half a sample for each root."""
        goal, omega = self.sampled.goal, self.sampled.omega
        lead = (goal.counts[0] - goal.counts[1]) / 2 - (goal.target.delay or 0.0)
        return goal.target.free_phase(omega) + lead * omega

    @cached_property
    def _limits_phase(self) -> bool:
        return bool(self.sampled.goal.target.imposed(Imposed.BY_PHASE_FIT))

    @cached_property
    def _half_angle(self) -> tuple[Floats, Floats]:
        return np.sin(self.sampled.omega / 2), np.cos(self.sampled.omega / 2)


def _both_signs(functions: Linearised, less: float = 0.0) -> Linearised:
    """Return f − `less` and −f − `less`, which are both at most 0 where |f| ≤ `less`."""
    values, jacobian = functions
    return Linearised(np.append(values, -values) - less, np.concatenate([jacobian, -jacobian]))


def _directions(residual: Any) -> Complexes:
    """Return the factors that turn each residual onto the positive real axis."""
    return np.asarray(residual.conj() / (np.abs(residual) + 1e-300))


def _clipped(log_ratio: Any) -> Any:
    """Keep a wild trial step from overflowing."""
    return log_ratio - np.maximum(log_ratio.real - 50, 0)
