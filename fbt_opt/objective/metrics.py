"""How a gain is compared with the target's. `log_ratio` is the logarithm of their ratio."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from fbt_opt.model.arrays import DB_PER_NEPER

# One part in ten million, which is not worth more multiplies to improve.
GOOD_ENOUGH = 1e-6 / DB_PER_NEPER


class Metric(ABC):
    """A score to minimise: the largest size of the error if `minimax`, else its integral."""

    minimax = True
    minds_phase = False
    #: Whether the score is the RMS error on a signal, which the target's `expectation` weighs.
    is_rms = False

    @abstractmethod
    def residual(self, log_ratio: Any) -> Any:
        """Return the signed error."""

    @abstractmethod
    def slope(self, log_ratio: Any) -> Any:
        """Return the derivative of `residual`."""

    @abstractmethod
    def log_ratio(self, residual: Any) -> Any:
        """Return the inverse of `residual`."""

    @abstractmethod
    def exact_range(self, mp: Any, residual: Any) -> tuple[Any, Any]:
        """Return the least and largest ratio within `residual`, in the mpmath context `mp`."""


class _Relative(Metric):
    def residual(self, log_ratio: Any) -> Any:
        return np.expm1(log_ratio)

    def slope(self, log_ratio: Any) -> Any:
        return np.exp(log_ratio)

    def log_ratio(self, residual: Any) -> Any:
        return np.log1p(np.maximum(residual, -1 + 1e-15))

    def exact_range(self, mp: Any, residual: Any) -> tuple[Any, Any]:
        return max(1 - residual, 0), 1 + residual


class _Integrated(_Relative):
    """The relative error times the ideal gain, which is the absolute error."""

    minimax = False


class _Complex(_Relative):
    """The error of a complex ratio: the imaginary part of `log_ratio` is the error in phase."""

    minds_phase = True


class _Expected(_Complex):
    minimax = False
    is_rms = True


class _Decibels(Metric):
    def residual(self, log_ratio: Any) -> Any:
        return DB_PER_NEPER * log_ratio

    def slope(self, log_ratio: Any) -> Any:
        return np.full_like(log_ratio, DB_PER_NEPER)

    def log_ratio(self, residual: Any) -> Any:
        return residual / DB_PER_NEPER

    def exact_range(self, mp: Any, residual: Any) -> tuple[Any, Any]:
        return mp.power(10, -residual / 20), mp.power(10, residual / 20)


METRICS: dict[str, Metric] = {
    "E": _Integrated(),
    "peak": _Relative(),
    "max_error_db": _Decibels(),
    "complex_error": _Complex(),
    "rms_error": _Expected(),
}
