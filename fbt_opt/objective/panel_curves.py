"""The responses of many filters over one band, each on a mesh of its own.

At unit slope, the gain is (ω·sinc(ω/2π))^n · ∏ (|e^jω − r| / |1 − r|)^w, where n counts the roots
at z = 1 and r runs over the others, with weights w. No panel of a mesh is wider than 2/3 of the
distance from its middle to the nearest root, so a polynomial through its Gauss nodes follows gain
and phase to about ten digits.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from fbt_opt.model.arrays import Bools, Floats
from fbt_opt.objective.curves import Curves

_LEAST_PANELS = 4
_WIDEST = 2 / 3
# So many bisections narrow any range of log gain to its rounding.
_BISECTIONS = 60
_LARGEST_LOG = 100.0
_NODES, _WEIGHTS = legendre.leggauss(14)
# Extremes and kinks are found among these points of a panel. The two matrices take values at the
# nodes to values at the points, and to integrals over the steps between them.
_POINTS = np.linspace(-1, 1, 41)
_TO_SERIES = np.linalg.inv(legendre.legvander(_NODES, len(_NODES) - 1))
_TO_POINTS = legendre.legval(_POINTS, _TO_SERIES)
_TO_STEPS = np.diff(legendre.legval(_POINTS, legendre.legint(_TO_SERIES)))


@dataclass(frozen=True)
class BatchRoots:
    """The roots of filters of one structure, as in a Response. Each column is one design.

    Every `weight` is plus or minus `repeats`.
    """

    angle: Floats
    gap: Floats
    outside: Bools
    weight: Floats
    dc_order: int
    repeats: int = 1
    latency: int = 0
    sign: float = 1.0

    def take(self, designs: np.ndarray) -> BatchRoots:
        """Return the roots of some of the designs."""
        angle, gap, outside = self.angle[:, designs], self.gap[:, designs], self.outside[:, designs]
        return replace(self, angle=angle, gap=gap, outside=outside)


class PanelCurves(Curves):
    """Gain and phase from `low` to `high`. Arrays of samples have one row for each panel.

    Unless the designs have the `power` as their order at DC, `ratio` is not smooth there.
    """

    def __init__(self, roots: BatchRoots, power: float, low: float, high: float) -> None:
        self._roots, self.power = roots, power
        angle = np.abs(roots.angle)
        touching = (roots.gap == 0) & (low <= angle) & (angle <= high)
        self.has_pole: Bools = touching[roots.weight < 0].any(axis=0)
        self._has_zero: Bools = touching[roots.weight > 0].any(axis=0)
        #: The design that each panel belongs to.
        self._owner, start, end = _panels(roots, touching, low, high, roots.dc_order != power)
        self._firsts = np.flatnonzero(np.diff(self._owner, prepend=-1))
        self._half = (end - start)[:, None] / 2
        self.omega: Floats = start[:, None] + self._half * (1 + _NODES)

    @cached_property
    def ratio(self) -> Floats:
        roots = self._roots
        squared = np.ones_like(self.omega)
        for index, weight in enumerate(roots.weight):
            gap = roots.gap[index]
            at_dc = gap**2 + 4 * (1 - gap) * np.sin(roots.angle[index] / 2) ** 2
            distance = self._half_sine(index) ** 2
            distance *= self.per_row(4 * (1 - gap) / at_dc)
            distance += self.per_row(gap**2 / at_dc)
            squared = squared * distance if weight > 0 else squared / distance
        ratio = np.sqrt(squared) ** roots.repeats * np.sinc(self.omega / math.tau) ** roots.dc_order
        surplus = roots.dc_order - self.power
        return np.asarray(ratio * self.omega**surplus if surplus else ratio)

    @cached_property
    def phase(self) -> Floats:
        """The sum of `response.root_phase` over the roots."""
        roots, (sine, cosine) = self._roots, self._half_angles
        late = roots.dc_order / 2 + roots.latency + roots.weight @ roots.outside
        at_dc = math.pi * ((roots.dc_order - self.power) / 2 - (roots.sign < 0))
        total = at_dc - self.per_row(late) * self.omega
        for index, weight in enumerate(roots.weight):
            half, gap = roots.angle[index] / 2, roots.gap[index]
            across = self._half_sine(index)
            along = cosine * self.per_row(np.cos(half)) + sine * self.per_row(np.sin(half))
            chord = across * self.per_row(2 * (1 - gap))
            inside = np.arctan2(chord * along, chord * across + self.per_row(gap))
            total += inside * self.per_row(np.where(roots.outside[index], -weight, weight))
        return total

    def per_row(self, values: Floats) -> Floats:
        return values[self._owner, None]

    def total(self, samples: np.ndarray) -> Floats:
        """Return the sum of each design's samples."""
        return np.add.reduceat(samples.sum(axis=1), self._firsts)

    def integral(self, at_nodes: Floats) -> Floats:
        return self.total(at_nodes * self._half * _WEIGHTS)

    @property
    def step_width(self) -> Floats:
        """The distance between the points of each panel."""
        return self._half * (_POINTS[1] - _POINTS[0])

    def largest(self, at_points: Floats) -> Floats:
        """Return each design's maximum, from a parabola through the top of each panel."""
        middle = at_points.argmax(axis=1).clip(1, at_points.shape[1] - 2)[:, None]
        before, top, after = np.take_along_axis(at_points, middle + np.arange(-1, 2), axis=1).T
        slope, bend = (after - before) / 2, before + after - 2 * top
        vertex = np.where(np.abs(slope) < -bend, top - slope**2 / (2 * bend), top)
        return np.maximum.reduceat(np.maximum(vertex, np.maximum(before, after)), self._firsts)

    def at_points(self, at_nodes: Floats) -> Floats:
        """Return values at evenly spaced points of each panel, both ends included."""
        return np.asarray(at_nodes @ _TO_POINTS)

    def absolute_integral(self, at_nodes: Floats) -> Floats:
        """A step in which the curve changes sign counts its smaller triangle twice more."""
        points, areas = self.at_points(at_nodes), np.abs(self._steps(at_nodes))
        panel, step = np.nonzero(points[:, :-1] * points[:, 1:] < 0)
        sides = np.abs([points[panel, step], points[panel, step + 1]])
        areas[panel, step] += self.step_width[panel, 0] * sides.min(axis=0) ** 2 / sides.sum(axis=0)
        return self.total(areas)

    def median_gain(self) -> Floats:
        """Bisect on the log ratio, dropping each step that lies wholly outside the bracket."""
        count = len(self.has_pole)
        logs = np.log(np.fmax(self.at_points(self.ratio), np.exp(-_LARGEST_LOG)))
        areas = self._steps(self.gain)
        wanted, area = self.total(areas) / 2, areas.ravel()
        bottom, top = (end(logs[:, :-1], logs[:, 1:]).ravel() for end in (np.minimum, np.maximum))
        owner = np.repeat(self._owner, areas.shape[1])
        low, high = np.full(count, -_LARGEST_LOG), np.full(count, _LARGEST_LOG)
        # The first guesses are near a ratio of 1, so that most steps leave the bracket early.
        for _ in range(_BISECTIONS):
            middle = np.sinh((np.arcsinh(1e3 * low) + np.arcsinh(1e3 * high)) / 2) / 1e3
            share = np.clip((middle[owner] - bottom) / (top - bottom + 1e-300), 0, 1)
            is_below = np.bincount(owner, share * area, count) < wanted
            low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
            below = top <= low[owner]
            wanted = wanted - np.bincount(owner, below * area, count)
            kept = np.flatnonzero(~below & (bottom < high[owner]))
            owner, bottom, top, area = owner[kept], bottom[kept], top[kept], area[kept]
        return np.exp(-(low + high) / 2)

    def least_ratio(self) -> Floats:
        return np.where(self._has_zero, 0, super().least_ratio())

    def unbounded(self, values: Floats) -> Floats:
        return np.where(self.has_pole, np.inf, values)

    def _steps(self, at_nodes: Floats) -> Floats:
        """Return the integral over each step from one point to the next."""
        return (at_nodes @ _TO_STEPS) * self._half

    @cached_property
    def _half_angles(self) -> tuple[Floats, Floats]:
        return np.sin(self.omega / 2), np.cos(self.omega / 2)

    def _half_sine(self, index: int) -> Floats:
        """Return sin((ω − angle)/2) by the addition formula, which is several times quicker."""
        half, (sine, cosine) = self._roots.angle[index] / 2, self._half_angles
        return sine * self.per_row(np.cos(half)) - cosine * self.per_row(np.sin(half))


def _panels(
    roots: BatchRoots, touching: Bools, low: float, high: float, is_steep_at_dc: bool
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
        nearest = ((middle - angle[:, owner]) ** 2 + depth[:, owner]).min(axis=0, initial=np.inf)
        if is_steep_at_dc and low > 0:
            nearest = np.minimum(nearest, middle**2)
        wide = (end - start) ** 2 > _WIDEST**2 * nearest
        finished.append((owner[~wide], start[~wide], end[~wide]))
        owner = np.tile(owner[wide], 2)
        start, end = np.append(start[wide], middle[wide]), np.append(middle[wide], end[wide])
    owner, start, end = map(np.concatenate, zip(*finished, strict=True))
    rank = np.argsort(owner, kind="stable")
    return owner[rank], start[rank], end[rank]
