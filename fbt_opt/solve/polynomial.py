"""Polynomials in x = sin²(ω/2), held in a Lagrange basis.

    p(x) = Σ_j terms[j] · 2^shifts[j] · ∏_{i ≠ j} (x − nodes[i])

A squared gain can span hundreds of decades, which powers of x cannot resolve. Here every basis
function is a product of differences, so it is right to a few units in the last place wherever it is
evaluated. Mantissas and exponents are kept apart, so nothing overflows.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from scipy.linalg import eigvals

from fbt_opt.model.arrays import Complexes, Floats
from fbt_opt.model.roots import exact_roots

_LOG_2 = math.log(2)


@dataclass(frozen=True)
class Basis:
    """The Lagrange basis on `nodes`, which stand at `places` in the grid that chose them."""

    nodes: Floats
    shifts: np.ndarray
    places: np.ndarray

    @classmethod
    def on(cls, x: Floats, log_scale: Floats, degree: int) -> Basis:
        """Choose nodes among `x` for polynomials that are about 1 once scaled by exp(`log_scale`).

        These are weighted Leja points, which keep the scaled basis well conditioned.
        """
        places, spread = [], log_scale.copy()
        with np.errstate(divide="ignore"):
            for _ in range(degree + 1):
                places.append(int(spread.argmax()))
                spread += np.log(np.abs(x - x[places[-1]]))
        nodes = x[places]
        sizes = np.log(np.abs(nodes[:, None] - nodes) + np.eye(degree + 1)).sum(axis=1)
        shifts = np.rint(-(sizes + log_scale[places]) / _LOG_2).astype(np.int32)
        return cls(nodes, shifts, np.array(places))

    def rows(self, x: Floats, *log_scales: Floats) -> Floats:
        """Return each basis function, one to a column, times exp of each of `log_scales`.

        Scales are applied one by one, so that one that two polynomials share cancels exactly.
        """
        mantissas, exponents = np.frexp(x - self.nodes[:, None])
        others = np.ones_like(mantissas)
        np.cumprod(mantissas[:-1], axis=0, out=others[1:])
        others[:-1] *= np.cumprod(mantissas[:0:-1], axis=0)[::-1]
        total = exponents.sum(axis=0, dtype=np.int32)
        for log_scale in log_scales:
            whole = np.rint(log_scale / _LOG_2)
            others *= np.exp(log_scale - whole * _LOG_2)
            total += whole.astype(np.int32)
        return np.ldexp(others, total - exponents + self.shifts[:, None]).T

    def log_size(self, x: Floats) -> Floats:
        """Return the log of the largest basis function at points that are not nodes."""
        logs = np.log(np.abs(x - self.nodes[:, None]) + 1e-300)
        return (logs.sum(axis=0) - logs + _LOG_2 * self.shifts[:, None]).max(axis=0)


@dataclass(frozen=True)
class Polynomial:
    """A polynomial as the `terms` of a Basis."""

    basis: Basis
    terms: Floats

    def at(self, x: Floats, *log_scales: Floats) -> Floats:
        """Return the values at `x`, times exp of each of `log_scales`."""
        return self.basis.rows(x, *log_scales) @ self.terms

    @cached_property
    def rough_roots(self) -> Complexes:
        """The finite roots, quickly but not to the last bit, from an arrowhead pencil."""
        nodes, shifts = self.basis.nodes, self.basis.shifts
        residues = np.ldexp(self.terms, shifts - shifts.max())
        if not residues.any():
            return np.empty(0, complex)
        halves = np.sqrt(np.abs(residues) / np.abs(residues).max())
        pencil, mass = np.diag(np.append(0, nodes)), np.diag(np.append(0, np.ones_like(nodes)))
        pencil[0, 1:], pencil[1:, 0] = np.copysign(halves, residues), halves
        roots = eigvals(pencil, mass, check_finite=False)
        roots = roots[np.argsort(np.abs(roots))[: len(nodes) - 1]]
        return roots[np.isfinite(roots)]

    def roots(self) -> Complexes:
        """Return the finite roots, each right to the last place."""
        nodes = [Fraction(node) for node in self.basis.nodes]
        total, product = np.zeros(0, object), np.ones(1, object)
        for node, term, shift in zip(nodes, self.terms, self.basis.shifts, strict=True):
            grown = np.append(total, 0) - node * np.append(0, total)
            total = grown + Fraction(term) * Fraction(2) ** int(shift) * product
            product = np.append(product, 0) - node * np.append(0, product)
        return exact_roots(np.trim_zeros(list(total), "f"), start=self.rough_roots)


def z_roots(x: Complexes) -> Complexes:
    """Return, for each root in x, the root in z that gives it and is not outside the circle.

    Two neighbouring real roots between 0 and 1 would make a squared gain negative between them.
    They become a complex pair as far from the axis as they were from their middle.
    """
    between = (x.imag == 0) & (x.real > 0) & (x.real < 1)
    inner, x = list(np.sort(x[between].real)), x[~between]
    while inner:
        gaps = np.diff([0, *inner, 1])
        at = int(gaps.argmin())
        if at == 0:
            x = np.append(x, -inner.pop(0))
        elif at == len(inner):
            x = np.append(x, 2 - inner.pop())
        else:
            middle = (inner.pop(at - 1) + inner.pop(at - 1)) / 2
            x = np.append(x, middle + np.array([0.5j, -0.5j]) * max(gaps[at], 1e-16 * middle))
    with np.errstate(all="ignore"):
        u = np.sqrt((x - 1) / x)
        z = np.nan_to_num(-1 / (x * (u + 1) ** 2), nan=1.0, posinf=1.0, neginf=1.0)
    return np.where(x.imag == 0, z.real, z)
