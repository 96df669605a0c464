"""The least E, or the least error under a noise limit, by descent in the coefficients of P and Q.

Neither E nor the noise gain is convex in P and Q, but both are smooth and nearly so, and the gain
mask stays linear. Each round runs sequential quadratic programming within a trust region on Q.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg import null_space

from fbt_opt.model.arrays import Floats
from fbt_opt.solve import sqp
from fbt_opt.solve.dense_check import PENALTY, DenseCheck
from fbt_opt.solve.goal import COARSE, Goal
from fbt_opt.solve.minimax import ROUNDING
from fbt_opt.solve.problem import residual_sizes, weighted_sizes
from fbt_opt.solve.ratio import Coordinates, Ratio, whitening
from fbt_opt.solve.sampled_constraints import SampledConstraints
from fbt_opt.solve.sqp import Linearised

# In one round, Q may fall to this fraction of what it was.
_TRUST = 0.1
_MOST_ROUNDS = 25
_ITERATIONS = 60


def descend(goal: Goal, start: Ratio, tolerance: float = 1e-5) -> DenseCheck:
    """Improve `start`, which may be of a lower order. The result's error is the goal's metric."""
    current = _Neighbourhood(goal, DenseCheck.of(start, goal), np.empty(0))
    best, trust = current.check, _TRUST
    for _ in range(_MOST_ROUNDS):
        ratio, binding = current.run(trust, tolerance)
        before, following = current.check, _Neighbourhood(goal, DenseCheck.of(ratio, goal), binding)
        reached = following.check
        if reached.merit < best.merit:
            best = reached
        rounding = 10 * ROUNDING / reached.error * current.full_scale
        if (
            reached.violation == 0
            and abs(math.log(before.error / reached.error)) < 10 * tolerance + rounding
        ):
            break
        if reached.violation >= 1 or not math.isfinite(reached.merit):
            # Q has gone negative between the points.
            trust = math.sqrt(trust)
        else:
            current = following
    return best


class _Neighbourhood:
    """The problem around one ratio, on its own grid. The variables are whitened steps from it."""

    def __init__(self, goal: Goal, check: DenseCheck, extra: Floats) -> None:
        ratio = check.ratio
        omega = np.unique([*goal.grid(ratio.poles, COARSE), *check.peaks, *extra])
        self.sampled = sampled = SampledConstraints.for_integrals(goal, omega)
        self._coordinates = coordinates = Coordinates(sampled, ratio.poles)
        self._origin = coordinates.of_ratio(ratio)
        self._misfit = (coordinates.top - coordinates.bottom)[sampled.matched]
        self.full_scale = sampled.norm.value(sampled.scale)

        # With no step yet, this measures the ratio itself.
        self._set_basis(np.zeros((len(self._origin), 0)))
        error, noise = (
            sampled.norm.value(self.residual(np.empty(0))[0].values),
            self.noise(np.empty(0))[0],
        )
        self.check = DenseCheck(
            ratio, error, max(check.violation, noise - goal.margin), check.peaks
        )

    def run(self, trust: float, tolerance: float) -> tuple[Ratio, Floats]:
        """Return the improved ratio, and the frequencies at which a limit binds."""
        self._set_basis(self._whitened_steps())
        places, margins = self._linear_margins(trust)
        with np.errstate(all="ignore"):
            start = _Point(self, margins, np.zeros(self._basis.shape[1]))
            ended, binding = sqp.minimise(start, PENALTY, tolerance, _ITERATIONS)
        ratio = self._coordinates.ratio(self._origin + self._basis @ ended.step)
        return ratio, self.sampled.omega[places[binding[: len(places)]]]

    def _whitened_steps(self) -> Floats:
        """Return a basis of the steps that keep the mean of Q, and any fixed gain at DC."""
        coordinates, sampled = self._coordinates, self.sampled
        weights = sampled.scale / self.check.error
        if not sampled.goal.metric.minimax:
            # Weight by the quadrature: a narrow ripple may be tall and add little to E.
            weights = weights * sampled.band_quadrature * len(weights)
        basis = whitening(self._misfit * weights[:, None], coordinates.bottom, coordinates.top)
        constant = [coordinates.bottom.mean(axis=0)]
        if sampled.goal.target.fixes_dc_gain:
            constant.append(self._misfit[0])
        directions = np.array(constant) @ basis
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        return np.asarray(basis @ null_space(directions))

    def _linear_margins(self, trust: float) -> tuple[np.ndarray, Linearised]:
        """Return the margins of the gain mask, P ≥ 0, the radius and the trust region, in turn.

        The first two are at the places that are returned with them.
        """
        coordinates, sampled = self._coordinates, self.sampled
        imposed = np.flatnonzero(sampled.imposed)
        # In the band, an accurate fit keeps P positive by itself.
        is_rough = self.check.error > 0.01 * self.full_scale
        low = imposed[(sampled.weight[imposed] == 0) | is_rough]
        capped, mask_rows = coordinates.mask_rows()
        rows = np.vstack([mask_rows, coordinates.positive_rows(low), coordinates.radius_rows()])
        bottom, by_step = (x[imposed[::2]] for x in self._bottom)
        parts = [
            Linearised(-rows @ self._origin, -rows @ self._basis),
            Linearised(bottom - trust * np.abs(bottom), by_step),
        ]
        return np.append(capped, low), Linearised.stacked(parts)

    def _set_basis(self, basis: Floats) -> None:
        self._basis = basis
        self._top, self._bottom, self._difference = (
            (rows @ self._origin, rows @ basis)
            for rows in (self._coordinates.top, self._coordinates.bottom, self._misfit)
        )

    def residual(self, step: Floats, rows: slice = slice(None)) -> tuple[Linearised, Floats]:
        """Return the weighted errors, and the Jacobian of log Q at their places."""
        sampled, metric = self.sampled, self.sampled.goal.metric
        places = sampled.matched[rows]
        by_bottom, by_difference = self._bottom[1][places], self._difference[1][rows]
        bottom = np.maximum(self._bottom[0][places] + by_bottom @ step, 1e-9)
        change = np.maximum((self._difference[0][rows] + by_difference @ step) / bottom, -1 + 1e-9)
        log_ratio = np.log1p(change) / 2
        scale = sampled.scale[rows]
        slope = scale * metric.slope(log_ratio) / (2 * (1 + change) * bottom)
        jacobian = slope[:, None] * (by_difference - change[:, None] * by_bottom)
        return Linearised(scale * metric.residual(log_ratio), jacobian), by_bottom / bottom[:, None]

    def noise(self, step: Floats) -> tuple[float, Floats, Floats]:
        """Return the log of the noise gain over its limit, its gradient and its Hessian."""
        if (weight := self.sampled.noise_weight) is None:
            return -1.0, np.zeros(len(step)), np.zeros((len(step), len(step)))
        bottom = np.maximum(self._bottom[0] + self._bottom[1] @ step, 1e-9)
        squared = (self._top[0] + self._top[1] @ step) / bottom
        power = max(float(weight @ squared), 1e-300)
        rows = (self._top[1] - squared[:, None] * self._bottom[1]) / bottom[:, None]
        gradient = weight @ rows / (2 * power)
        hessian = _of_quotient(rows, weight / (2 * power), self._bottom[1] / bottom[:, None])
        return math.log(power) / 2, gradient, hessian - 2 * np.outer(gradient, gradient)


class _Point:
    """The problem at one `step` from a neighbourhood's ratio."""

    def __init__(self, around: _Neighbourhood, margins: Linearised, step: Floats) -> None:
        self._around, self._margins, self.step = around, margins, step
        sampled = around.sampled
        if sampled.goal.metric.minimax:
            self._residual, self._by_log_q = around.residual(step, slice(0, None, sampled.stride))
            self.errors, self._by_errors = residual_sizes(self._residual)
        else:
            self._residual, self._by_log_q = around.residual(step)
            self.errors, self._by_errors = sampled.norm.linearised(*self._residual)
        noise, self._by_noise, self._noise_hessian = around.noise(step)
        self.violations = np.array([noise])

    def linearised(self) -> tuple[Floats, Floats, Linearised]:
        values, rows = self._margins
        return self._by_errors, self._by_noise[None], Linearised(values + rows @ self.step, rows)

    def hessian(self, by_error: Floats, by_violation: Floats) -> Floats:
        sampled, residual = self._around.sampled, self._residual
        if sampled.goal.metric.minimax:
            weights, of_norm = weighted_sizes(residual, by_error)
        else:
            weights, of_norm = sampled.norm.weighted(*residual, by_error[0])
        of_residuals = _of_quotient(residual.jacobian, weights, self._by_log_q)
        return np.asarray(of_norm + of_residuals + by_violation[0] * self._noise_hessian)

    def moved(self, step: Floats) -> _Point:
        return _Point(self._around, self._margins, self.step + step)


def _of_quotient(jacobian: Floats, weights: Floats, by_log_q: Floats) -> Floats:
    """Return the Hessian of a weighted sum of linear functions over Q, from their `jacobian`."""
    half = (jacobian.T * weights) @ by_log_q
    return np.asarray(-half - half.T)
