"""The paper's substitution: put the unstabilised F into H(s), then stabilise the result.

Stabilising F first would spoil its 90° phase, and with it the magnitude of H(F).
"""

from fractions import Fraction

import numpy as np

from fbt_opt.families.bilinear import digital_gain
from fbt_opt.model.analog import AnalogSpec
from fbt_opt.model.arrays import Complexes
from fbt_opt.model.filter import Filter
from fbt_opt.model.roots import exact_roots
from fbt_opt.search.scan import Cell


def substituted(spec: AnalogSpec, cell: Cell, d: float, multiplier: float) -> Filter:
    """Return H(F(z)) before reflection, one analog root or conjugate pair at a time."""
    b, a = (np.array(x, object) for x in cell.family.polynomials(cell.I, Fraction(d), cell.N))
    b = b * Fraction(multiplier)
    zeros, poles = spec.roots
    excess = len(poles) - len(zeros)
    gain, sides = Fraction(1), []
    for roots, at_infinity, power in ((zeros, excess, 1), (poles, -excess, -1)):
        images = [np.empty(0, complex)]
        for terms in [_factor(root, b, a) for root in roots if root.imag >= 0] + [a] * at_infinity:
            lead, found = _solved(terms)
            gain *= lead**power
            images.append(found)
        sides.append(np.concatenate(images))
    return Filter(sides[0], sides[1], digital_gain(spec, gain), spec.fs)


def _factor(root: complex, b: np.ndarray, a: np.ndarray) -> np.ndarray:
    """Return (b − root·a), times its conjugate if `root` is complex."""
    real = b - Fraction(root.real) * a
    if not root.imag:
        return real
    imaginary = Fraction(root.imag) * a
    return np.convolve(real, real) + np.convolve(imaginary, imaginary)


def _solved(terms: np.ndarray) -> tuple[Fraction, Complexes]:
    # A root at infinity becomes a very large one, which reflection can bring to the origin.
    lead = terms[0] or max(map(abs, terms)) / 10**20
    return lead, exact_roots([lead, *terms[1:]])
