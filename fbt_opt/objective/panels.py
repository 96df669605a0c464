"""Piecewise-quartic quadrature of | k·|B/A| − ω | for many designs on one mesh.

A panel has five evenly spaced nodes and two halves. Where k·|B/A| − ω changes sign in a half, the
parabola through its three nodes places the kinks and the panel's quartic is integrated up to them.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fbt_opt.model.arrays import Floats
from fbt_opt.model.mesh import trapezoid_weights

# With a half running over t from 0 to 1, the nodes are at t = 0, 1/2, ..., 2. This takes their
# values to the terms t, t², ..., t⁵ of the quartic's integral.
_INTEGRAL = np.linalg.inv(np.vander(np.arange(5) / 2, increasing=True)) / np.arange(1, 6)[:, None]
_HALF_AREA = _INTEGRAL.sum(axis=0)
_AREAS_AND_DIFFERENCES = np.array(
    [_HALF_AREA, _HALF_AREA[::-1], [2, -8, 12, -8, 2], [-2, 4, 0, -4, 2]]
)


class Panels:
    """A mesh over the band, with the tables that evaluate polynomials of `size` terms on it."""

    def __init__(self, cuts: Floats, size: int, lossless: bool) -> None:
        self._cuts, self._size, self._lossless = cuts, size, lossless
        self.nodes = np.interp(np.arange(4 * len(cuts) - 3) / 4, np.arange(len(cuts)), cuts)
        self.weights = trapezoid_weights(self.nodes)
        self.half_areas = np.diff(self.nodes[::2] ** 2) / 2
        self._rules = _AREAS_AND_DIFFERENCES * (np.diff(cuts) / 2)[:, None, None]
        # Measured from the middle term, a lossless numerator is imaginary and its denominator real.
        angle = np.outer(self.nodes, np.arange(size) - (size - 1) / 2)
        self._cos, self._sin = np.cos(angle), np.sin(angle)

    @classmethod
    def initial(cls, edge: float, size: int, lossless: bool) -> Panels:
        """Return a coarse mesh that is finer towards the edge, where the error grows fastest."""
        even = np.linspace(0, 1, 11 + size)
        return cls(edge * (even + np.sin(np.pi / 2 * even)) / 2, size, lossless)

    def __len__(self) -> int:
        return len(self._cuts) - 1

    def split(self, overrun: Floats) -> Panels:
        """Return a finer mesh, given each panel's error as a multiple of what it may have."""
        pieces = np.ceil(np.clip(np.nan_to_num(overrun, nan=1), 1, 256) ** 0.25)
        old_cuts = np.concatenate([[0], np.cumsum(pieces)])
        cuts = np.interp(np.arange(old_cuts[-1] + 1), old_cuts, self._cuts)
        return Panels(cuts, self._size, self._lossless)

    def sample(self, b: Floats, a: Floats) -> Samples:
        """Evaluate |B/A| of each column at the nodes."""
        if self._lossless:
            gain, bottom = self._sin @ b, self._cos @ a
            gain /= bottom
            np.abs(gain, out=gain)
            inverse = 1 / np.abs(bottom[::4])
        else:
            gain, bottom = self._squared(b), self._squared(a)
            gain /= bottom
            np.sqrt(gain, out=gain)
            inverse = 1 / np.sqrt(bottom[::4])
        weights = 16 * self.weights[::4]
        rounding = np.abs(b).sum(axis=0) * (weights @ inverse)
        rounding += np.abs(a).sum(axis=0) * (weights @ (inverse * gain[::4]))
        windows = sliding_window_view(gain, 5, axis=0)[::4].transpose(0, 2, 1)
        sums = self._rules @ windows
        areas = sums[:, :2].reshape(-1, gain.shape[1])
        # The middle control point of each half's parabola: with the ends, it encloses the curve.
        control = gain[:-1:2] + gain[2::2]
        control *= -0.25
        control += gain[1::2]
        control *= 2
        # The fourth difference gives the error of Simpson's rule, which bounds the quartic's. It
        # underrates a corner, as at a zero on the circle; the squares, which vanish faster on a
        # smooth curve, catch that.
        roughness = sums[:, 2] ** 2
        roughness += sums[:, 3] ** 2
        roughness /= sums[:, 0] + sums[:, 1]
        roughness += np.abs(sums[:, 2]) * (1 / 180)
        return Samples(self, gain, control, areas, areas.sum(axis=0), roughness, rounding)

    def _squared(self, terms: Floats) -> Floats:
        real, imaginary = self._cos @ terms, self._sin @ terms
        real *= real
        imaginary *= imaginary
        real += imaginary
        return real


@dataclass(frozen=True)
class Samples:
    """|B/A| on a mesh. `roughness` (a panel) and eps·`rounding` bound the errors of `area`."""

    panels: Panels
    gain: Floats
    control: Floats
    areas: Floats
    area: Floats
    roughness: Floats
    rounding: Floats

    def take(self, columns: np.ndarray) -> Samples:
        """Return what `integrate` needs for some of the designs."""
        kept = (x.take(columns, axis=-1) for x in (self.gain, self.control, self.areas, self.area))
        gain, control, areas, area = kept
        return Samples(self.panels, gain, control, areas, area, self.roughness, self.rounding)

    def integrate(self, k: Floats) -> tuple[np.ndarray, ...]:
        """Return E at the multipliers `k`, and its first two derivatives."""
        nodes, count = self.panels.nodes, len(k)
        ends = self.gain[::2] * k > nodes[::2, None]
        middles = self.control * k > nodes[1::2, None]
        above = ends[:-1] & middles & ends[1:]
        crossed = (ends[:-1] | middles | ends[1:]) ^ above
        weight = above.astype(float)
        actual = np.einsum("ij,ij->j", weight, self.areas)
        ideal = self.panels.half_areas @ weight

        half, column = np.divmod(np.flatnonzero(crossed), count)
        # A right half is a left half read backwards.
        direction = 1 - 2 * (half & 1)
        first = 2 * (half + (half & 1))
        offsets = np.arange(5)[:, None] * (direction * count)
        values = self.gain.take(offsets + (first * count + column))
        start = nodes[first]
        parts = _above_ideal(values, k[column], start, nodes[first + 2 * direction] - start)
        more_actual, more_ideal, curvature = (np.bincount(column, x, count) for x in parts)
        slope = 2 * (actual + more_actual) - self.area
        return k * slope - (2 * (ideal + more_ideal) - nodes[-1] ** 2 / 2), slope, curvature


def _above_ideal(values: Floats, k: Floats, start: Floats, span: Floats) -> tuple[Floats, ...]:
    """Return ∫|B/A| and ∫ω where k·|B/A| > ω in each half, and its share of d²E/dk²."""
    e0 = k * values[0] - start
    bend = 2 * k * (values[0] - 2 * values[1] + values[2])
    rise = k * (values[2] - values[0]) - span - bend
    root = np.sqrt(np.maximum(rise * rise - 4 * bend * e0, 1e-300))
    far = -0.5 * (rise + np.copysign(root, rise))
    # Ordered so that the parabola rises through the first and falls through the second.
    one, other = e0 / far, far / bend
    t = np.where(np.signbit(rise), [other, one], [one, other])
    np.clip(t, 0, 1, out=t)
    terms = _INTEGRAL @ values
    actual = terms[4] * t
    for term in terms[3::-1]:
        actual += term
        actual *= t
    omega = start + span * t
    ideal = t * (start + omega)
    width = np.abs(span)
    # A parabola that opens upwards is positive outside its roots, not between them.
    opens_up = ~np.signbit(bend)
    has_roots = root > 1e-150
    kinks = (omega * omega * ((t > 0) & (t < 1))).sum(axis=0)
    return (
        width * ((actual[1] - actual[0]) * has_roots + opens_up * terms.sum(axis=0)),
        width / 2 * ((ideal[1] - ideal[0]) * has_roots + opens_up * (2 * start + span)),
        2 * width * kinks * has_roots / (k * k * root),
    )
