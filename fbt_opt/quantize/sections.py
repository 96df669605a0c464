"""Monic sections with their free coefficients as one vector, and their cost in adders.

Each half of a section is a fixed part times a free factor 1 + c₁z⁻¹ + c₂z⁻², of degree 0 to 2. The
fixed part holds any delay, any root at z = 0 or ±1, and any pair on the unit circle.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest

import numpy as np

from fbt_opt.model.arrays import Bools, Complexes, Floats
from fbt_opt.model.sections import section_roots

# Bits in the gain's mantissa. It is then right to 1e-10, and its product with a quantised
# coefficient is exact.
_GAIN_BITS = 34
_FIXED_ROOTS = (0, 1, -1)
# A pair is nearly real if its imaginary part is within this share of its distance from z = ±1.
_NEARLY_REAL = 0.6
# A zero cancels a pole if it is within this share of the pole's distance from the circle.
_CANCELLING = 0.5
# Such a pair is moved to this place, from which the beam search slides it along the real axis.
_PAIR_PLACE = -0.1
_SHUFFLES = 100


@dataclass(frozen=True)
class Half:
    """A numerator or a denominator: `delay` samples, and these roots."""

    delay: int
    roots: tuple[complex, ...]
    is_on_circle: bool

    @classmethod
    def of(cls, terms: Floats) -> "Half":
        found = section_roots(terms)[1]
        is_on_circle = any(root.imag and gap == 0 for root, gap in found)
        return cls(2 - len(found), tuple(root for root, _ in found), is_on_circle)

    @cached_property
    def free(self) -> Floats:
        """The free factor's coefficients, after its leading 1."""
        roots = [] if self.is_on_circle else [x for x in self.roots if x not in _FIXED_ROOTS]
        return np.atleast_1d(np.poly(roots).real)[1:]

    def split(self) -> "Half":
        """Return a nearly real pair as two real roots, which keep more digits in two sections."""
        root = self.roots[0] if self.roots else 0j
        if self.is_on_circle or not 0 < abs(root.imag) < _NEARLY_REAL * abs(1 - abs(root.real)):
            return self
        gap = abs(1 - root) if root.real > 0 else abs(1 + root)
        real = math.copysign(1 - math.copysign(gap, 1 - abs(root.real)), root.real)
        return Half(self.delay, (complex(real), complex(real * (1 - 1e-3 * gap))), False)

    def terms(self, free: Floats, bits: int) -> Floats:
        """Return the three terms, with the free factor's coefficients at `free`."""
        if self.is_on_circle:
            # A term of 2 would make the pair a double root at z = ±1.
            largest = 2 ** (bits + 1) - 1
            middle = np.clip(round(-2 * self.roots[0].real * 2**bits), -largest, largest)
            return np.array([1, middle / 2**bits, 1])
        fixed = np.atleast_1d(np.poly([x for x in self.roots if x in _FIXED_ROOTS]).real)
        return np.append(np.zeros(self.delay), np.convolve(fixed, np.append(1, free))) + 0.0


class Sections:
    """One way to group a filter's roots. `halves` has each row's numerator, then its denominator.

    `x` is the vector of free coefficients that the filter has in floating point. A regrouping may
    move roots a little, so responses are relative to the `origin` that it came from.
    """

    def __init__(self, halves: list[Half], origin: "Sections | None" = None) -> None:
        self.halves, self._origin = halves, origin or self
        sizes = np.array([len(half.free) for half in halves])
        self.x = np.concatenate([half.free for half in halves])
        self._starts = np.cumsum(sizes) - sizes
        factors = np.flatnonzero(sizes)
        self._is_pole = factors % 2 == 1
        # A factor of degree 1 reads its c₂ from a zero that is appended to the vector.
        first = self._starts[factors]
        self._places = np.array([first, np.where(sizes[factors] == 2, first + 1, len(self.x))])
        self._factor_of = np.repeat(np.arange(len(factors)), sizes[factors])
        self._power_of = np.arange(len(self.x)) - first[self._factor_of] + 1

    @classmethod
    def of(cls, sos: Floats) -> "Sections":
        """Return the grouping that `sos` has."""
        return cls([Half.of(terms) for terms in sos.reshape(-1, 3)])

    def regroupings(self, rng: np.random.Generator) -> Iterator["Sections"]:
        """Yield this grouping, then others of the real roots. Each has a grid of its own."""
        seen, other = set(), self
        for _ in range(_SHUFFLES):
            if other._key not in seen:
                seen.add(other._key)
                yield other
            other = self._shuffled(rng)

    def first_order_groupings(self) -> Iterator["Sections"]:
        """Yield groupings in which the free real zeros, poles or both are one to a section.

        Their grid is of the roots themselves, which is finer where two roots are close together.
        """
        seen = {self._key}
        for start in (self.halves, [half.split() for half in self.halves]):
            for sides in ((0, 1), (1,), (0,)):
                other = Sections(_one_to_a_section(start, sides), self)
                if len(other.halves) > len(self.halves) and other._key not in seen:
                    seen.add(other._key)
                    yield other

    def relative(self, x: Floats, omega: Floats) -> tuple[Complexes, Complexes]:
        """Return each row's response over the floating-point one, and its factors' values."""
        origin, values = self._origin, self._values(x, omega)
        return self._product(values) / origin._product(
            origin._values(origin.x[None], omega)
        ), values

    def slopes(self, values: Complexes, omega: Floats, places: np.ndarray) -> Complexes:
        """Return the derivatives of the log response by the coefficients at `places`."""
        factors = self._factor_of[places]
        signs = np.where(self._is_pole[factors], -1, 1)[:, None]
        return signs * np.exp(-1j * np.outer(self._power_of[places], omega)) / values[:, factors]

    def allows(self, x: Floats, radius: float, keeps_phase: bool) -> Bools:
        """Return which rows have their poles within `radius`, and the same sign on slow signals.

        With `keeps_phase`, a factor whose zeros are inside the unit circle must stay so.
        """
        (c1, c2), (old1, old2) = self._coefficients(x), self._coefficients(self.x[None])
        limits = np.where(self._is_pole, radius, 1.0)
        is_confined = self._is_pole | (keeps_phase & _is_within(old1, old2, 1 + 1e-6))
        same_sign = (1 + c1 + c2) * (1 + old1 + old2) > 0
        return np.asarray((same_sign & (_is_within(c1, c2, limits) | ~is_confined)).all(axis=1))

    def sos(self, x: Floats, bits: int, gain: float = 1.0) -> Floats:
        """Return the sections for the coefficients `x`, with `gain` in the first."""
        parts = zip(self.halves, np.split(x, self._starts[1:]), strict=True)
        rows = np.array([half.terms(free, bits) for half, free in parts])
        fraction, exponent = math.frexp(gain)
        first = rows[0] * math.ldexp(round(fraction * 2**_GAIN_BITS), exponent - _GAIN_BITS) + 0.0
        side = next((root.real for root in self.halves[0].roots if root in (1, -1)), 0)
        if side and first[0]:
            # On a shared grid the outer terms add without rounding, so the root stays at ±1.
            grid = math.ulp(abs(first[0]) + abs(first[2]))
            first[2] = round(first[2] / grid) * grid
            first[1] = -side * (first[0] + first[2]) + 0.0
        rows[0] = first
        return rows.reshape(-1, 6)

    @property
    def _key(self) -> frozenset[tuple[float, ...]]:
        """Equal for groupings with the same grid."""
        return frozenset((i % 2, *half.free.round(12)) for i, half in enumerate(self.halves))

    def _coefficients(self, x: Floats) -> Floats:
        return np.moveaxis(np.pad(x, ((0, 0), (0, 1)))[:, self._places], 1, 0)

    def _values(self, x: Floats, omega: Floats) -> Complexes:
        (c1, c2), delay = self._coefficients(x)[..., None], np.exp(-1j * omega)
        return np.asarray(1 + (c1 + c2 * delay) * delay)

    def _product(self, values: Complexes) -> Complexes:
        top, bottom = values[:, ~self._is_pole].prod(axis=1), values[:, self._is_pole].prod(axis=1)
        return np.asarray(top / bottom)

    def _shuffled(self, rng: np.random.Generator) -> "Sections":
        halves = [half.split() if rng.random() < 0.7 else half for half in self.halves]
        slots = [
            [i for i in range(side, len(halves), 2) if not np.imag(halves[i].roots).any()]
            for side in (0, 1)
        ]
        sides = [np.real([root for i in rows for root in halves[i].roots]) for rows in slots]
        if rng.random() < 0.5:
            _move_nearest_pair(sides[0], sides[1])
        for rows, side in zip(slots, sides, strict=True):
            roots = iter(rng.permutation(side))
            for i in rows:
                halves[i] = Half(
                    halves[i].delay, tuple(next(roots) for _ in halves[i].roots), False
                )
        return Sections(halves, self)


def _one_to_a_section(halves: list[Half], sides: tuple[int, ...]) -> list[Half]:
    """Give a new row to one of each two free real roots. Side 0 is the zeros, and 1 the poles."""
    kept, moved = list(halves), (list[complex](), list[complex]())
    for index, half in enumerate(halves):
        if index % 2 in sides and len(half.free) == 2 and not np.imag(half.roots).any():
            kept[index] = Half(0, (half.roots[0], 0), False)
            moved[index % 2].append(half.roots[1])
    rows = zip_longest(*moved, fillvalue=0j)
    return kept + [Half(0, (root, 0), False) for row in rows for root in row]


def _move_nearest_pair(zeros: Floats, poles: Floats) -> None:
    """Move a zero and a pole that all but cancel: at few bits they may serve better elsewhere."""
    apart = np.abs(zeros[:, None] - poles) / (1 - np.abs(poles) + 1e-300)
    apart[np.isin(zeros, _FIXED_ROOTS)] = apart[:, np.isin(poles, _FIXED_ROOTS)] = np.inf
    if apart.size and apart.min() < _CANCELLING:
        zero, pole = np.unravel_index(apart.argmin(), apart.shape)
        zeros[zero] = poles[pole] = _PAIR_PLACE


def _is_within(c1: Floats, c2: Floats, radius: Floats | float) -> Bools:
    """Jury's test for the roots of z² + c₁z + c₂."""
    return np.asarray((np.abs(c2) <= radius**2) & (np.abs(c1) * radius <= radius**2 + c2))


def adders(monic: Floats, bits: int) -> int:
    """Return the adders that sections need, with each coefficient in canonical signed digits.

    A section sums one shifted term for each digit that is not zero. The gain is not counted.

    >>> adders(np.array([[1, -1, 0, 1, 7 / 8, 0]]), 3)
    3
    """
    whole = np.abs(np.round(np.delete(monic, 3, axis=1) * 2**bits)).astype(int).ravel().tolist()
    return sum((n ^ 3 * n).bit_count() for n in whole) - len(monic)
