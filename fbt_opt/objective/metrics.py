"""The scores that a search can minimise. The solvers ask a Metric, and never test its name.

A metric is a norm of a residual. The residual is a function of the log ratio, log(D/H), of the
digital response to the target's: its real part is the error in gain, its imaginary part in phase.
"""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from fbt_opt.model.arrays import DB_PER_NEPER
from fbt_opt.model.limits import Imposed
from fbt_opt.objective.norms import Integrated, Largest, Norm, RootMeanSquare
from fbt_opt.objective.rms_error import rms_error
from fbt_opt.targets.target import Target


class Metric(ABC):
    """By default, the largest size of a residual of the gain alone."""

    norm: type[Norm] = Largest
    minds_phase = False
    #: Whether the convex fit of the gain is the optimum, or at least a good start for it.
    has_convex_start = True
    #: Whether a design can meet a cap on gain by losing the signal, which must then be forbidden.
    can_lose_signal = True
    #: An error above this share of `full_scale` earns a warning, which ends with these words.
    large_share = 0.1
    large_error_advice = "of the signal: raise the {size} or loosen a limit"

    @property
    def minimax(self) -> bool:
        """Whether the norm is the largest size."""
        return self.norm is Largest

    @property
    def has_bound(self) -> bool:
        """Whether the convex fit minimises this very metric, and so can prove a lower bound."""
        return self.minimax and not self.minds_phase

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
    def exact_range(self, mp: Any, error: Any) -> tuple[Any, Any]:
        """Return the least and largest ratio within `error`, in the mpmath context `mp`."""

    def full_scale(self, target: Target) -> float:
        """Return the error of a filter that puts out nothing."""
        return 1.0

    def least_noise_gain(self, target: Target, kept: float) -> float:
        """Return a bound on the noise gain of a filter that has `kept` this share of the signal."""
        return kept * target.in_band_noise_gain()


class _Relative(Metric):
    """The residual is D/H − 1."""

    def residual(self, log_ratio: Any) -> Any:
        return np.expm1(log_ratio)

    def slope(self, log_ratio: Any) -> Any:
        return np.exp(log_ratio)

    def log_ratio(self, residual: Any) -> Any:
        return np.log1p(np.maximum(residual, -1 + 1e-15))

    def exact_range(self, mp: Any, error: Any) -> tuple[Any, Any]:
        return max(1 - error, 0), 1 + error


class _Absolute(_Relative):
    """E: the relative error times the ideal gain, integrated over the band."""

    norm = Integrated

    def full_scale(self, target: Target) -> float:
        if (power := target.dc_order + 1) == 0:
            return math.log(target.high / target.low)
        return float(target.high**power - target.low**power) / power

    def least_noise_gain(self, target: Target, kept: float) -> float:
        # ∫|D| over the band is at least `kept` of ∫|H|, and Cauchy–Schwarz turns that into ∫|D|².
        return kept * self.full_scale(target) / math.sqrt(math.pi * (target.high - target.low))


class _Complex(_Relative):
    minds_phase = True


class _Expected(_Complex):
    """The RMS error on a noisy signal, which weighs lost signal against noise by itself."""

    norm = RootMeanSquare
    has_convex_start = False
    can_lose_signal = False
    # For a live derivative of a noisy signal, a third is ordinary.
    large_share = 0.7
    large_error_advice = "of the derivative: a live filter can hardly follow it"

    def full_scale(self, target: Target) -> float:
        return target.unit_gain * rms_error(None, target)


class _Decibels(Metric):
    def residual(self, log_ratio: Any) -> Any:
        return DB_PER_NEPER * log_ratio

    def slope(self, log_ratio: Any) -> Any:
        return np.full_like(log_ratio, DB_PER_NEPER)

    def log_ratio(self, residual: Any) -> Any:
        return residual / DB_PER_NEPER

    def exact_range(self, mp: Any, error: Any) -> tuple[Any, Any]:
        return mp.power(10, -error / 20), mp.power(10, error / 20)


METRICS: dict[str, Metric] = {
    "E": _Absolute(),
    "peak": _Relative(),
    "max_error_db": _Decibels(),
    "complex_error": _Complex(),
    "rms_error": _Expected(),
}


def full_scale(target: Target) -> float:
    """Return the error of a filter that puts out nothing, in the target's metric."""
    return METRICS[target.metric].full_scale(target)


def phase_counts(target: Target) -> bool:
    """Return whether the target's metric, or one of its limits, depends on the phase."""
    return METRICS[target.metric].minds_phase or bool(target.imposed(Imposed.BY_PHASE_FIT))


def close_enough(target: Target) -> float:
    """Return the error at which no order is added, in the target's metric."""
    return float(METRICS[target.metric].residual(target.close_enough)) * full_scale(target)
