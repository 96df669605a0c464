"""A quick ranking of many transform designs under any target, metric and limits.

It samples the response on a fixed grid, which is enough to find the valleys. Nothing that it
computes is reported: the precise scorer has the last word.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np

from fbt_opt.families.transform import Transform
from fbt_opt.model.arrays import DB_PER_NEPER, Bools, Complexes, Floats
from fbt_opt.model.mesh import trapezoid_weights
from fbt_opt.objective.batch import score_batch
from fbt_opt.objective.batch_roots import eigen_roots
from fbt_opt.objective.limits import uselessness
from fbt_opt.objective.magnitude import weighted_median
from fbt_opt.objective.phase import fit_delay
from fbt_opt.targets.target import Target

# No closer look mends a design that is this far past its limits: it has lost the signal.
HOPELESS = 50.0

_POINTS = 160
# Nearer the circle than this, eigenvalues cannot tell a stable pole from an unstable one.
_LARGEST_RADIUS = 1 - 1e-7


def screen(
    family: Transform, I: int, d: Floats, N: int, target: Target, closely: bool = False
) -> tuple[Floats, Floats]:
    """Return each design's error at its best allowed gain, and how far it is past its limits.

    To rank `closely`, E comes from the batched scorer where that knows the target.
    """
    limits = target.limits
    with np.errstate(all="ignore"):
        sampled = _Sampled(family, I, d, N, target, closely)
        gain = np.ones(len(d)) if target.fixes_dc_gain else sampled.best_gain()
        caps = [limit.violation(sampled.score(limit.score)) for limit in limits if limit.caps_gain]
        cap = np.exp(-np.max(caps, axis=0)) if caps else np.inf
        if not target.fixes_dc_gain:
            gain = np.minimum(gain, cap)
        error = sampled.error(gain)
        lost = uselessness(error, target)
        if not (lost <= HOPELESS).any():
            # Their poles are not worth finding.
            return error, np.nan_to_num(lost, nan=np.inf, posinf=np.inf)
        violations = [np.zeros(len(d)), np.log(gain / cap)]
        violations += [
            lim.violation(sampled.score(lim.score)) for lim in limits if not lim.caps_gain
        ]
        violation = np.max([*violations, lost], axis=0)
    usable = np.isfinite(error) & np.isfinite(violation) & (sampled.radius < _LARGEST_RADIUS)
    return np.where(usable, error, np.inf), np.where(usable, violation, np.inf)


class _Sampled:
    """The designs at k = 2/d, where their slope is 1. Each row is one design."""

    def __init__(
        self, family: Transform, I: int, d: Floats, N: int, target: Target, closely: bool
    ) -> None:
        self._is_batched = closely and target.dc_order == 1 and target.low == 0
        self._cell, self._target = (family, I, d, N), target
        b, a = family.coefficients(I, d, N)
        # Dividing out the zero at DC leaves polynomials that are well behaved there.
        self._b, self._a = np.cumsum(b * (2 / d), axis=0)[:-1], a
        crowded = np.sin(np.linspace(0, np.pi / 2, _POINTS))
        self._omega = target.low + (target.high - target.low) * crowded
        self._weight = trapezoid_weights(self._omega)
        self._ratio = self._ratio_at(self._omega)

    @cached_property
    def radius(self) -> Floats:
        """The largest pole radius, after reflection."""
        size = np.abs(self._poles)
        return np.asarray(np.minimum(size, 1 / size).max(axis=1, initial=0))

    @cached_property
    def _poles(self) -> Complexes:
        return _roots(self._a if self._target.dc_order > 0 else self._b)

    def best_gain(self) -> Floats:
        if self._target.metric != "E":
            return 2 / (self._ratio.min(axis=1) + self._ratio.max(axis=1))
        mass = self._ratio * self._weight * self._omega**self._target.dc_order
        sampled = weighted_median(1 / self._ratio, mass)
        gain, E = self._best
        return np.where(np.isnan(E), sampled, gain)

    def error(self, gain: Floats) -> Floats:
        residual = np.abs(gain[:, None] * self._compared - 1)
        if self._target.metric != "E":
            return residual.max(axis=1)
        sampled = residual @ (self._weight * self._omega**self._target.dc_order)
        if self._target.fixes_dc_gain:
            E = self._batch(gain, gain > 0)[1]
        else:
            moved = (gain != self._best[0]) & (gain > 0)
            E = np.where(moved, self._batch(gain, moved)[1], self._best[1])
        return np.where(np.isnan(E), sampled, E)

    def score(self, name: str) -> Any:
        target = self._target
        if name == "pole_radius":
            return self.radius
        if name == "phase_error":
            return np.degrees(np.abs(self._delay_fit[1][:, :-1]).max(axis=1))
        if name == "delay":
            return self._delay_fit[0]
        if name == "gain_below_band":
            omega = np.linspace(0, target.low, _POINTS)
            return (self._ratio_at(omega) * (omega / target.low) ** target.dc_order).max(axis=1)
        low = {"overshoot": target.high, "attenuation": target.stop_edge}.get(name) or 0.0
        omega = np.linspace(low, math.pi, _POINTS)
        ratio = self._ratio_at(omega)
        if name == "overshoot":
            return ratio.max(axis=1)
        if name == "attenuation":
            return -DB_PER_NEPER * np.log(
                (ratio * (omega / target.high) ** target.dc_order).max(axis=1)
            )
        return np.sqrt(np.trapezoid((ratio * omega**target.dc_order) ** 2, omega) / math.pi)

    @cached_property
    def _best(self) -> tuple[Floats, Floats]:
        return self._batch(None, np.ones(len(self._ratio), bool))

    def _batch(self, gain: Floats | None, wanted: Bools) -> tuple[Floats, Floats]:
        """Return the gain and E of the `wanted` rows from the batched scorer, or NaN.

        Its hardest rows are left to the sampled E, since scoring them precisely would take most of
        the time of a search at high orders.
        """
        family, I, d, N = self._cell
        best, E = np.full((2, len(d)), np.nan)
        if self._is_batched and (rows := wanted & (self.radius < _LARGEST_RADIUS)).any():
            given = None if gain is None else (2 * gain / d)[rows]
            scores = score_batch(family, I, d[rows], N, self._target.high, given, precise=False)
            best[rows], E[rows] = scores.multiplier * d[rows] / 2, scores.E
        return best, E

    def _ratio_at(self, omega: Floats) -> Floats:
        """Return the gain over the ideal one."""
        top, bottom = self._values(omega)
        ratio = np.abs(top) / np.abs(bottom) * np.sinc(omega / math.tau)
        return np.asarray(ratio**self._target.transform_power)

    def _values(self, omega: Floats) -> tuple[Complexes, Complexes]:
        delay = np.exp(-1j * np.outer(np.arange(len(self._a)), omega))
        # As pairs of reals, since a complex product would cost twice as much.
        pairs = delay.view(float)
        return (self._b.T @ pairs[:-1]).view(complex), (self._a.T @ pairs).view(complex)

    @cached_property
    def _phase(self) -> Floats:
        """The phase less the ideal one, once the poles outside the circle are reflected."""
        omega, outside = self._omega, np.abs(self._poles) > 1
        mirrored = np.where(outside, 1 / self._poles, 0)[:, :, None]
        inside = np.angle(1 - mirrored * np.exp(-1j * omega))
        all_pass = -(2 * inside + omega * outside[:, :, None]).sum(axis=1)
        top, bottom = self._values(omega)
        # The zero at DC, which is divided out, is half a sample late.
        raw, power = (
            np.unwrap(np.angle(top / bottom), axis=1) - omega / 2,
            self._target.transform_power,
        )
        return np.asarray(power * raw + abs(power) * all_pass)

    @cached_property
    def _delay_fit(self) -> tuple[Floats, Floats]:
        return fit_delay(self._omega, self._weight, self._phase)

    @cached_property
    def _compared(self) -> Floats | Complexes:
        """The ratio that the metric compares with 1."""
        target = self._target
        if target.metric != "complex_error":
            return self._ratio
        left = (
            self._delay_fit[1] if target.delay is None else self._phase + target.delay * self._omega
        )
        return np.asarray(self._ratio * np.exp(1j * left))


def _roots(terms: Floats) -> Complexes:
    return eigen_roots(terms).T if len(terms) > 1 else np.empty((terms.shape[1], 0), complex)
