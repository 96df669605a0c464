"""A start that matches phase as well as gain: a complex fit of B(z)/A(z) by convex programs.

Let G be the wanted response, delayed by τ, and A₀ the last denominator. With b = B/(G·A₀) and
a = A/A₀, the relative error is (b − a)/a: its real part is the error in gain and its imaginary part
that in phase. A bound on it in any direction u is close to the linear Re(u·(b − a)) ≤ bound·Re(a).
Keeping Re(a) > 0 all round the circle keeps A as stable as A₀. Zeros may go anywhere.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fbt_opt.families.rational import within_radius
from fbt_opt.model.arrays import Complexes, Floats
from fbt_opt.model.mesh import trapezoid_weights
from fbt_opt.solve.goal import Goal
from fbt_opt.solve.program import minimise_last
from fbt_opt.solve.ratio import whitening
from fbt_opt.solve.sampled_constraints import SampledConstraints
from fbt_opt.solve.starts import Roots

_STEPS = 12
_POINTS_PER_ROOT = 6
# In one step, Re(a) may fall to this. It is 1 on average.
_TRUST = 0.15
# The slack relaxes the bound on the error with a weight of 1, and the limits with this weight.
_LIMIT_SHARE = 0.05
# Each step asks for this fraction of the last error. The fit ends once a step changes it less.
_NEXT_ERROR = 0.5
_SETTLED = 0.02
# Fits this close, in samples and as a fraction of the error, are on the same path.
_JOINED_DELAY, _JOINED_ERROR = 0.1, 0.05
# |z| ≤ 1 becomes six linear conditions. At this size the hexagon has about the circle's area.
_HEXAGON = np.exp(1j * np.pi * np.arange(6) / 3)
_INSIDE_HEXAGON = 0.9
# If the band does not reach DC, the gain there stays above this share of the error.
_LEAST_DC_GAIN = 0.01
# With no curvature at all, DAQP often stalls on an accurate fit.
_RIDGE = 1e-6


@dataclass(frozen=True)
class Fit:
    """The free roots, the delay in samples, and the error on a coarse grid.

    Under a noise limit, `noise` is the noise power over its limit, which counts in the cost by
    `noise_weight`.
    """

    roots: Roots
    delay: float
    error: float = 1e-2
    noise: float = 1.0
    noise_weight: float = 1.0


def fits_over_delays(goal: Goal, magnitude: Roots, least: float) -> list[Fit]:
    """Return fits at the delays that are allowed, best first.

    `least` is the delay of the best `magnitude` design, which has minimum phase.
    """
    target = goal.target
    if goal.metric.minds_phase and target.delay is not None:
        matched = np.empty(0, complex), np.exp(target.free_poles)[: goal.counts[1]]
        fits = [
            complex_fit(goal, Fit(roots, target.delay), False, []) for roots in (magnitude, matched)
        ]
    else:
        samples = np.arange(0, goal.order + 0.5, 0.5)
        # A narrow band needs slow poles, and so delays of many samples.
        radians = np.arange(1, goal.order + 2) * 0.45 / target.high
        delays = least + np.unique(np.round(2 * np.append(samples, radians)) / 2)
        if (target.zeros.real > 0).any():
            delays = np.append(delays, samples - 0.5)
        longest = target.limit_on("delay")
        if longest is not None:
            delays = np.unique(delays.clip(-longest, longest))
        passed: list[Fit] = []
        fits = [complex_fit(goal, Fit(magnitude, x), abs(x) != longest, passed) for x in delays]
    ranked = sorted(filter(None, fits), key=lambda fit: fit.error)
    return ranked[:1] + [b for a, b in pairwise(ranked) if not _is_same(a, b)]


def _is_same(better: Fit, worse: Fit) -> bool:
    return abs(better.delay - worse.delay) < _SETTLED and worse.error < better.error * (
        1 + _SETTLED
    )


def _joins(fit: Fit, earlier: Fit) -> bool:
    return (
        abs(fit.delay - earlier.delay) < _JOINED_DELAY
        and abs(math.log(fit.error / earlier.error)) < _JOINED_ERROR
        and abs(math.log(fit.noise / earlier.noise)) < _JOINED_ERROR
    )


def complex_fit(goal: Goal, start: Fit, slide: bool, passed: list[Fit]) -> Fit | None:
    """Return a fit at the delay of `start`, or near that if it may `slide`.

    Its steps are added to `passed`. If it joins the steps already there, it would only repeat them,
    and gives None.
    """
    fit, earlier = None, list(passed)
    for _ in range(_STEPS):
        last = fit or start
        if (following := _Program(goal, last, slide).solve()) is None:
            break
        fit = following
        passed.append(fit)
        if any(_joins(fit, other) for other in earlier):
            return None
        if max(abs(math.log(fit.error / last.error)), math.log(fit.noise)) < _SETTLED:
            break
    return fit


class _Block(NamedTuple):
    """The conditions rows·terms + by_delay·(change of delay) ≤ share·slack."""

    rows: Floats
    by_delay: Floats | float = 0.0
    share: float = 0.0

    def in_terms_of(self, basis: Floats) -> Floats:
        """Return the rows by the coordinates of `basis`, the change of delay and the slack."""
        matrix = np.empty((len(self.rows), basis.shape[1] + 2))
        matrix[:, :-2], matrix[:, -2], matrix[:, -1] = self.rows @ basis, self.by_delay, -self.share
        return matrix


class _Program:
    """One program. Its variables are B's terms, A's terms, the change of delay, and the slack."""

    def __init__(self, goal: Goal, last: Fit, slide: bool) -> None:
        self._goal, self._last, target = goal, last, goal.target
        self._sampled = sampled = SampledConstraints(
            goal, goal.grid(last.roots[1], _POINTS_PER_ROOT)
        )
        omega = sampled.omega
        self._inverse = 1 / _polynomial(last.roots[1], omega)
        phase = target.free_phase(omega) - last.delay * omega
        self._over_wanted = (
            self._inverse * sampled.floor_weight * np.exp(-sampled.envelope - 1j * phase)
        )

        s, (zero_count, pole_count) = -np.expm1(-1j * omega), goal.counts
        top, self._top_recurrence = _arnoldi(s, self._over_wanted, zero_count)
        bottom, self._bottom_recurrence = _arnoldi(s, self._inverse, pole_count)
        self._b = np.hstack([top, np.zeros_like(bottom)])
        self._a = np.hstack([np.zeros_like(top), bottom])
        # In one step the delay may change by this many samples.
        self._stride = 0.3 * min(1, 1 / target.high) if slide else 0.0

        inside, weight = sampled.matched, sampled.weight[sampled.matched]
        relative = self._b[inside] / sampled.floor_weight[inside, None] - self._a[inside]
        self._residual = relative * weight[:, None]
        self._by_delay = 1j * self._stride * omega[inside] * weight
        self._error = _NEXT_ERROR * min(last.error, 1.0)
        self._max_phase = math.radians(target.limit_on("phase_error") or 0)

    def solve(self) -> Fit | None:
        a, b, residual, error = self._a, self._b, self._residual, self._error
        mean = a.real.mean(axis=0)
        blocks = [
            *self._error_blocks(),
            *self._mask_blocks(),
            _Block(_TRUST * mean - a.real),
            # The change of delay is at most one stride, either way.
            _Block(np.array([-mean, -mean]), np.array([1, -1])),
            *self._dc_blocks(),
        ]
        scaled = residual.real / error, residual.imag / (self._max_phase or error)
        basis = whitening(*scaled, a.real, a.imag, b.real)
        matrix = np.concatenate([block.in_terms_of(basis) for block in blocks])
        noise_rows = self._noise_rows(mean) @ basis
        curvature = _RIDGE * np.eye(matrix.shape[1])
        curvature[:-2, :-2] += 4 * self._last.noise_weight * (noise_rows.conj().T @ noise_rows).real
        solved = minimise_last(matrix, np.append(mean @ basis, [0, 0]), curvature)
        if solved is None:
            return None
        y, change = basis @ solved[0][:-2], solved[0][-2]
        left = (residual @ y + self._by_delay * change) / (a[self._sampled.matched] @ y)
        return self._fit(y, change, float(np.abs(left.real if self._max_phase else left).max()))

    def _error_blocks(self) -> list[_Block]:
        """Bound the complex error or, under a limit on phase, the gain and the phase apart."""
        if self._max_phase:
            bounds = [(u, self._error, 1.0) for u in (1 + 0j, -1 + 0j)]
            bounds += [(u, self._max_phase, _LIMIT_SHARE) for u in (1j, -1j)]
        else:
            bounds = [(u, self._error, 1.0) for u in _HEXAGON]
        a = self._a[self._sampled.matched].real
        return [
            _Block((u * self._residual).real / bound - a, (u * self._by_delay).real / bound, share)
            for u, bound, share in bounds
        ]

    def _mask_blocks(self) -> list[_Block]:
        sampled, capped = self._sampled, self._sampled.capped
        room = _INSIDE_HEXAGON * np.exp(np.minimum(sampled.gain_mask - sampled.envelope, 10))
        relative, a = self._b[capped] / room[capped, None], self._a[capped]
        return [_Block((u * relative - a).real, share=_LIMIT_SHARE) for u in _HEXAGON]

    def _dc_blocks(self) -> list[_Block]:
        if self._goal.target.fixes_dc_gain:
            at_dc = self._residual[0].real
            return [_Block(np.array([at_dc, -at_dc]) / self._error)]
        if not self._goal.target.low:
            return []
        # A filter takes the target's sign at DC, so a zero just past z = 1 would invert it.
        at_dc = self._b[0] * np.exp(1j * np.angle(self._inverse[0] / self._over_wanted[0]))
        return [_Block((_LEAST_DC_GAIN * self._a[0].real - at_dc.real / self._error)[None])]

    def _noise_rows(self, mean: Floats) -> Complexes:
        """Return rows whose squares sum to the noise power over its limit, to first order."""
        if self._goal.target.limit_on("noise_gain") is None:
            return self._b[:0]
        last = _polynomial(self._last.roots[0], self._sampled.omega) * self._over_wanted
        last /= last[self._sampled.matched].mean()
        rows = self._b - last[:, None] * (self._a - mean)
        return np.sqrt(self._noise_quadrature())[:, None] * rows

    def _noise_quadrature(self) -> Floats:
        return self._sampled.noise_density * trapezoid_weights(self._sampled.omega)

    def _fit(self, y: Floats, change: float, error: float) -> Fit | None:
        last, target, split = self._last, self._goal.target, len(self._top_recurrence)
        try:
            zeros = _z_roots(self._top_recurrence, y[:split])
            poles = within_radius(_z_roots(self._bottom_recurrence, y[split:]), target.radius)
        except np.linalg.LinAlgError:
            return None
        fit = Fit((zeros, poles), last.delay + change * self._stride, max(error, 1e-15))
        if target.limit_on("noise_gain") is None:
            return fit
        noise = float(self._noise_quadrature() @ np.abs(self._b @ y / (self._a @ y)) ** 2)
        return replace(
            fit, noise=noise, noise_weight=last.noise_weight * float(np.clip(noise, 0.5, 1.5))
        )


def _polynomial(roots: Complexes, omega: Floats) -> Complexes:
    """Return ∏(1 − root·z⁻¹) on the unit circle, scaled to a largest size of 1."""
    values: Complexes = np.prod(1 - np.outer(np.exp(-1j * omega), roots), axis=1)
    values /= np.abs(values).max()
    return values


def _arnoldi(s: Complexes, weight: Complexes, degree: int) -> tuple[Complexes, Floats]:
    """Return orthogonal columns that span weight·s^k with real terms, and their recurrence."""
    basis: Complexes = np.empty((degree + 1, len(s)), complex)
    recurrence = np.zeros((degree + 1, degree))
    basis[0] = weight / np.abs(weight).max()
    basis[0] /= np.linalg.norm(basis[0])
    for k in range(degree):
        vector = s * basis[k]
        for _ in range(2):
            overlap = (basis[: k + 1].conj() @ vector).real
            vector -= overlap @ basis[: k + 1]
            recurrence[: k + 1, k] += overlap
        recurrence[k + 1, k] = np.linalg.norm(vector)
        basis[k + 1] = vector / recurrence[k + 1, k]
    basis *= math.sqrt(len(s))
    return basis.T, recurrence


def _z_roots(recurrence: Floats, terms: Floats) -> Complexes:
    """Return the roots in z of a polynomial in s = 1 − z⁻¹."""
    if len(terms) == 1:
        return np.empty(0, complex)
    matrix = recurrence[:-1].copy()
    matrix[:, -1] -= recurrence[-1, -1] * terms[:-1] / (terms[-1] or 1e-16)
    inverses = 1 - np.linalg.eigvals(matrix).astype(complex)
    inverses[inverses == 0] = 1e-16
    return np.reciprocal(inverses)
