"""The precise magnitude scores: E, the peak error, and the gain that minimises each."""

import math
from functools import cached_property, partial

import numpy as np

from fbt_opt.model.arrays import Floats
from fbt_opt.model.mesh import Mesh
from fbt_opt.objective.response import Response


class MagnitudeCurve:
    """The ratio |H| / ω^power over a band, cut into pieces on which it is monotonic.

    Each piece then holds at most one kink of | |H| − ω^power |, and the extremes lie at the cuts.
    """

    def __init__(self, response: Response, power: float, low: float, high: float) -> None:
        self._response, self._power, self._low = response, power, low
        angle = np.abs(response.angle)
        touching = (response.gap == 0) & (low <= angle) & (angle <= high)
        self._has_pole = bool((touching & (response.weight < 0)).any())
        self._has_zero = bool((touching & (response.weight > 0)).any())
        self._high = high

    def extremes(self) -> tuple[float, float]:
        """Return the least and the largest ratio."""
        if self._low == self._high:
            logs = self._response.log_ratio(self._power, np.array([self._low]))
        else:
            logs = self._pieces[1]
        surplus = self._response.dc_order - self._power if self._low == 0 else 0
        return (
            0.0 if self._has_zero or surplus > 0 else math.exp(logs.min()),
            math.inf if self._has_pole or surplus < 0 else math.exp(logs.max()),
        )

    def peak(self, gain: float = 1.0) -> float:
        """Return the largest relative error of `gain` · H."""
        least, largest = self.extremes()
        return max(gain * largest - 1, 1 - gain * least)

    def E(self, gain: float = 1.0) -> float:
        """Return the integral of | gain·|H| − ω^power | over the band."""
        if self._diverges:
            return math.inf
        actual, ideal = self._areas_between_crossings(gain)
        return float(np.abs(gain * actual - ideal).sum())

    def midrange_gain(self) -> float | None:
        """Return the gain with the least peak error, or None if that is infinite at any gain."""
        least, largest = self.extremes()
        return 2 / (least + largest) if math.isfinite(largest) else None

    def median_gain(self) -> float | None:
        """Return the gain with the least E, or None if that is infinite at any gain."""
        return None if self._diverges else self._median_gain()

    @property
    def _diverges(self) -> bool:
        return self._has_pole or (self._low == 0 and min(self._power, self._response.dc_order) < 0)

    @cached_property
    def _pieces(self) -> tuple[Mesh, Floats]:
        """The monotonic pieces, and the log ratio at their ends."""
        mesh = Mesh.graded(self._response.angle, self._response.gap, self._low, self._high)
        slope = partial(self._response.log_ratio_slope, self._power)
        turning, halves = mesh.split_at_roots(slope, slope(mesh.anchor, mesh.ends()))
        mesh = mesh[~turning].joined(halves)
        return mesh, self._response.log_ratio(self._power, mesh.anchor, mesh.ends())

    @cached_property
    def _piece_areas(self) -> Floats:
        return self._areas(self._pieces[0])

    def _areas(self, mesh: Mesh) -> Floats:
        """Return the integrals of |H| and of ω^power over each interval."""
        offset, weight = mesh.gauss()
        ideal = weight * (mesh.anchor + offset) ** self._power
        ratio = np.exp(self._response.log_ratio(self._power, mesh.anchor, offset))
        return np.array([(ratio * ideal).sum(axis=0), ideal.sum(axis=0)])

    def _areas_between_crossings(self, gain: float) -> Floats:
        mesh, logs = self._pieces
        shift = math.log(gain)

        # tanh keeps the function bounded next to a zero on the circle.
        def residual(anchor: Floats, offset: Floats) -> Floats:
            return np.tanh((self._response.log_ratio(self._power, anchor, offset) + shift) / 2)

        crossed, halves = mesh.split_at_roots(residual, np.tanh((logs + shift) / 2))
        return np.concatenate([self._piece_areas[:, ~crossed], self._areas(halves)], axis=1)

    def _median_gain(self) -> float:
        """Return the weighted median of ω^power/|H|, with weights |H|: there dE/dgain is 0."""
        from scipy.optimize import brentq

        def derivative(gain: float) -> float:
            actual, ideal = self._areas_between_crossings(gain)
            return float(np.sign(gain * actual - ideal) @ actual)

        # The medians of the pieces' two ends enclose the true one.
        logs, weights = self._pieces[1], self._piece_areas[0]
        low, high = (
            math.exp(-weighted_median(np.clip(end, -600, 600), weights))
            for end in (logs.max(axis=0) + 1e-13, logs.min(axis=0) - 1e-13)
        )
        if derivative(low) >= 0:
            return low
        if derivative(high) <= 0:
            return high
        return float(brentq(derivative, low, high, xtol=1e-300, rtol=1e-14, disp=False))


def weighted_median(values: Floats, weights: Floats) -> Floats:
    """Return the weighted median along the last axis.

    `np.quantile` with weights gives the same, but takes three to five times as long, which would
    double the time of a scan.
    """
    rank = np.argsort(values, axis=-1)
    running = np.cumsum(np.take_along_axis(weights, rank, -1), axis=-1)
    middle = np.argmax(running >= running[..., -1:] / 2, axis=-1)[..., None]
    return np.take_along_axis(values, np.take_along_axis(rank, middle, -1), -1)[..., 0]
