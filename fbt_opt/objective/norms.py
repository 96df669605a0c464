"""The norms of the metrics, on sampled frequencies. The solvers and the quantiser minimise these.

The residual at each of a norm's `places` is scale · metric.residual(log(D/H)) + offset, for a
digital response D and the target H.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from fbt_opt.model.arrays import Bools, Floats
from fbt_opt.objective.magnitude import weighted_median
from fbt_opt.targets.target import Target

Quadrature = Callable[[Floats], Floats]
Derivatives = tuple[np.ndarray, Floats]

_LEAST_VALUE = 1e-300


class Norm(ABC):
    """A norm over the sorted frequencies `omega`, each of which counts by its `weight`.

    `rule` gives the weights of a quadrature on any of them. A norm that needs no quadrature looks
    at only every `stride`th frequency.
    """

    #: The indices of the frequencies that count.
    places: np.ndarray
    scale: Floats
    offset: Floats | float = 0.0

    @abstractmethod
    def __init__(
        self, target: Target, omega: Floats, weight: Floats, rule: Quadrature, stride: int = 1
    ) -> None: ...

    @abstractmethod
    def of_rows(self, residual: np.ndarray) -> Floats:
        """Return the norm along the last axis."""

    @abstractmethod
    def best_log_gain(self, log_ratio: np.ndarray, counted: Bools) -> Floats:
        """Return about the best log gain for each row, from the places that are `counted`."""

    @abstractmethod
    def row_weights(self, count: int, error: float) -> Floats:
        """Return weights on `count` real residuals that make their 2-norm about 1 at `error`."""

    def value(self, residual: np.ndarray) -> float:
        """Return the norm of one design's residuals. It is above 0, so that it has a logarithm."""
        return max(float(self.of_rows(residual)), _LEAST_VALUE)

    def linearised(self, residual: np.ndarray, jacobian: np.ndarray) -> tuple[Floats, Floats]:
        """Return `value` and its gradient, each as one row, for a norm that has a gradient."""
        raise NotImplementedError

    def weighted(self, residual: np.ndarray, jacobian: np.ndarray, weight: float) -> Derivatives:
        """Return the gradient of `weight` · `value` by the residuals, and its Hessian.

        The Hessian is by the variables of `jacobian`, and takes the residuals as linear in them.
        """
        raise NotImplementedError

    def sensitivity(self, log_ratio: np.ndarray) -> Floats:
        """Return how much a change of the log ratio counts at each place, up to one factor."""
        return self.scale * self.row_weights(len(self.places), 1.0)


class Largest(Norm):
    """The largest size of the weighted residual."""

    def __init__(
        self, target: Target, omega: Floats, weight: Floats, rule: Quadrature, stride: int = 1
    ) -> None:
        self.places = np.flatnonzero(weight)[::stride]
        self.scale = weight[self.places]

    def of_rows(self, residual: np.ndarray) -> Floats:
        return np.asarray(np.abs(residual).max(axis=-1))

    def best_log_gain(self, log_ratio: np.ndarray, counted: Bools) -> Floats:
        magnitude = log_ratio.real[:, counted]
        return np.asarray(-(magnitude.max(axis=1) + magnitude.min(axis=1)) / 2)

    def row_weights(self, count: int, error: float) -> Floats:
        return np.full(count, 1 / (error * math.sqrt(count)))


class Integrated(Norm):
    """The integral of the size of the residual, times the ideal gain."""

    def __init__(
        self, target: Target, omega: Floats, weight: Floats, rule: Quadrature, stride: int = 1
    ) -> None:
        self.places = np.flatnonzero(weight)
        self._omega = omega[self.places]
        self._steps, self._quadrature = np.diff(self._omega), rule(self._omega)
        self.scale = weight[self.places] * np.exp(target.log_magnitude(self._omega))

    def of_rows(self, residual: np.ndarray) -> Floats:
        return np.asarray(np.abs(residual) @ self._quadrature)

    def best_log_gain(self, log_ratio: np.ndarray, counted: Bools) -> Floats:
        weights = np.broadcast_to(self.scale * self._quadrature * counted, log_ratio.shape)
        return -weighted_median(log_ratio, weights)

    def row_weights(self, count: int, error: float) -> Floats:
        return np.sqrt(self._quadrature * self._quadrature.sum()) / error

    def value(self, residual: np.ndarray) -> float:
        return max(float(self._signed_weights(residual) @ residual), _LEAST_VALUE)

    def linearised(self, residual: np.ndarray, jacobian: np.ndarray) -> tuple[Floats, Floats]:
        weights = self._signed_weights(residual)
        return np.maximum([weights @ residual], _LEAST_VALUE), (weights @ jacobian)[None]

    def weighted(self, residual: np.ndarray, jacobian: np.ndarray, weight: float) -> Derivatives:
        # The integral curves only as its zero crossings move.
        at = np.flatnonzero(residual[:-1] * residual[1:] < 0)
        drop = residual[at] - residual[at + 1]
        rows = jacobian[at] + (residual[at] / drop)[:, None] * (jacobian[at + 1] - jacobian[at])
        hessian = (rows.T * (2 * self._steps[at] / np.abs(drop))) @ rows
        return weight * self._signed_weights(residual), weight * hessian

    def _signed_weights(self, residual: Floats) -> Floats:
        """Return the gradient of ∫|residual|, taking the residual as straight between the points.

        Unlike a sum of sizes, that integral stays smooth as a zero crossing passes a point.
        """
        left, right = residual[:-1], residual[1:]
        crossing = np.divide(left, left - right, out=np.ones_like(left), where=left * right < 0)
        side = np.sign(np.where(left == 0, right, left)) * self._steps
        weights = np.zeros_like(residual)
        weights[:-1] = side * (0.5 - (1 - crossing) ** 2)
        weights[1:] += side * (crossing**2 - 0.5)
        return weights


class RootMeanSquare(Norm):
    """The RMS error on a signal, over all frequencies, as the target's `expectation` weighs it."""

    def __init__(
        self, target: Target, omega: Floats, weight: Floats, rule: Quadrature, stride: int = 1
    ) -> None:
        quadrature, (scale, offset, floor) = rule(omega), target.expectation(omega)
        self.places = np.arange(len(omega))
        self.scale, self.offset = np.sqrt(quadrature) * scale, np.sqrt(quadrature) * offset
        self._floor = float(quadrature @ floor)

    def of_rows(self, residual: np.ndarray) -> Floats:
        return np.asarray(np.sqrt((np.abs(residual) ** 2).sum(axis=-1) + self._floor))

    def best_log_gain(self, log_ratio: np.ndarray, counted: Bools) -> Floats:
        shape = self.scale * np.exp(log_ratio)
        return np.log(shape.real @ (self.scale - self.offset) / (np.abs(shape) ** 2).sum(axis=1))

    def row_weights(self, count: int, error: float) -> Floats:
        return np.full(count, 1 / error)

    def linearised(self, residual: np.ndarray, jacobian: np.ndarray) -> tuple[Floats, Floats]:
        value = self.value(residual)
        return np.array([value]), ((residual.conj() @ jacobian).real / value)[None]

    def weighted(self, residual: np.ndarray, jacobian: np.ndarray, weight: float) -> Derivatives:
        weight /= self.value(residual)
        return weight * residual.conj(), weight * (jacobian.conj().T @ jacobian).real

    def sensitivity(self, log_ratio: np.ndarray) -> Floats:
        # Above the signal's band the gain is far below the target's, and changes count less.
        return np.asarray(self.scale * np.exp(log_ratio.real))
