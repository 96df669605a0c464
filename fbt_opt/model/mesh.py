"""Quadrature meshes that close in on every root near the unit circle."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fbt_opt.model.arrays import Bools, Floats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)
_INSET = 1e-11

MeshFunction = Callable[[Floats, Floats], Floats]


@dataclass(frozen=True)
class Mesh:
    """Intervals from `anchor + low` to `anchor + high` that tile a band, in no set order."""

    anchor: Floats
    low: Floats
    high: Floats

    @classmethod
    def graded(
        cls, angle: Floats, gap: Floats, low: float, high: float, step: float = 0.06
    ) -> Mesh:
        """Tile a band with intervals about `step` times as wide as the nearest root is far."""
        angle = np.abs(angle)
        anchors = np.unique([low, high, *angle[(low < angle) & (angle < high) & (gap < 0.5)]])
        distance = np.hypot(anchors[:, None] - angle, gap)
        # On either side of a root that is on the circle the magnitude is smooth.
        distance[distance == 0] = np.inf
        scales = np.minimum(distance.min(axis=1, initial=np.inf), (high - low) / 4)
        parts = []
        for index, half in enumerate(np.diff(anchors) / 2):
            for at, side in ((index, 1), (index + 1, -1)):
                reach = np.arcsinh(half / scales[at])
                cuts = scales[at] * np.sinh(np.linspace(0, reach, int(reach / step) + 2))
                cuts = (side * cuts)[::side]
                parts.append([np.full(len(cuts) - 1, anchors[at]), cuts[:-1], cuts[1:]])
        return cls(*np.concatenate(parts, axis=1))

    def __getitem__(self, chosen: Bools) -> Mesh:
        return Mesh(self.anchor[chosen], self.low[chosen], self.high[chosen])

    def ends(self) -> Floats:
        """Return the offsets of both ends, moved in very slightly, off any root on the circle."""
        inset = _INSET * (self.high - self.low)
        return np.array([self.low + inset, self.high - inset])

    def gauss(self) -> tuple[Floats, Floats]:
        """Return the offsets and weights of a Gauss rule, one column an interval."""
        half = (self.high - self.low) / 2
        return self.low + half * (1 + _NODES[:, None]), half * _WEIGHTS[:, None]

    def samples(self) -> tuple[Floats, Floats]:
        """Return the points and weights of the Gauss rule, and the ends with a weight of 0."""
        offset, weight = self.gauss()
        omega = self.anchor + np.concatenate([offset, self.ends()])
        return omega.ravel(), np.concatenate([weight.ravel(), np.zeros(2 * len(self.anchor))])

    def split_at_roots(self, function: MeshFunction, at_ends: Floats) -> tuple[Bools, Mesh]:
        """Cut each interval over which `function` changes sign; return which, and the halves."""
        crossed = np.sign(at_ends[0]) * np.sign(at_ends[1]) < 0
        part = self[crossed]
        (old, new), (at_old, at_new) = part.ends(), at_ends[:, crossed]
        # The Illinois rule; SciPy's `elementwise.find_root` takes five times as long here.
        # An error in a cut changes an integral or an extreme only by its square.
        for _ in range(40):
            with np.errstate(divide="ignore", invalid="ignore"):
                share = np.fmin(np.fmax(at_new / (at_new - at_old), 0), 1)
            guess = new + share * (old - new)
            if (np.abs(guess - new) <= 1e-8 * (part.high - part.low)).all():
                break
            value = function(part.anchor, guess)
            passed = np.sign(value) != np.sign(at_new)
            old, at_old = np.where(passed, new, old), np.where(passed, at_new, at_old / 2)
            new, at_new = guess, value
        return crossed, part._cut(new)

    def joined(self, other: Mesh) -> Mesh:
        """Return the intervals of both meshes."""
        pairs = (self.anchor, other.anchor), (self.low, other.low), (self.high, other.high)
        return Mesh(*map(np.concatenate, pairs))

    def _cut(self, at: Floats) -> Mesh:
        return Mesh(self.anchor, self.low, at).joined(Mesh(self.anchor, at, self.high))


def trapezoid_weights(omega: Floats) -> Floats:
    """Return the weights of the trapezoid rule on sorted points."""
    return np.convolve(np.diff(omega), [0.5, 0.5])
