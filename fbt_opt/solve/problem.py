"""A cascade's errors and limits on a grid, with their derivatives: what local refinement solves."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fbt_opt.families.rational import Cascade
from fbt_opt.model.arrays import Complexes, Floats
from fbt_opt.objective.limits import trades_signal, useful_error
from fbt_opt.objective.phase import fit_delay
from fbt_opt.solve.goal import COARSE, FINE, Demands, Goal
from fbt_opt.solve.minimax import ROUNDING
from fbt_opt.solve.survey import PENALTY, peaks_of

# Losing too much of the signal counts this many times as much as missing another limit.
_SIGNAL_WEIGHT = 200.0
# The share of the useful error that a design may have, which leaves room for the grid's own error.
_USEFUL_SHARE = 0.97


@dataclass(frozen=True)
class Evaluation:
    """A cascade's weighted errors, and how far it is past each limit, with Jacobians."""

    residual: Floats
    residual_jacobian: Floats
    excess: Floats
    excess_jacobian: Floats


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
        integrates = any(map(goal.target.bound_on, ("noise_gain", "phase_error")))
        return cls(
            goal.for_integrals(omega) if integrates or not goal.metric.minimax else goal.on(omega)
        )

    def following(self, cascade: Cascade) -> "Problem":
        """Return the problem on a grid that holds each peak of this cascade's errors."""
        goal, poles = self.demands.goal, cascade.roots()[1]
        fine = Problem(goal.for_integrals(goal.grid(poles, FINE // 4)))
        demands = fine.demands
        level, _, *phase = cascade.response(*fine._half_angle, fine.max_phase is not None)
        inside = demands.omega[demands.matched]
        peaks = [
            peaks_of(inside, np.abs(demands.weight * (level - demands.wanted))[demands.matched]),
            peaks_of(demands.omega, np.maximum(level - demands.ceiling, -0.5)),
        ]
        if phase:
            peaks.append(peaks_of(inside, np.abs(fine._phase_left(phase[0]))))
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
        return float(self.demands.goal.metric.error(ROUNDING)) * self.demands.error(
            self.demands.scale
        )

    @cached_property
    def max_phase(self) -> float | None:
        """The limit on the phase error, in radians."""
        goal = self.demands.goal
        degrees = goal.target.bound_on("phase_error")
        return None if degrees is None else math.radians(degrees) * math.exp(-goal.margin)

    def evaluate(self, cascade: Cascade) -> Evaluation:
        """Return the residuals and the excesses; an excess of 0 or less meets its limit."""
        demands, metric = self.demands, self.demands.goal.metric
        level, jacobian, *phase = cascade.response(*self._half_angle, self.max_phase is not None)
        places, scale = demands.matched[self._scored], demands.scale[self._scored]
        miss = np.minimum(level[places] - demands.wanted[places], 50)
        residual = scale * metric.error(miss)
        by_parameter = (scale * metric.slope(miss))[:, None] * jacobian[places]

        capped = self._capped
        excess, rows = [level[capped] - demands.ceiling[capped]], [jacobian[capped]]
        if demands.noise_weight is not None:
            relative = level - demands.envelope
            power = demands.noise_weight * np.exp(2 * (relative - relative.max())) + 1e-300
            excess.append(np.log([power.sum()]) / 2 + relative.max())
            rows.append((power @ jacobian / power.sum())[None])
        if self.max_phase is not None:
            both = np.vstack([phase[0], phase[1].T]) / self.max_phase
            left = self._phase_left(both)[:, :: demands.stride]
            excess += [left[0] - 1, -left[0] - 1]
            rows += [left[1:].T, -left[1:].T]
        if trades_signal(target := demands.goal.target):
            # Otherwise a limit that cannot be met would be met by giving up the signal.
            weight = _SIGNAL_WEIGHT / (_USEFUL_SHARE * useful_error(target))
            if self.minimax:
                excess.append(-weight * residual - _SIGNAL_WEIGHT)
                rows.append(-weight * by_parameter)
            else:
                weights = weight * demands.area_weights(residual)[None]
                excess.append(weights @ residual - _SIGNAL_WEIGHT)
                rows.append(weights @ by_parameter)
        return Evaluation(residual, by_parameter, np.concatenate(excess), np.vstack(rows))

    def cascade(self, zeros: Complexes, poles: Complexes) -> Cascade:
        """Return the cascade of these roots whose level is right in the middle of the band."""
        demands, cascade = self.demands, Cascade.from_roots(zeros, poles)
        miss = (demands.wanted - cascade.response(*self._half_angle, False)[0])[demands.matched]
        counted = demands.scale >= np.median(demands.scale)
        return cascade.at(np.array([np.median(miss[counted]), *cascade.x[1:]]))

    def delay(self, cascade: Cascade) -> float:
        """Return the least-squares delay, in samples, of the whole filter against the target."""
        demands = self.demands
        zero_count, pole_count = demands.goal.counts
        phase = cascade.response(*self._half_angle, True)[2]
        phase -= (zero_count - pole_count) * demands.omega / 2
        phase -= demands.goal.target.free_phase(demands.omega)
        omega = demands.omega[demands.matched]
        return float(fit_delay(omega, demands.band_quadrature, phase[demands.matched])[0])

    def _phase_left(self, phase: Floats) -> Floats:
        """Return the phase in the band, along the last axis, less its least-squares delay."""
        demands = self.demands
        omega = demands.omega[demands.matched]
        return fit_delay(omega, demands.band_quadrature, phase[..., demands.matched])[1]

    @cached_property
    def _scored(self) -> slice:
        return slice(None, None, self.demands.stride if self.minimax else 1)

    @cached_property
    def _capped(self) -> np.ndarray:
        return np.flatnonzero(np.isfinite(self.demands.ceiling) & self.demands.imposed)

    @cached_property
    def _half_angle(self) -> tuple[Floats, Floats]:
        return np.sin(self.demands.omega / 2), np.cos(self.demands.omega / 2)
