"""The best rational filter at each cost, over its numbers of zeros and of poles.

Each free root takes a multiply, and one is saved for each pair of zeros that is put on the unit
circle, or real zero that is put at Nyquist. So each pair of degrees is solved freely, enough of its
zeros are put there to fit the cost, and the rest is solved again.

Where only the gain counts, the convex optimum of a pair of degrees is about the least that it can
reach, so the pairs are tried in the order of that error until none can win. Where the phase counts,
or a limit on the poles binds, each pair takes a local search, and its convex error says little. The
search then goes from the best structure so far to its neighbours.
"""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fbt_opt.model.arrays import Complexes
from fbt_opt.objective.constraints import max_useful_error, may_lose_signal
from fbt_opt.objective.metrics import METRICS, phase_counts
from fbt_opt.solve.convex import ConvexOptimum, convex_optimum
from fbt_opt.solve.goal import Goal
from fbt_opt.solve.optimum import Optimum, from_convex, with_circle_zeros
from fbt_opt.solve.polynomial import z_roots
from fbt_opt.targets.target import Target

# A zero is tried on the circle if its radius is within this factor of 1.
_NEAR_CIRCLE = 2.0
# Past this many free multiplies, the number of poles stays within `_POLE_REACH` of the last best.
_EVERY_PAIR_UP_TO = 12
_POLE_REACH = 3
# At one cost, at most so many candidates are solved that could win but then do not, of each kind:
# with or without zeros that are moved onto the circle, an added zero, and poles.
_MOST_LOSERS = 4
# A candidate must promise this share of the error or less.
_BETTER = 0.995
# Where the phase counts, so many of the structures with the least convex error are starts.
_CONVEX_STARTS = 3
# These changes of a Structure keep its cost, and so do their opposites. A pole is traded for a zero
# or for a pair on the circle, or a zero more is saved, moved or added.
_TRADES = ((1, -1, 0, 0), (2, -1, 1, 0), (1, 0, 1, 0), (1, 0, 1, 1))
_SAME_COST = (*_TRADES, *(tuple(-step for step in trade) for trade in _TRADES))


class Structure(NamedTuple):
    """The numbers of zeros and poles besides the target's own, and the multiplies `saved`.

    Of those zeros, the `added` one is put at Nyquist outright, and not moved there from nearby.
    """

    zeros: int
    poles: int
    saved: int = 0
    added: int = 0

    @property
    def free(self) -> "Structure":
        """The same degrees, with every zero free."""
        return Structure(self.zeros, self.poles)


def fixed_multiplies(target: Target) -> int:
    """Return the multiplies that the gain and the target's own roots take."""
    notches = np.count_nonzero(target.fixed_zeros > 0)
    return int(1 + notches + np.count_nonzero(target.fixed_poles) + 2 * len(target.all_pass))


class DegreeSearch:
    """Finds the optimum at one cost after another, with no order above `max_order`."""

    def __init__(self, target: Target, max_order: int) -> None:
        self._target, self._max_order = target, max_order
        self._convex: dict[Structure, ConvexOptimum] = {}
        self._solved: dict[Structure, Optimum | None] = {}
        # The best structure at each number of free multiplies so far.
        self._by_cost: list[Structure | None] = []

    def optimum(self, multiplies: int) -> Optimum | None:
        """Return the best filter found at this cost, or None if no degrees fit it."""
        spare = multiplies - fixed_multiplies(self._target)
        while len(self._by_cost) <= spare:
            self._by_cost.append(self._best(len(self._by_cost)))
        leader = self._by_cost[spare] if spare >= 0 else None
        return leader and self._solve(leader)

    def _best(self, spare: int) -> Structure | None:
        """Return the best structure found whose free roots take `spare` multiplies."""
        if phase_counts(self._target):
            ranked = (
                self._structures(spare) if METRICS[self._target.metric].has_convex_start else ()
            )
            return self._best_nearby(spare, sorted(ranked, key=self._least_error)[:_CONVEX_STARTS])
        best = self._best_of_all(spare)
        is_local = best and (optimum := self._solve(best)) and optimum.is_local
        return self._best_nearby(spare, [best]) if best and is_local else best

    def _best_of_all(self, spare: int) -> Structure | None:
        candidates = sorted(self._structures(spare), key=self._least_error)
        best, losers = None, Counter[tuple[bool, bool, bool]]()
        for structure in candidates:
            if self._cannot_win(structure, best):
                break
            kind = structure.saved > structure.added, structure.added > 0, structure.poles > 0
            if losers[kind] == _MOST_LOSERS:
                continue
            if self._beats(structure, best):
                best = structure
            else:
                losers[kind] += 1
        return best

    def _cannot_win(self, structure: Structure, best: Structure | None) -> bool:
        """Return whether the convex error of a candidate's degrees already rules it out."""
        if best is None or not METRICS[self._target.metric].has_convex_start:
            return False
        (violation, error), least_error = self._merit(best), self._least_error(structure)
        if violation == 0:
            return least_error > _BETTER * error
        return may_lose_signal(self._target) and least_error > max_useful_error(self._target)

    def _structures(self, spare: int) -> Iterator[Structure]:
        """Yield the structures of this cost whose convex optima have zeros enough to move."""
        latest = list(filter(None, self._by_cost))[-2:]
        for poles in range(spare + 1):
            is_near = any(abs(poles - x.poles) <= _POLE_REACH for x in latest)
            if spare > _EVERY_PAIR_UP_TO and not is_near:
                continue
            for saved in range(spare - poles + 2):
                structure = Structure(spare - poles + saved, poles, saved)
                if not self._is_allowed(structure):
                    break
                found = self._convex_of(structure).best
                zeros = z_roots(found.ratio.top.rough_roots) if found else np.empty(0, complex)
                movable = len(self._nearest_circle(zeros))
                if movable >= saved:
                    yield structure
                    yield from filter(self._is_allowed, _moved(structure, (1, 0, 1, 1)))
                elif movable < saved - 1:
                    break

    def _best_nearby(self, spare: int, starts: list[Structure]) -> Structure | None:
        """Start from the best of the cost below, and move to any better neighbour of this cost."""
        equal_degrees = (spare + len(self._target.fixed_zeros) - len(self._target.fixed_poles)) // 2
        poles = min(max(equal_degrees, 0), spare) if self._target.radius else 0
        untried = [*starts, Structure(spare - poles, poles)]
        for last in filter(None, self._by_cost[-1:]):
            untried += _moved(last, (1, 0, 0, 0), (0, 1, 0, 0), (2, 0, 1, 0))
        best = self._winner(untried, None)
        while best and (better := self._winner(_moved(best, *_SAME_COST), best)) != best:
            best = better
        return best

    def _winner(self, candidates: list[Structure], best: Structure | None) -> Structure | None:
        """Return the best of the candidates that are allowed, or `best` if none beats it."""
        for structure in filter(self._is_allowed, candidates):
            if not self._cannot_win(structure, best) and self._beats(structure, best):
                best = structure
        return best

    def _beats(self, structure: Structure, best: Structure | None) -> bool:
        return self._merit(structure) < (self._merit(best) if best else (math.inf, math.inf))

    def _is_allowed(self, structure: Structure) -> bool:
        zeros, poles, saved, added = structure
        target, moved = self._target, saved - added
        exists = (
            poles >= 0
            and added in (0, 1)
            and added <= zeros
            and 0 <= 2 * moved <= zeros - added + 1
        )
        has_room = (not poles or target.radius > 0) and (not saved or target.high < math.pi)
        return exists and has_room and self._goal(structure).order <= self._max_order

    def _goal(self, structure: Structure) -> Goal:
        return Goal.of_degrees(self._target, structure.zeros, structure.poles)

    def _least_error(self, structure: Structure) -> float:
        found = self._convex_of(structure).best
        return math.inf if found is None else math.exp(min(found.merit, 700))

    def _merit(self, structure: Structure) -> tuple[float, float]:
        optimum = self._solve(structure)
        return (math.inf, math.inf) if optimum is None else optimum.merit

    def _convex_of(self, structure: Structure) -> ConvexOptimum:
        free = structure.free
        if free not in self._convex:
            smaller = [x for x in _moved(free, (-1, 0, 0, 0), (0, -1, 0, 0)) if x in self._convex]
            near = self._convex[min(smaller, key=self._least_error)] if smaller else ConvexOptimum()
            self._convex[free] = convex_optimum(self._goal(free), near)
        return self._convex[free]

    def _solve(self, structure: Structure) -> Optimum | None:
        if structure not in self._solved:
            solve = self._solve_on_circle if structure.saved else self._solve_freely
            self._solved[structure] = solve(structure)
        return self._solved[structure]

    def _solve_freely(self, structure: Structure) -> Optimum:
        smaller = [
            optimum
            for other, optimum in self._solved.items()
            if optimum and not other.saved and optimum.starts
            if other.zeros <= structure.zeros and other.poles <= structure.poles
        ]
        below = min(smaller, key=lambda optimum: optimum.merit, default=None)
        return from_convex(self._goal(structure), self._convex_of(structure), below)

    def _solve_on_circle(self, structure: Structure) -> Optimum | None:
        free = self._solve(Structure(structure.zeros - structure.added, structure.poles))
        if free is None or not free.starts:
            return None
        zeros, poles = free.starts[0]
        count = structure.saved - structure.added
        if len(chosen := self._nearest_circle(zeros)[:count]) < count:
            return None
        is_moved = np.isin(zeros, chosen) | np.isin(zeros, chosen.conj())
        pairs = np.exp(1j * np.angle(chosen[chosen.imag > 0]))
        on_circle = np.concatenate([pairs, pairs.conj(), [-1] * (structure.saved - len(pairs))])
        if len(on_circle) != is_moved.sum() + structure.added:
            return None
        return with_circle_zeros(self._goal(structure), free, on_circle, (zeros[~is_moved], poles))

    def _nearest_circle(self, zeros: Complexes) -> Complexes:
        """Return the zeros that may go on the circle above the band: nearest first, one a pair."""
        upper = zeros[(zeros.imag >= 0) & (zeros != 0)]
        distance = np.abs(np.log(np.abs(upper)))
        is_movable = (distance < math.log(_NEAR_CIRCLE)) & (
            np.abs(np.angle(upper)) > self._target.high
        )
        return upper[is_movable][np.argsort(distance[is_movable])]


def _moved(structure: Structure, *changes: tuple[int, ...]) -> list[Structure]:
    return [Structure(*np.add(structure, change).tolist()) for change in changes]
