"""The best linear-phase FIR filter of one length, for a whole power of s.

Its taps are (1 − z⁻¹)ᵏ times symmetric ones, c. Apart from the delay, its response is then real or
imaginary, and linear in c:

    G(ω) = (2·sin(ω/2))ᵏ · Σ c_i·cos(ω·t_i),   where t_i is a tap's distance from the middle.

So the least peak error under a gain mask is a linear program. E and a limit on noise are convex
too, and take a short sequence of quadratic programs. Each optimum is the global one.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from fbt_opt.model.arrays import Floats
from fbt_opt.model.mesh import trapezoid_weights
from fbt_opt.model.taps import MAX_TAPS, with_dc_zeros
from fbt_opt.objective.metrics import METRICS
from fbt_opt.solve.dense_check import PENALTY, peaks_of
from fbt_opt.solve.goal import MARGIN
from fbt_opt.solve.minimax import ROUNDING
from fbt_opt.solve.program import minimise_last
from fbt_opt.solve.ratio import whitening
from fbt_opt.targets.target import Target

# Points for each ripple: where a program works, and where its answer is checked.
_COARSE, _FINE = 4, 64
# However narrow a band is, it may hold this many ripples before its error is down to rounding.
_LEAST_RIPPLES = 8
_MOST_STEPS = 80
_TOLERANCE = 2e-5
# Where nothing else limits it, the gain stays below this many times the largest in the band.
# Past that, the rounding of the taps would show in the band.
_LARGEST_GAIN = 1e6
# In reweighted least squares, a residual counts as at least this share of the mean one.
_LEAST_RESIDUAL = 0.01
# The amplitude at DC is a limit, which this frequency gives to every digit.
_NEAR_DC = 1e-12


@dataclass(frozen=True)
class Fit:
    """The free taps from the middle outwards, and the frequencies whose conditions bind.

    `merit` is the logarithm of the error, plus a penalty for any limit that is missed.
    """

    terms: Floats
    binding: Floats
    merit: float = math.inf


def dc_zero_count(target: Target) -> int:
    """Return k: the target's zeros at DC, and one more if the symmetry needs it."""
    count = len(target.fixed_zeros)
    return count + (count + int(target.dc_order)) % 2


def counts_up_to(target: Target, most: int) -> range:
    """Return the lengths that can follow the target's gain."""
    # An even number of symmetric taps has a zero at Nyquist, which a full band rules out.
    return range(dc_zero_count(target) + 1, most + 1, 2 if target.high == math.pi else 1)


def tap_counts(target: Target) -> list[int]:
    """Return the lengths that can follow the target within its delay, shortest first."""
    counts = counts_up_to(target, MAX_TAPS)
    if METRICS[target.metric].minds_phase and target.delay is not None:
        return [count for count in counts if count == 2 * target.delay + 1]
    longest = target.limit_on("delay")
    # The shortest always takes part, so that there is a nearest design to report.
    return [
        n for n in counts if longest is None or n <= max(2 * longest + 1, counts.start) if n > 1
    ]


@lru_cache(maxsize=MAX_TAPS)
def optimal_fit(target: Target, count: int) -> Fit | None:
    """Return the fit with the least error, or None if no program could be solved."""
    start = minimax_fit(target, count)
    is_minimax, noise = METRICS[target.metric].minimax, target.limit_on("noise_gain")
    if start is None or (is_minimax and noise is None):
        return start
    return _Programs(target, count, is_minimax, noise).solve(start.terms)


@lru_cache(maxsize=MAX_TAPS)
def minimax_fit(target: Target, count: int) -> Fit | None:
    """Return the fit with the least peak error under the gain mask alone."""
    programs = _Programs(target, count, True, None)
    return programs.solve(np.zeros(programs.size))


def taps_of(fit: Fit, target: Target, count: int) -> Floats:
    """Return the taps at T = 1."""
    zeros = dc_zero_count(target)
    # Each two zeros at DC beyond the power of s turn the phase by 180°.
    sign = (-1.0) ** ((zeros - int(target.dc_order)) // 2)
    return np.trim_zeros(with_dc_zeros(sign * _mirrored(fit.terms, count - zeros), zeros))


def _mirrored(terms: Floats, length: int) -> Floats:
    return np.append(terms[::-1][: length // 2], terms)


@dataclass(frozen=True)
class _Rows:
    """On the frequencies `omega`, rows·c is the gain over the ideal one, or else over the mask."""

    omega: Floats
    rows: Floats
    in_band: np.ndarray

    def excess(self, terms: Floats) -> Floats:
        """Return the relative error in the band, and elsewhere the gain over the mask."""
        return np.asarray(self.rows @ terms - self.in_band)


class _Programs:
    """Each program finds a step from the last taps, in units of their error."""

    def __init__(self, target: Target, count: int, is_minimax: bool, noise: float | None) -> None:
        self._target, self._is_minimax = target, is_minimax
        self._zeros = dc_zero_count(target)
        length = count - self._zeros
        self.size = (length + 1) // 2
        self._distances = np.arange(self.size) + (length + 1) % 2 / 2
        self._fine = self._rows(self._grid(_FINE))
        band = self._fine.omega[self._fine.in_band]
        self._quadrature = trapezoid_weights(band) * np.exp(target.log_magnitude(band))
        self._quadrature /= self._quadrature.sum()
        # The noise gain is the 2-norm of the taps, so this matrix takes c to a 2-norm of 1.
        columns = [with_dc_zeros(_mirrored(c, length), self._zeros) for c in np.eye(self.size)]
        self._noise = np.array(columns).T / (noise or math.inf)

    def solve(self, terms: Floats) -> Fit | None:
        """Improve `terms` until the error settles within the limits."""
        coarse, peaks, noise_price = self._grid(_COARSE), np.empty(0), 1.0
        error, best, least = self._checked(terms)[0], None, math.inf
        for _ in range(_MOST_STEPS):
            stepped = self._step(self._rows(np.union1d(coarse, peaks)), terms, error, noise_price)
            if stepped is None:
                break
            fit, promised, noise_price = stepped
            terms, (reached, violation, found) = fit.terms, self._checked(fit.terms)
            if (merit := math.log(reached) + PENALTY * violation) < least + _TOLERANCE:
                best, least = replace(fit, merit=merit), merit
            is_direct = self._is_minimax and not self._noise.any()
            change = abs(reached - (promised if is_direct else error))
            if violation == 0 and change < _TOLERANCE * reached + ROUNDING:
                break
            error, peaks = reached, np.union1d(found, fit.binding)
        return best

    def _step(
        self, sampled: _Rows, terms: Floats, error: float, noise_price: float
    ) -> tuple[Fit, float, float] | None:
        """Return the next fit, its error on the grid, and the multiplier of the noise limit.

        The variables are the whitened step, the constant 1, and the error over the last one.
        """
        in_band, noise = sampled.in_band, self._noise @ terms
        scale = np.where(in_band, 1 / error, 1.0)
        scaled = sampled.rows * scale[:, None]
        basis = whitening(scaled[in_band], scaled[~in_band], self._noise)
        excess = np.column_stack([scaled @ basis, scale * sampled.excess(terms)])

        kept = ~in_band | self._is_minimax
        is_exact = (sampled.omega == 0) & self._target.fixes_dc_gain
        kept |= is_exact
        room = np.outer(np.where(in_band, 0, 1 - MARGIN), np.eye(self.size + 1)[-1])
        eased = -1.0 * (in_band & ~is_exact)
        blocks = [np.column_stack([side * excess - room, eased])[kept] for side in (1, -1)]
        is_positive = -np.eye(1, self.size + 2, self.size + 1)
        size = max(float(np.linalg.norm(noise)), 1e-300)
        by_step = self._noise @ basis
        within_noise = [*(noise @ by_step / size), size - 1 + MARGIN, 0]

        curvature = np.zeros((self.size + 2, self.size + 2))
        curvature[:-2, :-2] = noise_price / max(size, 1) * by_step.T @ by_step
        if not self._is_minimax:
            curvature[:-1, :-1] += self._squares_above_E(terms, basis, error)
        matrix = np.vstack([*blocks, is_positive, within_noise])
        solved = minimise_last(matrix, np.eye(self.size + 2)[-2], curvature)
        if solved is None:
            return None
        point, multipliers = solved
        binding = np.unique(np.tile(sampled.omega[kept], 2)[multipliers[:-2] > 0])
        return Fit(terms + basis @ point[:-2], binding), error * point[-1], multipliers[-1]

    def _squares_above_E(self, terms: Floats, basis: Floats, error: float) -> Floats:
        """Return the Hessian of a sum of squares that touches E at `terms`, and is never below."""
        rows = self._fine.rows[self._fine.in_band]
        residual = (rows @ terms - 1) / error
        weights = self._quadrature / np.maximum(np.abs(residual), _LEAST_RESIDUAL)
        weighted = np.sqrt(weights)[:, None] * np.column_stack([rows @ basis / error, residual])
        return np.asarray(weighted.T @ weighted)

    def _checked(self, terms: Floats) -> tuple[float, float, Floats]:
        """Return the error, the violation of the limits, and where the sampled ones peak."""
        fine, size = self._fine, np.abs(self._fine.excess(terms))
        peaks = np.concatenate(
            [
                peaks_of(fine.omega[part], size[part])
                for part in np.split(np.arange(len(size)), self._breaks())
            ]
        )
        closer = self._rows(peaks)
        every = np.append(size, np.abs(closer.excess(terms)))
        in_band = np.append(fine.in_band, closer.in_band)
        error = every[in_band].max() if self._is_minimax else self._quadrature @ size[fine.in_band]
        largest = max(every[~in_band].max(initial=0), np.linalg.norm(self._noise @ terms))
        return max(float(error), ROUNDING), max(float(largest) - 1 + MARGIN / 2, 0), peaks

    def _breaks(self) -> np.ndarray:
        """Return where the fine grid passes an edge, at which the rows jump."""
        target = self._target
        edges = [target.low, np.nextafter(target.high, 4), target.stop_edge or 0]
        return np.unique(np.searchsorted(self._fine.omega, edges))

    def _grid(self, per_ripple: int) -> Floats:
        target = self._target
        edges = np.unique([0, target.low, target.high, target.stop_edge or 0, math.pi])
        parts = [edges]
        for low, high in pairwise(edges):
            ripples = _LEAST_RIPPLES + math.ceil(self.size * (high - low) / 2)
            chebyshev = (1 - np.cos(np.linspace(0, math.pi, per_ripple * ripples)[1:-1])) / 2
            parts.append(low + (high - low) * chebyshev)
        return np.unique(np.concatenate(parts))

    def _rows(self, omega: Floats) -> _Rows:
        target, in_band = self._target, self._target.in_band(omega)
        above_dc = np.maximum(omega, _NEAR_DC)
        edges = np.array([target.low or target.high, target.high])
        cap = target.log_magnitude(edges).max() + math.log(_LARGEST_GAIN)
        level = np.where(
            in_band, target.log_magnitude(above_dc), np.minimum(target.gain_mask(omega), cap)
        )
        fixed = np.exp(self._zeros * np.log(2 * np.sin(above_dc / 2)) - level)
        cosines = np.where(self._distances, 2, 1) * np.cos(np.outer(omega, self._distances))
        return _Rows(omega, fixed[:, None] * cosines, in_band)
