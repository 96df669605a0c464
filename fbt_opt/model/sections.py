"""Second-order sections to and from roots, keeping delay and roots on the unit circle exact."""

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np

from fbt_opt.model.arrays import EPS, Complexes, Floats

# A complex root this near the unit circle is on it, as far as two doubles can say.
ON_CIRCLE = 4 * EPS


def to_sections(zeros: Complexes, poles: Complexes, gain: float) -> Floats:
    """Return SciPy-style sections, the least damped last, each pole with its nearest zeros.

    `scipy.signal.zpk2sos` drops pure delay, and rounds a root at ±1 off the circle.
    """
    if not len(poles):
        return np.array([[gain, 0, 0, 1, 0, 0]], float)
    # A zero at infinity is one sample of delay.
    spare_zeros = _groups([*zeros, *[complex(math.inf)] * (len(poles) - len(zeros))])
    pairs = []
    for group in _groups(list(poles)):
        fitting = [z for z in spare_zeros if len(z) == len(group)]
        nearest = min(fitting, key=lambda z: min(abs(root - group[0]) for root in z))
        spare_zeros.remove(nearest)
        pairs.append((nearest, group))
    return np.array(
        [
            _polynomial(z, gain if index == 0 else 1.0) + _polynomial(p, 1.0)
            for index, (z, p) in enumerate(reversed(pairs))
        ]
    )


def fir_sections(zeros: Complexes, gain: float) -> Floats:
    """Return the sections of an FIR filter in Leja's order, which keeps the signals between small.

    In the order of their angles, the rounding errors of a long filter would swamp its output.
    """
    groups = _groups(list(zeros))
    places = np.array([complex(group[0].real, abs(group[0].imag)) for group in groups])
    order, log_gains = [0], np.zeros(len(groups))
    while len(order) < len(groups):
        for root in groups[order[-1]]:
            log_gains += np.log(np.abs(places - root) / np.maximum(np.abs(places), 1) + 1e-300)
        log_gains[order] = -np.inf
        order.append(int(log_gains.argmax()))
    return np.array([[*_polynomial(groups[i], 1.0 if i else gain), 1, 0, 0] for i in order])


def section_roots(polynomial: Floats) -> tuple[float, list[tuple[complex, float]]]:
    """Return the leading coefficient and each root z of half a section, with 1 − |z|.

    That gap is computed from the coefficients, so it keeps its digits however small it is.
    """
    lead, roots = _section_roots(*polynomial.tolist())
    return lead, list(roots)


# Exact arithmetic is slow, and every score of a design asks for the same roots.
@lru_cache(maxsize=4096)
def _section_roots(*polynomial: float) -> tuple[float, list[tuple[complex, float]]]:
    terms = [Fraction(c) for c in polynomial]
    while terms[0] == 0:
        terms.pop(0)
    lead = terms[0]
    if len(terms) == 1:
        return float(lead), []
    if len(terms) == 2:
        root = -terms[1] / lead
        return float(lead), [(complex(root), float(1 - abs(root)))]
    middle, product = -terms[1] / lead / 2, terms[2] / lead
    discriminant = middle**2 - product
    spread = math.sqrt(abs(discriminant))
    if discriminant < 0:
        gap = float(1 - product) / (1 + math.sqrt(product))
        return float(lead), [(complex(middle, sign * spread), gap) for sign in (1, -1)]
    roots = []
    for index, x in enumerate(_real_pair(middle, product, spread)):
        side = 1 if x >= 0 else -1
        shifted = _real_pair(middle - side, 1 - 2 * side * middle + product, spread)[index]
        roots.append((complex(side if shifted == 0 else x), -side * shifted))
    return float(lead), roots


def _real_pair(middle: Fraction, product: Fraction, spread: float) -> list[float]:
    """Return middle ∓ spread in ascending order, free of cancellation."""
    far = float(middle) + math.copysign(spread, middle)
    return sorted([far, float(product) / far if far else 0.0])


def _groups(roots: list[complex]) -> list[list[complex]]:
    """Group roots in twos, nearest the circle first, with at most one left single."""
    groups = [[r, r.conjugate()] for r in map(complex, roots) if r.imag > 0]
    reals = sorted((complex(r) for r in roots if r.imag == 0), key=lambda r: abs(1 - abs(r)))
    # Two real roots close to the same point of the circle would cost each other digits,
    # so the nearest goes with the farthest.
    if len(reals) % 2:
        groups.append([reals.pop(0)])
    groups += [[reals[i], reals[-1 - i]] for i in range(len(reals) // 2)]
    return sorted(groups, key=lambda group: abs(1 - abs(group[0])))


def _polynomial(roots: list[complex], gain: float) -> list[float]:
    finite = [root for root in roots if math.isfinite(root.real)]
    terms = [gain]
    if len(finite) == 1:
        terms.append(-gain * finite[0].real)
    elif len(finite) == 2:
        first, second = finite
        on_circle = first.imag != 0 and abs(1 - abs(first)) <= ON_CIRCLE
        last = gain if on_circle else gain * (first * second).real
        terms += [-gain * (first + second).real, last]
        side = next((root.real for root in finite if root in (1, -1)), 0)
        if side and abs(last) != abs(gain):
            # On a shared grid the outer terms add without rounding, so the root stays at ±1.
            grid = math.ulp(abs(gain) + abs(last))
            lead, last = round(gain / grid) * grid, round(last / grid) * grid
            if lead:
                terms = [lead, -side * (lead + last), last]
    padded = [0.0] * (len(roots) - len(finite)) + terms + [0.0, 0.0]
    return [term + 0.0 for term in padded[:3]]
