"""The roots of an analog filter whose digital places are known, and the problem that is left."""

import math

import numpy as np

from fbt_opt.families.bilinear import bilinear_roots
from fbt_opt.families.rational import Cascade
from fbt_opt.model.arrays import DB_PER_NEPER, Complexes, Floats
from fbt_opt.model.filter import Filter
from fbt_opt.model.mesh import Mesh
from fbt_opt.search.problem import Problem
from fbt_opt.search.target_problem import band_grid
from fbt_opt.targets.analog import AnalogTarget, log_distances

# What an error counts for below the band, and deep under the floor, where it is not reported
# but should not run wild.
_BELOW_BAND_WEIGHT = 0.05
_UNDER_FLOOR_WEIGHT = 0.01


class SplitTarget:
    """An analog filter as fixed roots, all-pass pairs, and a rest for the solver to match.

    Roots on the imaginary axis below Nyquist, those at s = 0 too, go on the circle at their own
    frequency. All-pass pairs go by the bilinear transform, which keeps them all-pass.
    """

    def __init__(self, target: AnalogTarget) -> None:
        self.target = target
        zeros, poles, all_pass = list(target.zeros), list(target.poles), []
        for zero in [zero for zero in zeros if zero.real > 0]:
            for pole in poles:
                if abs(pole + zero.conjugate()) <= 1e-9 * abs(zero):
                    zeros.remove(zero)
                    poles.remove(pole)
                    all_pass.append(pole)
                    break
        self.all_pass = np.array(all_pass, complex)
        self.zeros, self.poles = np.array(zeros, complex), np.array(poles, complex)
        self._fixed = [side[is_fixed(side)] for side in (self.zeros, self.poles)]
        self._free = [side[~is_fixed(side)] for side in (self.zeros, self.poles)]

    def free_roots(self, order: int) -> tuple[int, int]:
        """Return how many zeros and poles a filter of `order` leaves to the solver."""
        left = order - len(self.all_pass)
        return left - len(self._fixed[0]), left - len(self._fixed[1])

    def problem(self, order: int, density: int = 1) -> Problem:
        """Return the minimax problem in dB, on a grid to suit `order`."""
        target = self.target
        mesh = self._feature_mesh(0.3 / density)
        even = band_grid(target.high, density * (30 + 8 * order))
        inner = np.unique(np.concatenate([mesh, even, [target.low]]).clip(0, target.high))
        outer = np.geomspace(target.high, math.pi, density * (25 + 3 * order))[1:]
        outer = outer[outer > target.high]

        # Under the floor, only the part of an error that rises above it is reported.
        wanted = self._wanted(inner)
        depth = DB_PER_NEPER * (target.floor - target.level(inner))
        depth[self._near_notch(inner)] = 0
        weight = np.clip(1 / np.maximum(depth / 3, 1), _UNDER_FLOOR_WEIGHT, 1)
        weight[inner < target.low] *= _BELOW_BAND_WEIGHT
        weight[0] = 1
        slowest = np.abs(np.concatenate(self._free).real)
        return Problem(
            omega=np.concatenate([inner, outer]),
            wanted=wanted,
            weight=weight,
            metric="dB",
            pinned=pins_low_frequency_gain(target),
            radius=1 - min(1e-3, slowest[slowest > 0].min(initial=1) / 8),
            ceiling=np.minimum(target.ceiling(outer) - self._fixed_level(outer), 700),
        )

    def filter(self, cascade: Cascade) -> Filter:
        """Return the whole digital filter, with the analog one's sign on slow signals."""
        zeros, poles = cascade.roots()
        inside = bilinear_roots(self.all_pass)
        zeros = np.append(self._keep_phase(zeros), 1 / np.where(inside == 0, 1e-16, inside))
        poles = np.append(poles, inside)
        gain = self.target.sign * math.exp(cascade.x[0]) * np.prod(1 - poles).real
        gain /= np.prod(1 - zeros).real
        fixed_zeros, fixed_poles = (np.exp(side) for side in self._fixed)
        return Filter([*zeros, *fixed_zeros], [*poles, *fixed_poles], gain, self.target.spec.fs)

    def _keep_phase(self, zeros: Complexes) -> Complexes:
        """Move the image of each right-half-plane zero outside the circle, as in the original."""
        zeros = zeros.copy()
        for root in self.zeros[(self.zeros.real > 0) & (self.zeros.imag >= 0)]:
            wanted = 2 if root.imag else 1
            while abs(root) < 2 * math.pi and wanted > 0:
                distance = np.abs(zeros - np.exp(-root.conjugate()))
                distance[(np.abs(zeros) >= 1) | (zeros == 0) | (zeros.imag < 0)] = np.inf
                if not np.isfinite(distance).any():
                    break
                nearest = zeros[np.argmin(distance)]
                chosen = [np.argmin(distance)]
                if nearest.imag:
                    chosen.append(np.argmax(zeros == nearest.conjugate()))
                zeros[chosen] = 1 / zeros[chosen].conj()
                wanted -= len(chosen)
        return zeros

    def _feature_mesh(self, step: float) -> Floats:
        roots = np.concatenate(self._free)
        mesh = Mesh.graded(roots.imag, np.abs(roots.real), 0, self.target.high, step)
        return mesh.anchor + mesh.low

    def _near_notch(self, omega: Floats) -> np.ndarray:
        return (np.abs(omega[:, None] - self._fixed[0].imag) < 1e-3 * omega[:, None]).any(axis=1)

    def _wanted(self, omega: Floats) -> Floats:
        """Return the analog log gain less that of the fixed digital roots, which is smooth."""
        level = self.target.spec.log_gain + np.zeros_like(omega)
        for free, fixed, weight in zip(self._free, self._fixed, (1, -1), strict=True):
            shortfall = np.log(np.sinc((omega[:, None] - fixed.imag) / math.tau)).sum(axis=1)
            level += weight * (log_distances(1j * omega, free) - shortfall)
        return level

    def _fixed_level(self, omega: Floats) -> Floats:
        zeros, poles = (log_distances(np.exp(1j * omega), np.exp(side)) for side in self._fixed)
        return np.clip(zeros - poles, -700, 700)


def is_fixed(roots: Complexes) -> np.ndarray:
    """Return which analog roots, at T = 1, have a place on the unit circle."""
    return (roots.real == 0) & (np.abs(roots.imag) < math.pi * (1 - 1e-9))


def pins_low_frequency_gain(target: AnalogTarget) -> bool:
    """Return whether the gain on slow signals must be exact, rather than as good as the band's."""
    return target.low == 0 or target.dc_order < 0
