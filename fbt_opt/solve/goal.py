"""A target at one order: the roots that are left free, and the grid on which they are fitted.

The roots that the target fixes are divided out, so every solver sees the free part alone.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np
from scipy.optimize.elementwise import find_root

from fbt_opt.model.arrays import Complexes, Floats
from fbt_opt.objective.metrics import METRICS, Metric
from fbt_opt.targets.target import Target

# Points for each free root: where a solver works, and where its answer is checked.
COARSE, FINE = 10, 48
MARGIN = 2e-5

# How many candidate points each root offers to a grid.
_CANDIDATES = 160
# A grid has a point wherever the target's log-magnitude is this far above its floor.
_FLOOR_OFFSETS = np.array([1e-6, 1e-4, 1e-3, 1e-2, 5e-2])


@dataclass(frozen=True)
class Goal:
    """A target at one order. The solvers aim inside each limit by the fraction `margin`.

    By default the target is followed below its floor too, at a small weight. A `floored` goal
    instead treats the floor as the scores do. A `relaxed` goal is floored, and keeps only the
    conditions of a lower bound: the error in the band, the gain mask and the gain at DC.

    `degrees` are the numbers of zeros and of poles besides the target's own, if the order is not
    to set both. Of those, `fixed_zeros` and `fixed_poles` are divided out of a convex fit. With
    `holds_circle_zeros`, local refinement moves a zero that is on the circle only along it.
    """

    target: Target
    order: int
    margin: float = MARGIN
    floored: bool = False
    relaxed: bool = False
    degrees: tuple[int, int] | None = None
    fixed_zeros: tuple[complex, ...] = ()
    fixed_poles: tuple[complex, ...] = ()
    holds_circle_zeros: bool = False

    @classmethod
    def of_degrees(cls, target: Target, zeros: int, poles: int) -> "Goal":
        """Return the goal with so many zeros and poles besides the target's own."""
        order = max(zeros + len(target.fixed_zeros), poles + len(target.fixed_poles))
        return cls(target, order + len(target.all_pass), degrees=(zeros, poles))

    @property
    def metric(self) -> Metric:
        """How the error is measured."""
        return METRICS[self.target.metric]

    @cached_property
    def counts(self) -> tuple[int, int]:
        """How many zeros and poles are free."""
        target = self.target
        left = self.order - len(target.all_pass)
        zeros, poles = self.degrees or (
            left - len(target.fixed_zeros),
            left - len(target.fixed_poles),
        )
        is_fir = target.radius == 0 and not self.relaxed
        return zeros - len(self.fixed_zeros), 0 if is_fir else poles - len(self.fixed_poles)

    def grid(self, poles: Complexes, per_root: int) -> Floats:
        """Return about `per_root` frequencies for each free root, from 0 to π.

        They crowd where the ripples of an optimum do: at the edges, and next to any of `poles` or
        of the target's own roots that is near the circle.
        """
        target, size = self.target, sum(self.counts) + 6
        poles = np.append(poles, self.fixed_poles)
        size += len(self.fixed_zeros) + len(self.fixed_poles)
        analog = np.concatenate([target.zeros, target.poles, target.features])
        analog = analog[analog.real != 0]
        angle = np.abs(np.concatenate([np.angle(poles), analog.imag]))
        gap = np.concatenate([np.maximum(1 - np.abs(poles), 1e-12), np.abs(analog.real)])
        steps = (np.arange(_CANDIDATES) + np.linspace(0.1, 0.9, len(gap))[:, None]) / _CANDIDATES
        first, last = np.arcsinh(-angle / gap), np.arcsinh((math.pi - angle) / gap)
        stretched = first[:, None] + (last - first)[:, None] * steps
        parts = [(angle[:, None] + gap[:, None] * np.sinh(stretched)).ravel()]

        edges = np.unique([0, target.low, target.high, target.stop_edge or 0, math.pi])
        for low, high in pairwise(edges):
            count = _CANDIDATES * size // (2 if low == target.low else 5)
            chebyshev = (1 - np.cos(np.linspace(0, math.pi, count))) / 2
            # A gain is even in ω, so there is no edge at DC to crowd towards.
            parts.append(low * (high / low) ** chebyshev if low else high * np.sqrt(chebyshev))

        candidates = np.sort(np.concatenate(parts))
        chosen = np.linspace(0, len(candidates) - 1, per_root * size)
        points = np.interp(chosen, np.arange(len(candidates)), candidates)
        clear = (np.abs(points[:, None] - edges) > 1e-12 * edges).all(axis=1)
        if self.floored or self.relaxed:
            edges = np.append(edges, _floor_crossings(target))
        return np.union1d(points[clear & (points > 0) & (points < math.pi)], edges)


@lru_cache(maxsize=8)
def _floor_crossings(target: Target) -> Floats:
    """Return frequencies at which the target is just above its floor, where errors peak."""
    if target.floor == -math.inf:
        return np.empty(0)
    omega, heights = target.grid(0.1), target.floor + _FLOOR_OFFSETS
    above = target.log_magnitude(omega) > heights[:, None]
    row, at = np.nonzero(above[:, 1:] != above[:, :-1])
    crossings = find_root(
        lambda x, height: target.log_magnitude(x) - height,
        (omega[at], omega[at + 1]),
        args=(heights[row],),
    )
    return np.asarray(crossings.x[crossings.success])
