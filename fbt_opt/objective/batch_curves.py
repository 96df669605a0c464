"""The responses of many powers of F over one band, each on a mesh of its own.

At unit slope, the gain over the ideal one is sinc(ω/2π)^n · ∏ (|e^jω − r| / |1 − r|)^w, where n is
the power and r runs over the roots other than z = 1, with weights w. No panel of a mesh is wider
than 2/3 of the distance from its middle to the nearest root, so a polynomial through its Gauss
nodes follows gain and phase to about ten digits.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from fbt_opt.model.arrays import Bools, Floats

_LEAST_PANELS = 4
_WIDEST = 2 / 3
_NODES, _WEIGHTS = legendre.leggauss(14)
# Extremes and kinks are found among these points of a panel. The two matrices take values at the
# nodes to values at the points, and to integrals over the steps between them.
_POINTS = np.linspace(-1, 1, 41)
_TO_SERIES = np.linalg.inv(legendre.legvander(_NODES, len(_NODES) - 1))
_TO_POINTS = legendre.legval(_POINTS, _TO_SERIES)
_TO_STEPS = np.diff(legendre.legval(_POINTS, legendre.legint(_TO_SERIES)))


@dataclass(frozen=True)
class BatchRoots:
    """The roots of F to the `power`, as in a Response. Each column is one design."""

    angle: Floats
    gap: Floats
    outside: Bools
    weight: Floats
    power: int

    def take(self, designs: np.ndarray) -> BatchRoots:
        """Return the roots of some of the designs."""
        angle, gap, outside = self.angle[:, designs], self.gap[:, designs], self.outside[:, designs]
        return BatchRoots(angle, gap, outside, self.weight, self.power)


class Curves:
    """Gain and phase from `low` to `high`. Arrays of samples have one row for each panel."""

    def __init__(self, roots: BatchRoots, low: float, high: float) -> None:
        self._roots = roots
        angle = np.abs(roots.angle)
        touching = (roots.gap == 0) & (low <= angle) & (angle <= high)
        self.has_pole: Bools = touching[roots.weight < 0].any(axis=0)
        self.has_zero: Bools = touching[roots.weight > 0].any(axis=0)
        #: The design that each panel belongs to.
        self.owner, start, end = _panels(roots, touching, low, high)
        self._firsts = np.flatnonzero(np.diff(self.owner, prepend=-1))
        self._half = (end - start)[:, None] / 2
        self.omega: Floats = start[:, None] + self._half * (1 + _NODES)

    @cached_property
    def ratio(self) -> Floats:
        """The gain over the ideal one, at the nodes."""
        roots = self._roots
        squared = np.sinc(self.omega / math.tau) ** 2
        for index, weight in enumerate(roots.weight):
            gap = roots.gap[index]
            at_dc = gap**2 + 4 * (1 - gap) * np.sin(roots.angle[index] / 2) ** 2
            distance = self._half_sine(index) ** 2
            distance *= self.spread(4 * (1 - gap) / at_dc)
            distance += self.spread(gap**2 / at_dc)
            squared = squared * distance if weight * roots.power > 0 else squared / distance
        return np.asarray(np.sqrt(squared) ** roots.power)

    @cached_property
    def gain(self) -> Floats:
        """The gain at the nodes."""
        return self.ratio * self.omega**self._roots.power

    @cached_property
    def phase(self) -> Floats:
        """The phase less the ideal one, at the nodes. It is `response.root_phase`, summed."""
        roots, (sine, cosine) = self._roots, self._half_angles
        late = roots.power / 2 + roots.weight @ roots.outside
        total = -self.spread(late) * self.omega
        for index, weight in enumerate(roots.weight):
            half, gap = roots.angle[index] / 2, roots.gap[index]
            across = self._half_sine(index)
            along = cosine * self.spread(np.cos(half)) + sine * self.spread(np.sin(half))
            chord = across * self.spread(2 * (1 - gap))
            inside = np.arctan2(chord * along, chord * across + self.spread(gap))
            total += inside * self.spread(np.where(roots.outside[index], -weight, weight))
        return total

    def spread(self, values: Floats) -> Floats:
        """Return one value for each design as a column, with one for each panel."""
        return values[self.owner, None]

    def total(self, samples: np.ndarray) -> Floats:
        """Return the sum of each design's samples."""
        return np.add.reduceat(samples.sum(axis=1), self._firsts)

    def integral(self, at_nodes: Floats) -> Floats:
        """Return each design's integral over the band."""
        return self.total(at_nodes * self._half * _WEIGHTS)

    def steps(self, at_nodes: Floats) -> Floats:
        """Return the integral over each step from one point to the next."""
        return (at_nodes @ _TO_STEPS) * self._half

    @property
    def step_width(self) -> Floats:
        """The distance between the points of each panel."""
        return self._half * (_POINTS[1] - _POINTS[0])

    def largest(self, points: Floats) -> Floats:
        """Return each design's maximum, from a parabola through the top of each panel."""
        middle = points.argmax(axis=1).clip(1, points.shape[1] - 2)[:, None]
        before, top, after = np.take_along_axis(points, middle + np.arange(-1, 2), axis=1).T
        slope, bend = (after - before) / 2, before + after - 2 * top
        vertex = np.where(np.abs(slope) < -bend, top - slope**2 / (2 * bend), top)
        return np.maximum.reduceat(np.maximum(vertex, np.maximum(before, after)), self._firsts)

    def unbounded(self, values: Floats) -> Floats:
        """Return `values`, made infinite for the designs that have a pole on the band."""
        return np.where(self.has_pole, np.inf, values)

    @cached_property
    def _half_angles(self) -> tuple[Floats, Floats]:
        return np.sin(self.omega / 2), np.cos(self.omega / 2)

    def _half_sine(self, index: int) -> Floats:
        """Return sin((ω − angle)/2) by the addition formula, which is several times quicker."""
        half, (sine, cosine) = self._roots.angle[index] / 2, self._half_angles
        return sine * self.spread(np.cos(half)) - cosine * self.spread(np.sin(half))


def at_points(at_nodes: Floats) -> Floats:
    """Return samples at evenly spaced points of each panel, both ends included."""
    return np.asarray(at_nodes @ _TO_POINTS)


def _panels(
    roots: BatchRoots, touching: Bools, low: float, high: float
) -> tuple[np.ndarray, Floats, Floats]:
    """Return the design, start and end of each panel, sorted by design."""
    count = roots.gap.shape[1]
    # On either side of a root that is on the circle the curves are smooth, so one cut is enough.
    even = np.linspace(np.full(count, low), high, _LEAST_PANELS + 1)
    cuts = np.sort([*even, *np.where(touching & (roots.angle > 0), roots.angle, high)], axis=0)
    is_panel = cuts[1:] > cuts[:-1]
    is_panel[0] |= low == high
    owner, start, end = np.nonzero(is_panel)[1], cuts[:-1][is_panel], cuts[1:][is_panel]
    angle, depth = np.abs(roots.angle), np.where(touching, np.inf, np.log1p(-roots.gap) ** 2)
    finished = []
    while len(owner):
        middle = (start + end) / 2
        nearest = ((middle - angle[:, owner]) ** 2 + depth[:, owner]).min(axis=0)
        wide = (end - start) ** 2 > _WIDEST**2 * nearest
        finished.append((owner[~wide], start[~wide], end[~wide]))
        owner = np.tile(owner[wide], 2)
        start, end = np.append(start[wide], middle[wide]), np.append(middle[wide], end[wide])
    owner, start, end = map(np.concatenate, zip(*finished, strict=True))
    rank = np.argsort(owner, kind="stable")
    return owner[rank], start[rank], end[rank]
