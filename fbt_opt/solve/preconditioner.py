"""Preconditioned coordinates around a cascade, in which the residuals change almost linearly."""

import numpy as np

from fbt_opt.families.rational import Cascade
from fbt_opt.model.arrays import Floats
from fbt_opt.solve.problem import Evaluation, Problem, as_real

# If the largest singular value is above this, each step is corrected by Newton's method.
_NARROW = 3e3
# Directions with a singular value past this are stiff.
_STIFF = 10.0
_NEWTON_STEPS = 5


class Preconditioner:
    """A unit step changes the residuals by about `error`, or the parameters by `longest_step`.

    Around an accurate fit the good designs lie on a thin, curved surface, which a straight step
    soon leaves. The stiff coordinates then measure the residuals themselves, so a step follows it.
    """

    def __init__(
        self, problem: Problem, origin: Cascade, error: float, longest_step: float
    ) -> None:
        self._problem, self._origin = problem, origin
        residual, jacobian = as_real(problem.evaluate(origin).residual)
        rows = problem.sampled.norm.row_weights(len(residual), error)
        free = slice(int(problem.fixes_dc_gain), None)
        scaled = rows[:, None] * jacobian[:, free]
        shapes, sizes, directions = np.linalg.svd(scaled, full_matrices=False)
        self.size = len(sizes)
        self._basis = np.zeros((len(origin.x), self.size))
        lengths = np.hypot(sizes, 1 / longest_step)
        self._basis[free] = directions.T / lengths

        self._bends = sizes[0] > _NARROW
        self._residual, self._near = residual, max(1e-5, problem.rounding / error)
        self._by_residual = (lengths * sizes / (sizes**2 + _STIFF**2))[:, None] * shapes.T * rows
        self._by_step = _STIFF**2 / (sizes**2 + _STIFF**2)

    def at(self, point: Floats) -> tuple[Cascade, Evaluation, Floats]:
        """Return the cascade at `point`, its evaluation, and the Jacobian of its parameters."""
        step, basis = point, self._basis
        for _ in range(_NEWTON_STEPS):
            cascade = self._origin.at(self._origin.x + self._basis @ step)
            found = self._problem.evaluate(cascade)
            if not self._bends:
                break
            residual, jacobian = as_real(found.residual)
            mismatch = (
                self._by_residual @ (residual - self._residual) + self._by_step * step - point
            )
            slope = self._by_residual @ jacobian @ self._basis + np.diag(self._by_step)
            try:
                inverse = np.linalg.inv(slope)
            except np.linalg.LinAlgError:
                break
            basis = self._basis @ inverse
            correction = inverse @ mismatch
            if (
                np.abs(mismatch).max() < self._near
                or not np.abs(self._basis @ correction).max() < 1
            ):
                break
            step = step - correction
        return cascade, found, basis
