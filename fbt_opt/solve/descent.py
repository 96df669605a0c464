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
from fbt_opt.solve.dense_check import PENALTY, Survey
from fbt_opt.solve.goal import COARSE, Goal
from fbt_opt.solve.minimax import ROUNDING
from fbt_opt.solve.ratio import Frame, Ratio, whitening

# In one round, Q may fall to this fraction of what it was.
_TRUST = 0.1
_MOST_ROUNDS = 25
_ITERATIONS = 60


def descend(goal: Goal, start: Ratio, tolerance: float = 1e-5) -> Survey:
    """Improve `start`, which may be of a lower order. The survey's error is the goal's metric."""
    current = _Round(goal, Survey.of(start, goal), np.empty(0))
    best, trust = current.survey, _TRUST
    for _ in range(_MOST_ROUNDS):
        ratio, binding = current.run(trust, tolerance)
        before, following = current.survey, _Round(goal, Survey.of(ratio, goal), binding)
        reached = following.survey
        if reached.merit < best.merit:
            best = reached
        noise = 10 * ROUNDING / reached.error * current.full_scale
        if (
            reached.excess == 0
            and abs(math.log(before.error / reached.error)) < 10 * tolerance + noise
        ):
            break
        if reached.excess >= 1 or not math.isfinite(reached.merit):
            # Q has gone negative between the points.
            trust = math.sqrt(trust)
        else:
            current = following
    return best


class _Round:
    """The problem around one ratio, on its own grid. The variables are whitened steps from it,
    then the bound on a minimax error, and the slack on the noise limit.
    """

    def __init__(self, goal: Goal, survey: Survey, extra: Floats) -> None:
        ratio = survey.ratio
        omega = np.unique([*goal.grid(ratio.poles, COARSE), *survey.peaks, *extra])
        self._demands = demands = goal.for_integrals(omega)
        self._frame = frame = Frame(demands, ratio.poles)
        self._origin = frame.coordinates(ratio)
        self._minimax = goal.metric.minimax
        self._misfit = (frame.top - frame.bottom)[demands.matched]
        self.full_scale = demands.error(demands.scale)

        # With no step yet, this measures the ratio itself.
        self._set_basis(np.zeros((len(self._origin), 0)))
        error, noise = demands.error(self._residual(np.empty(0))[0]), self._noise(np.empty(0))[0]
        self.survey = Survey(ratio, error, max(survey.excess, noise - goal.margin), survey.peaks)

    def run(self, trust: float, tolerance: float) -> tuple[Ratio, Floats]:
        """Return the improved ratio, and the frequencies at which a limit binds."""
        frame, demands, error = self._frame, self._demands, self.survey.error
        weights = demands.scale / error
        if not self._minimax:
            # Each ripple adds about as much to E as any other, so a narrow one may be tall.
            weights = weights * demands.band_quadrature * len(weights)
        basis = whitening(self._misfit * weights[:, None], frame.bottom, frame.top)
        held = [frame.bottom.mean(axis=0)]
        if demands.goal.target.pinned:
            held.append(self._misfit[0])
        directions = np.array(held) @ basis
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        self._set_basis(basis @ null_space(directions))

        imposed = np.flatnonzero(demands.imposed)
        low = imposed[(demands.weight[imposed] == 0) | (self.survey.error > 0.01 * self.full_scale)]
        capped, ceiling_rows = frame.ceiling_rows()
        rows = np.vstack([ceiling_rows, frame.positive_rows(low), frame.radius_rows()])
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
        return frame.ratio(self._origin + self._basis @ step), demands.omega[binding]

    def _set_basis(self, basis: Floats) -> None:
        self._basis = basis
        self._top, self._bottom, self._difference = (
            (rows @ self._origin, rows @ basis)
            for rows in (self._frame.top, self._frame.bottom, self._misfit)
        )

    def _residual(self, step: Floats, rows: slice = slice(None)) -> tuple[Floats, Floats]:
        """Return the weighted errors and their Jacobian."""
        demands, metric = self._demands, self._demands.goal.metric
        places = demands.matched[rows]
        by_bottom, by_difference = self._bottom[1][places], self._difference[1][rows]
        bottom = np.maximum(self._bottom[0][places] + by_bottom @ step, 1e-9)
        change = np.maximum((self._difference[0][rows] + by_difference @ step) / bottom, -1 + 1e-9)
        miss = np.log1p(change) / 2
        scale = demands.scale[rows]
        slope = scale * metric.slope(miss) / (2 * (1 + change) * bottom)
        jacobian = slope[:, None] * (by_difference - change[:, None] * by_bottom)
        return scale * metric.error(miss), jacobian

    def _noise(self, step: Floats) -> tuple[float, Floats]:
        """Return the log of the noise gain over its limit, and its gradient."""
        if (weight := self._demands.noise_weight) is None:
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
        weights = self._demands.area_weights(residual)
        area = max(float(weights @ residual), 1e-300)
        return math.log(area / self._error) + slack, np.append(weights @ jacobian / area, [0, 1])

    def _margins(self, variables: Floats) -> Floats:
        step, bound, slack = variables[:-2], *variables[-2:]
        margins = [self._linear[0] + self._linear[1] @ step]
        margins.append([slack, slack - PENALTY * self._noise(step)[0]])
        if self._minimax:
            residual = (
                self._residual(step, slice(None, None, self._demands.stride))[0] / self._error
            )
            margins += [bound - residual, bound + residual]
        return np.concatenate(margins)

    def _margin_jacobian(self, variables: Floats) -> Floats:
        step = variables[:-2]
        noise = np.array([np.zeros(len(step)), -PENALTY * self._noise(step)[1]])
        blocks = [(self._linear[1], 0, 0), (noise, 0, 1)]
        if self._minimax:
            rows = self._residual(step, slice(None, None, self._demands.stride))[1] / self._error
            blocks += [(-rows, 1, 0), (rows, 1, 0)]
        return np.vstack(
            [np.hstack([rows, np.tile(rest, (len(rows), 1))]) for rows, *rest in blocks]
        )
