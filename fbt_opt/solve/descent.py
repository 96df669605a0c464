"""The least E, or the least error under a noise limit, by descent in the coefficients of P and Q.

Neither E nor the noise gain is convex in P and Q, but both are smooth and nearly so, and every
other gain limit stays linear. Each round runs sequential quadratic programming within a trust
region on
Q.
"""

from __future__ import annotations

import math
import warnings

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import minimize

from fbt_opt.model.arrays import Floats
from fbt_opt.solve.dense_check import PENALTY, DenseCheck
from fbt_opt.solve.goal import COARSE, Goal
from fbt_opt.solve.minimax import ROUNDING
from fbt_opt.solve.ratio import Coordinates, Ratio, whitening

# In one round, Q may fall to this fraction of what it was.
_TRUST = 0.1
_MOST_ROUNDS = 25
_ITERATIONS = 60


def descend(goal: Goal, start: Ratio, tolerance: float = 1e-5) -> DenseCheck:
    """Improve `start`, which may be of a lower order. The survey's error is the goal's metric."""
    current = _Round(goal, DenseCheck.of(start, goal), np.empty(0))
    best, trust = current.check, _TRUST
    for _ in range(_MOST_ROUNDS):
        ratio, binding = current.run(trust, tolerance)
        before, following = current.check, _Round(goal, DenseCheck.of(ratio, goal), binding)
        reached = following.check
        if reached.merit < best.merit:
            best = reached
        noise = 10 * ROUNDING / reached.error * current.full_scale
        if (
            reached.violation == 0
            and abs(math.log(before.error / reached.error)) < 10 * tolerance + noise
        ):
            break
        if reached.violation >= 1 or not math.isfinite(reached.merit):
            # Q has gone negative between the points.
            trust = math.sqrt(trust)
        else:
            current = following
    return best


class _Round:
    """The problem around one ratio, on its own grid. The variables are whitened steps from it,
    then the bound on a minimax error, and the slack on the noise limit.
    """

    def __init__(self, goal: Goal, check: DenseCheck, extra: Floats) -> None:
        ratio = check.ratio
        omega = np.unique([*goal.grid(ratio.poles, COARSE), *check.peaks, *extra])
        self._sampled = sampled = goal.for_integrals(omega)
        self._coordinates = coordinates = Coordinates(sampled, ratio.poles)
        self._origin = coordinates.of_ratio(ratio)
        self._minimax = goal.metric.minimax
        self._misfit = (coordinates.top - coordinates.bottom)[sampled.matched]
        self.full_scale = sampled.error(sampled.scale)

        # With no step yet, this measures the ratio itself.
        self._set_basis(np.zeros((len(self._origin), 0)))
        error, noise = sampled.error(self._residual(np.empty(0))[0]), self._noise(np.empty(0))[0]
        self.check = DenseCheck(
            ratio, error, max(check.violation, noise - goal.margin), check.peaks
        )

    def run(self, trust: float, tolerance: float) -> tuple[Ratio, Floats]:
        """Return the improved ratio, and the frequencies at which a limit binds."""
        coordinates, sampled, error = self._coordinates, self._sampled, self.check.error
        weights = sampled.scale / error
        if not self._minimax:
            # Each ripple adds about as much to E as any other, so a narrow one may be tall.
            weights = weights * sampled.band_quadrature * len(weights)
        basis = whitening(self._misfit * weights[:, None], coordinates.bottom, coordinates.top)
        constant = [coordinates.bottom.mean(axis=0)]
        if sampled.goal.target.fixes_dc_gain:
            constant.append(self._misfit[0])
        directions = np.array(constant) @ basis
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        self._set_basis(basis @ null_space(directions))

        imposed = np.flatnonzero(sampled.imposed)
        low = imposed[(sampled.weight[imposed] == 0) | (self.check.error > 0.01 * self.full_scale)]
        capped, mask_rows = coordinates.mask_rows()
        rows = np.vstack([mask_rows, coordinates.positive_rows(low), coordinates.radius_rows()])
        trusted = imposed[::2]
        floor = trust * np.abs(self._bottom[0][trusted])
        self._linear = (
            np.append(-rows @ self._origin, self._bottom[0][trusted] - floor),
            np.vstack([-rows @ self._basis, self._bottom[1][trusted]]),
        )
        self._error = error
        origin = np.zeros(self._basis.shape[1])
        start = np.array([*origin, 1, PENALTY * max(self._noise(origin)[0], 0)])
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            found = minimize(
                self._cost,
                start,
                jac=True,
                method="SLSQP",
                constraints={"type": "ineq", "fun": self._margins, "jac": self._margin_jacobian},
                options={"maxiter": _ITERATIONS, "ftol": tolerance / 30},
            )
        step = np.nan_to_num(found.x[:-2])
        places = np.append(capped, low)
        binding = places[found.multipliers[: len(places)] > 0]
        return coordinates.ratio(self._origin + self._basis @ step), sampled.omega[binding]

    def _set_basis(self, basis: Floats) -> None:
        self._basis = basis
        self._top, self._bottom, self._difference = (
            (rows @ self._origin, rows @ basis)
            for rows in (self._coordinates.top, self._coordinates.bottom, self._misfit)
        )

    def _residual(self, step: Floats, rows: slice = slice(None)) -> tuple[Floats, Floats]:
        """Return the weighted errors and their Jacobian."""
        sampled, metric = self._sampled, self._sampled.goal.metric
        places = sampled.matched[rows]
        by_bottom, by_difference = self._bottom[1][places], self._difference[1][rows]
        bottom = np.maximum(self._bottom[0][places] + by_bottom @ step, 1e-9)
        change = np.maximum((self._difference[0][rows] + by_difference @ step) / bottom, -1 + 1e-9)
        log_ratio = np.log1p(change) / 2
        scale = sampled.scale[rows]
        slope = scale * metric.slope(log_ratio) / (2 * (1 + change) * bottom)
        jacobian = slope[:, None] * (by_difference - change[:, None] * by_bottom)
        return scale * metric.residual(log_ratio), jacobian

    def _noise(self, step: Floats) -> tuple[float, Floats]:
        """Return the log of the noise gain over its limit, and its gradient."""
        if (weight := self._sampled.noise_weight) is None:
            return -1.0, np.zeros(len(step))
        bottom = np.maximum(self._bottom[0] + self._bottom[1] @ step, 1e-9)
        squared = (self._top[0] + self._top[1] @ step) / bottom
        power = max(float(weight @ squared), 1e-300)
        gradient = (weight / bottom) @ self._top[1] - (weight * squared / bottom) @ self._bottom[1]
        return math.log(power) / 2, gradient / (2 * power)

    def _cost(self, variables: Floats) -> tuple[float, Floats]:
        step, bound, slack = variables[:-2], *variables[-2:]
        if self._minimax:
            return bound + slack, np.append(np.zeros(len(step)), [1, 1])
        residual, jacobian = self._residual(step)
        weights = self._sampled.area_weights(residual)
        area = max(float(weights @ residual), 1e-300)
        return math.log(area / self._error) + slack, np.append(weights @ jacobian / area, [0, 1])

    def _margins(self, variables: Floats) -> Floats:
        step, bound, slack = variables[:-2], *variables[-2:]
        margins = [self._linear[0] + self._linear[1] @ step]
        margins.append([slack, slack - PENALTY * self._noise(step)[0]])
        if self._minimax:
            residual = (
                self._residual(step, slice(None, None, self._sampled.stride))[0] / self._error
            )
            margins += [bound - residual, bound + residual]
        return np.concatenate(margins)

    def _margin_jacobian(self, variables: Floats) -> Floats:
        step = variables[:-2]
        noise = np.array([np.zeros(len(step)), -PENALTY * self._noise(step)[1]])
        blocks = [(self._linear[1], 0, 0), (noise, 0, 1)]
        if self._minimax:
            rows = self._residual(step, slice(None, None, self._sampled.stride))[1] / self._error
            blocks += [(-rows, 1, 0), (rows, 1, 0)]
        return np.vstack(
            [np.hstack([rows, np.tile(rest, (len(rows), 1))]) for rows, *rest in blocks]
        )
