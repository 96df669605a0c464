"""The rational family: a cascade whose poles and zeros are all free.

With w = (1 − z⁻¹)/(1 + z⁻¹), each factor is 1 + A·w + B·w², or 1 + A·w, and the parameters are
log|A| and log|B|. Positive A and B put a factor's roots inside the unit circle, so the cascade is
stable by construction; and roots close to z = 1 or z = −1 keep their relative precision.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from fbt_opt.model.arrays import Complexes, Floats
from fbt_opt.model.sections import ON_CIRCLE

# Beyond this a parameter puts a root within rounding of the unit circle.
_LARGEST_PARAMETER = 34.0


@dataclass(frozen=True)
class Cascade:
    """exp(x[0]) · ∏ factor^weight, which has that gain at DC.

    `x` holds the log gain, log|A| of every factor, then log|B| of the quadratic ones, which come
    first. `signs` has the signs of A and B in the same places; they are negative only for zeros
    outside the circle. A sign of 0 for A holds a factor's zeros on the circle. If `x` has one entry
    more, that is a delay in samples which the phase is measured against.
    """

    x: Floats
    signs: Floats
    weight: Floats

    @classmethod
    def from_roots(
        cls,
        zeros: Complexes,
        poles: Complexes,
        log_gain: float = 0.0,
        delay: float | None = None,
        holds_circle_zeros: bool = False,
    ) -> Cascade:
        """Build a cascade from roots in z; poles outside the circle are mirrored inside."""
        held = holds_circle_zeros & (np.abs(1 - np.abs(zeros)) <= ON_CIRCLE) & (zeros != 1)
        factors = [(*terms, 1.0) for terms in _factors(zeros[~held]) + _circle_factors(zeros[held])]
        factors += [(abs(A), None if B is None else abs(B), -1.0) for A, B in _factors(poles)]
        factors.sort(key=lambda factor: factor[1] is None)
        terms = np.array([1.0, *(f[0] for f in factors), *(f[1] for f in factors if f[1])])
        x = np.log(np.where(terms == 0, 1, np.abs(terms)))
        x[0] = log_gain
        x = x if delay is None else np.append(x, delay)
        return cls(x, np.sign(terms), np.array([factor[2] for factor in factors]))

    @property
    def delay(self) -> float | None:
        """The delay, if that is one of the parameters."""
        return float(self.x[-1]) if len(self.x) > len(self.signs) else None

    def at(self, x: Floats) -> Cascade:
        """Return the same structure with other parameters."""
        bounded, terms = np.array(x, float), slice(1, len(self.signs))
        bounded[terms] = np.clip(x[terms], -_LARGEST_PARAMETER, _LARGEST_PARAMETER)
        return replace(self, x=bounded)

    def roots(self) -> tuple[Complexes, Complexes]:
        """Return the zeros and the poles in z."""
        sides: dict[float, list[complex]] = {1: [], -1: []}
        A, B = self._terms()
        for index, weight in enumerate(self.weight):
            inverses = _quadratic_roots(A[index], B[index]) if index < len(B) else [-A[index]]
            # A root at w = 1 is one at infinity, which a very large one stands in for.
            sides[weight] += [(u + 1) / ((u - 1) or 1e-16) for u in inverses]
        return np.array(sides[1], complex), np.array(sides[-1], complex)

    def response(self, sine: Floats, cosine: Floats, phase: bool) -> tuple[Floats, ...]:
        """Return log|H| and its Jacobian, then, if asked, the phase (but for a delay) and its own.

        `sine` and `cosine` are those of ω/2.
        """
        A, B = self._terms()
        pairs = len(B)
        real = np.empty((len(A), len(sine)))
        imaginary = np.outer(A, sine)
        imaginary[:pairs] *= cosine
        bend = np.outer(B, sine * sine)
        real[:pairs] = cosine * cosine - bend
        real[pairs:] = cosine
        squared = real * real + imaginary * imaginary + 1e-300
        scale = self.weight[:, None] / squared
        by_A, by_B = imaginary * scale, bend * scale[:pairs]
        by_delay = [] if self.delay is None else [2 * np.arctan2(sine, cosine)]
        by_magnitude = [np.ones_like(sine), by_A * imaginary, -by_B * real[:pairs]]
        result: tuple[Floats, ...] = (
            self.x[0] + self.weight @ np.log(squared) / 2,
            np.vstack([*by_magnitude, *map(np.zeros_like, by_delay)]).T,
        )
        if phase:
            total = self.weight @ np.arctan2(imaginary, real)
            result += (
                total if self.delay is None else total + self.delay * by_delay[0],
                np.vstack(
                    [np.zeros_like(sine), by_A * real, by_B * imaginary[:pairs], *by_delay]
                ).T,
            )
        return result

    def radius_margins(self, radius: float) -> tuple[Floats, Floats]:
        """Return values that are all at least 0 when no pole is past `radius`, and their Jacobian.

        They are Jury's conditions on each denominator, with z scaled by `radius`.
        """
        rho = (1 - radius) / (1 + radius)
        count, pairs = len(self.weight), len(self.signs) - 1 - len(self.weight)
        margins, rows = [], []
        for index in np.flatnonzero(self.weight < 0):
            B = np.exp(self.x[1 + count + index]) if index < pairs else 0.0
            if index < pairs:
                least = 2 * rho / (1 + rho * rho)
                bounds = [(1, least, least * B), (-1, 1 / rho, B * rho), (-1, rho, B / rho)]
            else:
                bounds = [(1, rho, 0.0), (-1, 1 / rho, 0.0)]
            for side, constant, share in bounds:
                row = np.zeros(len(self.x))
                row[1 + index] = side
                if share:
                    row[1 + count + index] = -side * share / (constant + share)
                margins.append(side * (self.x[1 + index] - np.log(constant + share)))
                rows.append(row)
        return np.array(margins), np.reshape(rows, (len(rows), len(self.x)))

    def _terms(self) -> tuple[Floats, Floats]:
        terms = self.signs[1:] * np.exp(self.x[1 : len(self.signs)])
        return terms[: len(self.weight)], terms[len(self.weight) :]


def within_radius(poles: Complexes, radius: float) -> Complexes:
    """Return `poles` with those outside the circle mirrored, and none past `radius`."""
    size = np.maximum(np.abs(poles), 1e-300)
    return poles * (np.minimum(np.minimum(size, 1 / size), radius) / size)


def _factors(roots: Complexes) -> list[tuple[float, float | None]]:
    """Return (A, B) for each pair of roots, and (A, None) for a real one left over."""
    roots = np.where(roots == 1, 1 - 1e-12, roots)
    inverses = (1 + roots) / (1 - roots)
    # On the circle a factor has no slope to move by, so it starts a little way off.
    least = 1e-9 * np.abs(inverses) + 1e-12
    inverses.real = np.where(np.abs(inverses.real) < least, least, inverses.real)
    factors: list[tuple[float, float | None]] = [
        (2 * u.real, abs(u) ** 2) for u in inverses[roots.imag > 0]
    ]
    # Only two real roots that share a factor can become a complex pair, so neighbours share.
    reals = sorted(inverses[roots.imag == 0].real)
    while len(reals) > 1:
        spacing = np.abs(np.diff(reals)) / (np.abs(reals[1:]) + np.abs(reals[:-1]))
        closest = int(np.argmin(spacing))
        first, second = reals.pop(closest), reals.pop(closest)
        factors.append((first + second or 1e-9 * abs(first), first * second))
    return factors + [(u, None) for u in reals]


def _circle_factors(zeros: Complexes) -> list[tuple[float, float | None]]:
    """Return (0, B) for each pair of zeros on the circle, and (0, None) for each at z = −1."""
    upper = zeros[zeros.imag >= 0]
    return [(0.0, abs((1 + z) / (1 - z)) ** 2 if z.imag else None) for z in upper]


def _quadratic_roots(A: float, B: float) -> list[complex]:
    """Return the roots of u² + A·u + B, where u = 1/w."""
    discriminant = A * A / 4 - B
    spread = np.sqrt(abs(discriminant))
    if discriminant < 0:
        return [complex(-A / 2, spread), complex(-A / 2, -spread)]
    far = -A / 2 - np.copysign(spread, A)
    return [far, B / far]
