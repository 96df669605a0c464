"""One run of sequential quadratic programming, for the descent and for local refinement.

With a step x, a slack s and, for a minimax metric, a bound t, it solves

    minimise    s + t,  or  s + log(error(x))
    subject to  s ≥ 0,  s ≥ penalty · violations(x),  t ≥ errors(x),  margins(x) ≥ 0.

A violation is thus penalised, so that any start will do, while a margin must hold.
"""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from fbt_opt.model.arrays import Bools, Floats


class Linearised(NamedTuple):
    """The values of some functions at a point, and their Jacobian, with a row for each."""

    values: Floats
    jacobian: Floats

    @classmethod
    def stacked(cls, parts: Sequence["Linearised"]) -> "Linearised":
        """Return the functions of all the parts."""
        values, jacobians = zip(*parts, strict=True)
        return cls(np.concatenate(values), np.vstack(jacobians))


@dataclass(frozen=True)
class Iterate:
    """The problem at one step.

    The Jacobians are with respect to the parameters, and `basis` is d(parameters)/d(step).

    For a minimax metric, `errors` are relative to the error at the start. Otherwise there is one.
    """

    errors: Linearised
    violations: Linearised
    margins: Linearised
    basis: Floats


class Descent(NamedTuple):
    """Where a run ended, and which of the margins bind there."""

    step: Floats
    converged: bool
    binding: Bools


def minimise(
    point_at: Callable[[Floats], Iterate],
    size: int,
    *,
    minimax: bool,
    penalty: float,
    violation: float,
    tolerance: float,
    iterations: int,
) -> Descent:
    """Start from a step of `size` zeros, at which the worst violation is `violation`."""
    callbacks = _Callbacks(point_at, minimax, penalty)
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        found = minimize(
            callbacks.cost,
            np.append(np.zeros(size), [penalty * violation, 1]),
            jac=True,
            method="SLSQP",
            constraints={
                "type": "ineq",
                "fun": callbacks.margins,
                "jac": callbacks.margin_jacobian,
            },
            options={"maxiter": iterations, "ftol": tolerance / 30},
        )
    multipliers = found.multipliers[len(found.multipliers) - len(callbacks.last.margins.values) :]
    return Descent(np.nan_to_num(found.x[:-2]), bool(found.success), multipliers > 0)


class _Callbacks:
    """The functions that SciPy calls. Their variables are the step, the slack and the bound."""

    last: Iterate

    def __init__(
        self, point_at: Callable[[Floats], Iterate], minimax: bool, penalty: float
    ) -> None:
        self._point_at, self._minimax, self._penalty = point_at, minimax, penalty
        self._step: Floats | None = None

    def cost(self, variables: Floats) -> tuple[float, Floats]:
        slack, bound = variables[-2:]
        if self._minimax:
            return slack + bound, np.append(np.zeros(len(variables) - 2), [1, 1])
        point = self._at(variables)
        (error,), (gradient,) = point.errors
        return slack + math.log(error), np.append(gradient @ point.basis / error, [1, 0])

    def margins(self, variables: Floats) -> Floats:
        point, (slack, bound) = self._at(variables), variables[-2:]
        margins = [[slack], slack - self._penalty * point.violations.values]
        if self._minimax:
            margins.append(bound - point.errors.values)
        return np.concatenate([*margins, point.margins.values])

    def margin_jacobian(self, variables: Floats) -> Floats:
        point = self._at(variables)
        # Each block is rows by the parameters, and their derivatives by the slack and the bound.
        blocks = [
            (np.zeros((1, len(point.basis))), 1, 0),
            (-self._penalty * point.violations.jacobian, 1, 0),
        ]
        if self._minimax:
            blocks.append((-point.errors.jacobian, 0, 1))
        blocks.append((point.margins.jacobian, 0, 0))
        rows = [block[0] for block in blocks]
        by_slack_and_bound = np.repeat([block[1:] for block in blocks], list(map(len, rows)), 0)
        return np.hstack([np.vstack(rows) @ point.basis, by_slack_and_bound])

    def _at(self, variables: Floats) -> Iterate:
        step = variables[:-2]
        if self._step is None or not np.array_equal(step, self._step):
            self._step, self.last = step.copy(), self._point_at(step)
        return self.last
