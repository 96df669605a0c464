"""A filter's frequency response, computed root by root so that no digits cancel."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fbt_opt.model.arrays import Bools, Complexes, Floats
from fbt_opt.model.filter import Filter
from fbt_opt.model.sections import ON_CIRCLE, section_roots


@dataclass(frozen=True)
class Response:
    """H(e^jω) in polar form. Frequencies are in radians per sample.

    Roots at z = 1 are counted in `dc_order`, zeros less poles. Each other root has an `angle`, a
    `gap` to the circle (after mirroring it inside, if it is `outside`) and a `weight`, +1 for a
    zero and −1 for a pole. A frequency may be given as `anchor + offset`, which resolves a peak
    narrower than the spacing of doubles near the anchor.
    """

    angle: Floats
    gap: Floats
    outside: Bools
    weight: Floats
    dc_order: int
    log_gain: float
    sign: float
    latency: int

    @classmethod
    def of(cls, filt: Filter, unit_gain: float = 1.0) -> Response:
        """Return the response of the delivered sections, divided by `unit_gain`."""
        gain, roots = 1 / unit_gain, []
        for row in filt.sos:
            for half, weight in ((row[:3], 1), (row[3:], -1)):
                lead, found = section_roots(half)
                gain *= lead
                roots += [(root, gap, weight) for root, gap in found]
        return cls._from_roots(roots, gain)

    @classmethod
    def of_roots(cls, filt: Filter, unit_gain: float = 1.0) -> Response:
        """Return the response of the zeros and poles, before they are rounded into sections."""
        roots = []
        for side, weight in ((filt.zeros, 1), (filt.poles, -1)):
            for root in side:
                gap = 1 - abs(root)
                roots.append((root, 0.0 if root.imag and abs(gap) <= ON_CIRCLE else gap, weight))
        return cls._from_roots(roots, filt.gain / unit_gain)

    @classmethod
    def _from_roots(cls, roots: list[tuple[complex, float, int]], gain: float) -> Response:
        at_dc = [root for root in roots if root[:2] == (1, 0)]
        others = [root for root in roots if root[0] != 0 and root[:2] != (1, 0)]
        z: Complexes = np.array([root[0] for root in others], complex)
        gap, weight = (np.array([root[i] for root in others], float) for i in (1, 2))
        outside = gap < 0
        beyond_dc = np.count_nonzero(outside & (z.imag == 0) & (z.real > 0))
        return cls(
            angle=np.arctan2(z.imag + 0.0, z.real),
            gap=np.where(outside, -gap / np.abs(z), gap),
            outside=outside,
            weight=weight,
            dc_order=sum(root[2] for root in at_dc),
            log_gain=math.log(abs(gain)) + float(weight[outside] @ np.log(np.abs(z[outside]))),
            sign=math.copysign(1, gain) * (-1) ** int(beyond_dc),
            latency=-sum(root[2] for root in roots),
        )

    def log_ratio(self, power: float, anchor: Any, offset: Any = 0.0) -> Floats:
        """Return log(|H| / ω^power)."""
        omega = np.asarray(anchor + offset, float)
        with np.errstate(divide="ignore", invalid="ignore"):
            total = (
                np.log(self._distance_squared(self._angle_from_roots(anchor, offset)))
                @ self.weight
                / 2
            )
            total += self.log_gain + self.dc_order * np.log(np.sinc(omega / (2 * np.pi)))
            if self.dc_order != power:
                total += (self.dc_order - power) * np.log(omega)
        return total

    def log_ratio_slope(self, power: float, anchor: Any, offset: Any) -> Floats:
        """Return the derivative of `log_ratio` with respect to ω."""
        omega, apart = anchor + offset, self._angle_from_roots(anchor, offset)
        with np.errstate(divide="ignore", invalid="ignore"):
            roots = ((1 - self.gap) * np.sin(apart) / self._distance_squared(apart)) @ self.weight
            return roots + self.dc_order / (2 * np.tan(omega / 2)) - power / omega

    def phase(self, omega: Floats) -> Floats:
        """Return the unwrapped phase, which starts at `dc_order` · π/2, less π if `sign` is −1."""
        roots = root_phase(self.angle, self.gap, self.outside, omega[..., None]) @ self.weight
        start = np.pi * (self.dc_order / 2 - (self.sign < 0))
        return roots + start - (self.dc_order / 2 + self.latency) * omega

    def pole_distance(self, high: float) -> float:
        """Return how near a pole, other than at z = 1, comes to the arc from 0 to `high`."""
        beyond = np.maximum(np.abs(self.angle) - high, 0)
        return float(np.hypot(self.gap, beyond)[self.weight < 0].min(initial=np.inf))

    def _angle_from_roots(self, anchor: Any, offset: Any) -> Floats:
        return (np.asarray(anchor)[..., None] - self.angle) + np.asarray(offset)[..., None]

    def _distance_squared(self, apart: Floats) -> Floats:
        return self.gap**2 + 4 * (1 - self.gap) * np.sin(apart / 2) ** 2


def root_phase(angle: Floats, gap: Floats, outside: Bools, omega: Floats) -> Floats:
    """Return the phase of 1 − root·z⁻¹, up to constants that cancel between conjugates."""
    radius, apart = 1 - gap, omega - angle
    inside = np.arctan2(radius * np.sin(apart), gap + 2 * radius * np.sin(apart / 2) ** 2)
    return np.where(outside, -inside - omega, inside)
