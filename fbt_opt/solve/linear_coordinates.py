"""Coordinates around a cascade in which its numerator and its denominator change linearly.

In the factors' own parameters the good designs lie on a thin, curved surface, which a straight step
soon leaves. So a change of the parameters is applied, to first order, to the product of the
factors, and that is factored again. Real roots can then meet, and zeros can cross the circle.
"""

import math

import numpy as np
from scipy.linalg.lapack import dgeev

from fbt_opt.families.rational import Cascade
from fbt_opt.model.arrays import Complexes, Floats
from fbt_opt.solve.sqp import Linearised

# A pole with less margin than this is near its limit.
_NEAR_LIMIT = 0.3
_LEAST_GAIN = 0.05


class LinearCoordinates:
    """The factors fall into groups, and the product of each changes linearly.

    The first group is the gain and the zeros, and the second the poles. A factor is a group of its
    own if it is near the limit on the `radius`, which is linear in its terms, or is held on the
    circle. With `minimum_phase`, zeros that cross the circle are mirrored.
    """

    def __init__(self, cascade: Cascade, radius: float, minimum_phase: bool) -> None:
        self._cascade, self._radius, self._minimum_phase = cascade, radius, minimum_phase
        count, size = len(cascade.weight), len(cascade.signs)
        margins, rows = cascade.radius_margins(radius)
        owners = (rows != 0).argmax(axis=1) - 1
        apart = cascade.signs[1 : 1 + count] == 0
        apart[owners[margins < _NEAR_LIMIT]] = True
        group = np.where(apart, 1 + np.cumsum(apart), cascade.weight < 0)

        #: 1 for a group in the numerator, and −1 for one in the denominator.
        self.sides = np.append([1.0, -1.0], cascade.weight[apart])
        #: A column for each group, which is its side at its own parameters and 0 elsewhere.
        self.groups = np.zeros((len(cascade.x), len(self.sides)))
        member = np.concatenate([[0], group, group[: size - 1 - count]])
        self.groups[np.arange(size), member] = self.sides[member]
        self._members = [np.flatnonzero(member[1:] == k) for k in range(len(self.sides))]

        # Each margin is the logarithm of a ratio of linear terms, and becomes 1 less its inverse.
        inverse = np.exp(-np.maximum(margins, 0))
        rows = np.where(rows < 0, rows * inverse[:, None], rows) * apart[owners, None]
        #: The margins of the radius. Those of poles that are far from it are constant.
        self.margins = Linearised(1 - inverse, rows)

        # The roots of u² + A·u + B, with u = 1/w, are the eigenvalues of these blocks.
        terms = cascade.signs[1:] * np.exp(cascade.x[1:size])
        first, second = np.arange(count), np.arange(count, size - 1)
        balance = np.sqrt(np.abs(terms[second]))
        self._terms = np.append(terms[first], terms[second] / balance)
        self._blocks = np.zeros((size - 1, size - 1))
        self._blocks[np.append(first, second - count), np.arange(size - 1)] = -self._terms
        self._blocks[second, second - count] = balance

    def beyond_linear(self, jacobian: Complexes, change: Floats) -> Complexes:
        """Return what `change` adds to the log response, beyond its first-order `jacobian`."""
        relative = jacobian @ (change[:, None] * self.groups)
        # NumPy's complex logarithm takes several times as long as its two parts.
        size, angle = np.log(np.abs(1 + relative)), np.angle(1 + relative)
        return np.asarray((size + 1j * angle - relative) @ self.sides)

    def hessian(self, jacobian: Complexes, weights: Complexes, basis: Floats) -> Floats:
        """Return the Hessian of Re(`weights` · log response), by the coordinates of `basis`."""
        inner = ((jacobian.T * weights) @ jacobian).real
        return np.asarray(-basis.T @ (inner * (self.groups @ np.abs(self.groups).T)) @ basis)

    def moved(self, change: Floats) -> Cascade:
        """Return the cascade after a change of the parameters, with its poles within the radius."""
        cascade, gain = self._cascade, max(1 + change[0], _LEAST_GAIN)
        count, size = len(cascade.weight), len(cascade.signs)
        by_term = self._terms * change[1:size]
        by_term[self._members[0]] /= gain
        # A sum of partial fractions has its zeros at the eigenvalues of this update of rank one.
        matrix = self._blocks.copy()
        matrix[:count] -= by_term
        if not np.isfinite(matrix).all():
            return cascade
        terms = np.ones(size)
        for side, members in zip(self.sides, self._members, strict=True):
            if len(members):
                real, imaginary, *_ = dgeev(matrix[members][:, members], 0, 0)
                terms[1 + members] = _paired(self._allowed(real, imaginary, side))
        x = cascade.x + change
        x[:size] = np.log(np.abs(terms) + 1e-300)
        x[0] = cascade.x[0] + math.log(gain)
        signs = np.where(terms < 0, -1, 1) * np.abs(cascade.signs)
        return Cascade(x, signs, cascade.weight).at(x)

    def _allowed(self, real: Floats, imaginary: Floats, side: float) -> list[complex]:
        """Return the roots in u, moved inside the circle or the radius where they must be."""
        if side < 0 or self._minimum_phase:
            real = -np.abs(real)
        roots = list(map(complex, real.tolist(), imaginary.tolist()))
        for index, u in enumerate(roots if side < 0 else []):
            if abs(z := (u + 1) / (u - 1)) > self._radius:
                z *= self._radius / abs(z)
                roots[index] = (z + 1) / (z - 1)
        return roots


def _paired(roots: list[complex]) -> list[float]:
    """Return A of each factor, with any linear one last, and then B of each quadratic one."""
    reals = sorted(u.real for u in roots if not u.imag)
    pairs = [(-2 * u.real, abs(u) ** 2) for u in roots if u.imag > 0]
    pairs += [(-u - v, u * v) for u, v in zip(reals[::2], reals[1::2], strict=False)]
    single = [-reals[-1]] if len(reals) % 2 else []
    return [A for A, _ in pairs] + single + [B for _, B in pairs]
