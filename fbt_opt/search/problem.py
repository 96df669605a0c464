"""A magnitude to match on a grid of frequencies, with limits: what the refinement solver solves.

Differentiators, integrators and analog filters all come down to this. Roots that the target fixes,
such as a zero at DC, are divided out first, so the problem is about a free Cascade alone.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from fbt_opt.families.rational import Cascade
from fbt_opt.model.arrays import Floats
from fbt_opt.model.mesh import trapezoid_weights
from fbt_opt.objective.phase import fit_delay

# How many times as much passing `max_error` counts as missing another limit by the same fraction.
_FIRMNESS = 200.0


@dataclass(frozen=True)
class Evaluation:
    """A cascade's residuals in the band, and how far it is past each limit, with Jacobians."""

    residual: Floats
    residual_jacobian: Floats
    excess: Floats
    excess_jacobian: Floats


@dataclass(frozen=True)
class Problem:
    """The first `len(wanted)` points of `omega` are matched; all of them count for the limits.

    `wanted` and `ceiling` are log magnitudes. `metric` is "E" (the integral of `weight` times the
    relative error), "peak" (its largest value) or "dB" (the same for the log ratio).
    `noise_weight` · |H|² may sum to 1 at most, and `max_phase` is in radians. With `pinned`,
    the gain at DC is `wanted[0]` exactly. `max_error` keeps limits that cannot be met from being
    met by giving up the signal.

    Limits are priced rather than imposed: missing one by 1% costs as much as `penalty` percent of
    error. So every start is feasible, and an impossible problem still ends as near as it can.
    """

    omega: Floats
    wanted: Floats
    weight: Floats
    metric: str
    pinned: bool = False
    radius: float | None = None
    ceiling: Floats = field(default_factory=lambda: np.empty(0))
    noise_weight: Floats | None = None
    max_phase: float | None = None
    max_error: float | None = None
    penalty: float = 200.0

    @cached_property
    def spacing(self) -> Floats:
        """Trapezoid weights of the matched points."""
        return trapezoid_weights(self.omega[: len(self.wanted)])

    def evaluate(self, cascade: Cascade) -> Evaluation:
        """Return the residuals and the excesses; an excess of 0 or less meets its limit."""
        count = len(self.wanted)
        level, jacobian, *phase = cascade.response(*self._half_angle, self.max_phase is not None)
        residual, slope = level[:count] - self.wanted, self.weight
        if self.metric != "dB":
            residual = np.expm1(np.minimum(residual, 50))
            slope = self.weight * (residual + 1)

        capped = slice(len(level) - len(self.ceiling), None)
        excess, rows = [level[capped] - self.ceiling], [jacobian[capped]]
        if self.noise_weight is not None:
            power = self.noise_weight * np.exp(2 * (level - level.max())) + 1e-300
            excess.append(np.log([power.sum()]) / 2 + level.max())
            rows.append((power @ jacobian / power.sum())[None])
        if self.max_phase is not None:
            both = np.vstack([phase[0][:count], phase[1][:count].T]) / self.max_phase
            left = fit_delay(self.omega[:count], self.spacing, both)[1]
            excess += [left[0] - 1, -left[0] - 1]
            rows += [left[1:].T, -left[1:].T]
        residual, by_parameter = self.weight * residual, slope[:, None] * jacobian[:count]
        if self.max_error is not None:
            firmness = _FIRMNESS / self.max_error
            if self.metric == "E":
                weights = firmness * self.area_weights(residual)[None]
                excess.append(weights @ residual - _FIRMNESS)
                rows.append(weights @ by_parameter)
            else:
                excess.append(-firmness * residual - _FIRMNESS)
                rows.append(-firmness * by_parameter)
        return Evaluation(residual, by_parameter, np.concatenate(excess), np.vstack(rows))

    def error(self, residual: Floats) -> float:
        """Return the metric of these residuals."""
        value = self.area_weights(residual) @ residual if self.metric == "E" else np.abs(residual)
        return max(float(np.max(value)), 1e-300)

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
        return np.diff(self.omega[: len(self.wanted)])

    @cached_property
    def _half_angle(self) -> tuple[Floats, Floats]:
        return np.sin(self.omega / 2), np.cos(self.omega / 2)
