"""Roots of polynomials with exact coefficients, each right to the last place of a double.

An eigenvalue solver loses as many digits as the polynomial is ill-conditioned, which for a high
order or a small d is all of them. Here it only supplies the start: Aberth's iteration then runs on
residuals computed in integers.
"""

import cmath
import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate

import numpy as np

from fbt_opt.model.arrays import EPS, Complexes
from fbt_opt.model.errors import PrecisionError

Exact = Sequence[Fraction | int]

_MAX_ITERATIONS = 400
_NEAR = 1e-8


def exact_roots(
    coefficients: Exact, slack: float = 0.0, start: Complexes | None = None
) -> Complexes:
    """Return the roots of a polynomial in descending powers, whose first term is not zero.

    Roots at 0, 1 and −1 come out exact. `slack` is the relative error of the coefficients: a root
    that so small a change would put at ±1 is put there. `start` may hold a guess of every root.
    """
    found, remaining = _deflated(as_integers(coefficients), slack)
    return np.concatenate([found, _aberth(remaining, start)])


def without_trivial_roots(coefficients: Sequence[Fraction]) -> tuple[Complexes, list[Fraction]]:
    """Return the roots at 0, 1 and −1, and what is left once they are divided out."""
    integers = as_integers(coefficients)
    found, remaining = _deflated(integers, 0.0)
    return found, [term * coefficients[0] / integers[0] for term in remaining]


def has_mirrored_roots(coefficients: Exact) -> bool:
    """Return whether a polynomial shares a root with its reverse, as roots on the circle do."""
    prime = 2**127 - 1
    first = [c % prime for c in as_integers(coefficients)]
    while first[-1] == 0:
        first.pop()
    second = first[::-1]
    while second:
        inverse = pow(second[0], -1, prime)
        while len(first) >= len(second):
            factor = first[0] * inverse
            padded = second + [0] * (len(first) - len(second))
            first = [(x - factor * y) % prime for x, y in zip(first, padded, strict=True)][1:]
        while first and first[0] == 0:
            first.pop(0)
        first, second = second, first
    return len(first) > 1


def conjugate_closed(roots: Complexes, tolerance: float) -> Complexes | None:
    """Return `roots` as real ones and exact conjugate pairs, or None if they do not pair up."""
    # A filter has few roots, so plain lists are several times quicker than arrays.
    closed, upper, partners = [], [], []
    for root in roots.tolist():
        if abs(root.imag) <= tolerance * abs(root):
            closed.append(root.real)
        elif root.imag > 0:
            upper.append(root)
        else:
            partners.append(root.conjugate())
    if len(upper) != len(partners):
        return None
    for root in upper:
        distances = [abs(partner - root) for partner in partners]
        if min(distances) > tolerance * abs(root):
            return None
        del partners[distances.index(min(distances))]
        closed += [root, root.conjugate()]
    return np.array(closed, complex)


def _deflated(integers: list[int], slack: float) -> tuple[Complexes, list[int]]:
    """Divide out the roots at 0, 1 and −1. Integers are many times quicker than fractions."""
    remaining = list(integers)
    found: list[complex] = []
    while remaining[-1] == 0:
        remaining.pop()
        found.append(0)
    share, whole = slack.as_integer_ratio()
    for point in (1, -1):
        noise = [abs(c) * share for c in remaining]
        while len(remaining) > 1:
            *quotient, remainder = _horner(remaining, point)
            *noise, allowed = accumulate(noise)
            if abs(remainder) * whole > allowed:
                break
            remaining = quotient
            found.append(point)
    return np.array(found, complex), remaining


def _horner(coefficients: list[int], point: int) -> list[int]:
    def step(total: int, term: int) -> int:
        return total * point + term

    return list(accumulate(coefficients, step))


def as_integers(coefficients: Exact) -> list[int]:
    """Return the coefficients times their least common denominator."""
    scale = math.lcm(*(c.denominator for c in coefficients))
    return [c.numerator * (scale // c.denominator) for c in coefficients]


def _aberth(integers: list[int], start: Complexes | None) -> Complexes:
    if not (degree := len(integers) - 1):
        return np.empty(0, complex)
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            if start is None or np.count_nonzero(start) != len(start) or len(start) != degree:
                start = _start(integers)
            # A symmetric start could never turn two real roots into a pair, or the reverse.
            roots = (start * (1 + 1e-9 * np.exp(1j * np.arange(1, degree + 1)))).tolist()
            moving = list(range(len(roots)))
            for _ in range(_MAX_ITERATIONS):
                moving = [i for i in moving if _improve(integers, roots, i)]
                if not moving:
                    break
    except ArithmeticError:
        paired = None
    else:
        paired = None if moving else conjugate_closed(np.array(roots), 1e-13)
    if paired is None or np.abs(np.log10(np.abs(paired))).max() > 140:
        raise PrecisionError("double precision cannot hold the roots of this filter")
    return paired


def _start(integers: list[int]) -> Complexes:
    largest = max(map(abs, integers))
    terms = np.array([c / largest for c in integers])
    # `np.roots` takes twice as long, to check its input.
    companion = np.eye(len(terms) - 1, k=-1)
    companion[0] = -terms[1:] / terms[0]
    roots = (np.linalg.eigvals(companion) if len(terms) > 2 else companion[0]).astype(complex)
    # The eigenvalue solver rounds tiny roots to 0; they are the large roots of the reverse.
    lost = roots == 0
    if lost.any():
        inverses = np.roots([c / largest for c in reversed(integers)])
        roots[lost] = 1 / inverses[np.argsort(-np.abs(inverses))[: lost.sum()]]
    return roots


def _improve(integers: list[int], roots: list[complex], index: int) -> bool:
    """Move one root by one step, and return whether it is still moving."""
    root = roots[index]
    newton = _newton_step(integers, root)
    inverses = [1 / (root - other) for other in roots if other != root]
    step = newton / (1 - newton * sum(inverses))
    if not cmath.isfinite(step):
        raise OverflowError
    roots[index] = root - step
    # Next to a simple root, even Newton's step would leave no more than this.
    left = abs(step) ** 2 * sum(map(abs, inverses))
    is_settled = abs(step) < _NEAR * abs(root) and left < EPS / 16 * abs(root)
    return not is_settled and abs(step) > 2 * EPS * abs(root)


def _newton_step(integers: list[int], point: complex) -> complex:
    """Return p/p' at `point`, rounded only once."""
    shift = max(0, 64 - math.frexp(abs(point))[1])
    x, y = int(math.ldexp(point.real, shift)), int(math.ldexp(point.imag, shift))
    value_re = value_im = slope_re = slope_im = 0
    for power, c in enumerate(integers):
        slope_re, slope_im = (
            slope_re * x - slope_im * y + value_re,
            slope_re * y + slope_im * x + value_im,
        )
        value_re, value_im = (
            value_re * x - value_im * y + (c << shift * power),
            value_re * y + value_im * x,
        )
    if not (value_re or value_im):
        return 0j
    size = (slope_re**2 + slope_im**2) << shift
    return complex(
        (value_re * slope_re + value_im * slope_im) / size,
        (value_im * slope_re - value_re * slope_im) / size,
    )
