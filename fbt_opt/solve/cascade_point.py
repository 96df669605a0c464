"""A cascade as a point of sequential quadratic programming: its steps and its derivatives."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgeqrf, dpotrf, dtrtri

from fbt_opt.families.rational import Cascade
from fbt_opt.model.arrays import Complexes, Floats
from fbt_opt.objective.phase import fit_delay
from fbt_opt.solve.linear_coordinates import LinearCoordinates
from fbt_opt.solve.problem import Problem, residual_sizes
from fbt_opt.solve.sqp import Linearised

# A step of length 1 changes the numerator or the denominator by about these fractions, or the
# residuals by this many times the error.
_TOP_CHANGE, _BOTTOM_CHANGE, _RESIDUAL_CHANGE = 0.7, 0.35, 30.0
# Factors that share a root have dependent columns, so each also counts by this share of its size.
_RIDGE = 1e-5
_MOST_CORRECTIONS = 5
_CORRECTED = 1e-4


class _Frame(NamedTuple):
    """The coordinates, the log response's Jacobian, and `basis`, which is d(parameters)/d(step).

    Re(x · `undoing`) is the step that best reproduces a change x of the log response in the band.
    """

    coordinates: LinearCoordinates
    jacobian: Complexes
    basis: Floats
    undoing: Complexes


class CascadePoint:
    """The errors and violations of a cascade. Its derivatives are only formed if asked for."""

    def __init__(self, problem: Problem, cascade: Cascade) -> None:
        self._problem, self.cascade = problem, cascade
        self._response = problem.response(cascade)
        self._evaluation = residual, violations = problem.evaluation(self._response, cascade)
        if problem.minimax:
            self._errors = residual_sizes(residual)
        else:
            self._errors = Linearised(*problem.sampled.norm.linearised(*residual))
        # An integral has more places than are needed to see the shape of the residuals.
        self._thinned = slice(None, None, 1 if problem.minimax else problem.sampled.stride)
        self._band = problem.sampled.norm.places[self._thinned]
        self.errors, self.violations = self._errors.values, violations.values

    def linearised(self) -> tuple[Floats, Floats, Linearised]:
        """Return the Jacobians of the errors and of the violations, and the radius's margins."""
        basis, margins = self._frame.basis, self._frame.coordinates.margins
        return (
            self._errors.jacobian @ basis,
            self._evaluation.violations.jacobian @ basis,
            Linearised(margins.values, margins.jacobian @ basis),
        )

    def hessian(self, by_error: Floats, by_violation: Floats) -> Floats:
        """Return the Hessian of the Lagrangian along the steps that `moved` takes."""
        coordinates, jacobian, basis, undoing = self._frame
        weights, hessian = self._problem.lagrangian(
            self._response, self._evaluation.residual, basis, by_error, by_violation
        )
        # The corrections in `moved` are of second order too.
        gradient = (weights @ jacobian).real @ basis
        weights[self._band] -= undoing @ gradient
        return hessian + coordinates.hessian(jacobian, weights, basis)

    def moved(self, step: Floats) -> "CascadePoint":
        """Return the point after a step, corrected so that the residuals change as predicted."""
        coordinates, jacobian, basis, undoing = self._frame
        in_band = jacobian[self._band]
        corrected, last = step, math.inf
        for _ in range(_MOST_CORRECTIONS):
            following = (
                step - (coordinates.beyond_linear(in_band, basis @ corrected) @ undoing).real
            )
            if not (size := math.dist(following, corrected)) < last:
                break
            corrected, last = following, size
            if size < _CORRECTED * math.hypot(*step):
                break
        return CascadePoint(self._problem, coordinates.moved(basis @ corrected))

    @cached_property
    def _frame(self) -> _Frame:
        problem, (magnitude, phase) = self._problem, self._response
        radius = problem.sampled.goal.target.radius
        coordinates = LinearCoordinates(self.cascade, radius, minimum_phase=not problem.minds_phase)
        jacobian = magnitude.jacobian + 1j * phase.jacobian
        weights, stiff = self._stiff_rows(jacobian[self._band])
        gram = self._gram(coordinates, jacobian)

        free = slice(int(problem.fixes_dc_gain), None)
        gram = gram[free, free]
        gram += np.diag(np.where(gram.diagonal() > 0, _RIDGE**2 * gram.diagonal(), 1))
        # The stiff rows stay out of the Gram matrix, which would square their condition number.
        triangle = dgeqrf(np.concatenate([dpotrf(gram)[0], stiff[:, free]]))[0][: len(gram)]
        basis = np.zeros((len(self.cascade.x), len(gram)))
        basis[free] = np.triu(dtrtri(triangle)[0])
        by_step, half = weights[:, None] * (stiff @ basis), len(stiff) // 2
        return _Frame(coordinates, jacobian, basis, by_step[:half] - 1j * by_step[half:])

    def _gram(self, coordinates: LinearCoordinates, jacobian: Complexes) -> Floats:
        """Return the matrix whose quadratic form is the mean square change of each group."""
        sampled = self._problem.sampled
        imposed = slice(None, None, sampled.stride)
        # Next to a notch the numerator's relative change is large, but the gain's is not.
        depth = np.exp(np.minimum(self._response[0].values - sampled.envelope, 0))[imposed, None]
        sides = coordinates.groups.sum(axis=1)
        rows = jacobian[imposed] * np.where(sides < 0, 1 / _BOTTOM_CHANGE, depth / _TOP_CHANGE)
        together = coordinates.groups @ coordinates.groups.T
        # The delay is in no group.
        together[-1, -1] = 1
        return np.asarray((rows.conj().T @ rows).real * together / len(rows))

    def _stiff_rows(self, in_band: Complexes) -> tuple[Floats, Floats]:
        """Return weights on the gain and the phase in the band, and their weighted Jacobian."""
        sampled, count = self._problem.sampled, len(in_band)
        norm, metric = sampled.norm, sampled.goal.metric
        log_ratio = (self._response[0].values - sampled.wanted)[self._band]
        on_gain = (norm.scale * norm.row_weights(len(norm.places), self.errors.max()))[
            self._thinned
        ]
        on_gain *= metric.slope(np.minimum(log_ratio, 50)) * math.sqrt(len(norm.places) / count)
        on_phase, by_phase = on_gain * metric.minds_phase, in_band.imag
        if not metric.minds_phase and (degrees := sampled.goal.target.limit_on("phase_error")):
            omega = sampled.omega[self._band]
            by_phase = fit_delay(omega, np.ones(count), np.asarray(by_phase.T))[1].T
            reached = math.radians(degrees) * (1 + self.violations.max(initial=0))
            on_phase = np.full(count, 1 / (reached * math.sqrt(count)))
        weights = np.append(on_gain, on_phase) / _RESIDUAL_CHANGE
        return weights, weights[:, None] * np.concatenate([in_band.real, by_phase])
