"""The best rational design of each order: many starts, then a polish that meets limits exactly."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fbt_opt.families.rational import Cascade, within_radius
from fbt_opt.model.design import Design
from fbt_opt.model.errors import InputError
from fbt_opt.model.spec import Spec
from fbt_opt.objective.limits import measured
from fbt_opt.search import starts
from fbt_opt.search.linear_fit import linear_fit, with_fitted_gain
from fbt_opt.search.problem import Problem
from fbt_opt.search.solver import Solution, assess, refine
from fbt_opt.search.starts import Roots
from fbt_opt.search.target_problem import (
    cascade_filter,
    free_roots,
    free_roots_of,
    radius_limit,
    rational_design,
    target_problem,
)
from fbt_opt.targets import target_of

# A relative error this small is rounding: a higher order has nothing left to gain.
_ROUNDING = 1e-14
_RANDOM_STARTS = 8
_LENIENT = 10.0
_MET = 1e-5
_PENALTY_RISES = (20, 400)
# How many solutions go on to each stage of refinement, and the rounds and iterations they get.
_STAGES = ((10, 1, 50), (4, 2, 80), (2, 6, 150))


class RationalSearch:
    """Searches one order after another, each from the results of those below."""

    def __init__(self, spec: Spec) -> None:
        self._spec = spec
        self._elite: dict[int, list[Solution]] = {}
        self._problems: dict[int, Problem] = {}

    def run(
        self, max_order: int, known: Iterable[Design], thorough: bool = True
    ) -> Iterator[Design]:
        """Yield the best design found at each order. `known` designs serve as further starts."""
        known = list(known)
        for order in range(abs(self._spec.power), max_order + 1):
            self._problems[order] = problem = target_problem(self._spec, order)
            self._elite[order] = self._search(order, known, thorough)
            for factor in _PENALTY_RISES:
                if not self._bought_its_way_out(order):
                    break
                self._problems[order] = replace(problem, penalty=factor * problem.penalty)
                self._elite[order] = self._search(order, known, thorough=False)
            leader = self._elite[order][0]
            yield from self._finish(order, leader)
            full_scale = (
                1 if self._spec.metric == "peak" else self._spec.edge ** (self._spec.power + 1)
            )
            if leader.excess == 0 and leader.error < _ROUNDING * full_scale:
                return

    def try_start(self, order: int, roots: Roots) -> Design | None:
        """Refine one more start briefly, and in full if it may beat the order's leader."""
        problem = self._problems.get(order) or target_problem(self._spec, order)
        found = refine(problem, self._cascade(problem, roots), rounds=1, iterations=25)
        if order in self._elite and found.merit < self._elite[order][0].merit - 1e-3:
            self._elite[order] = _survivors(problem, [found])
            return next(self._finish(order, self._elite[order][0]), None)
        return next(self._designs(found.cascade), None)

    def _search(self, order: int, known: list[Design], thorough: bool) -> list[Solution]:
        spec, problem = self._spec, self._problems[order]
        counts = free_roots(spec, order)
        fitted = linear_fit(problem, *counts)
        solutions = [] if fitted is None else [refine(problem, fitted, rounds=4)]
        nearby = [free_roots_of(design.filter, spec) for design in known if design.order == order]
        lower = [s.cascade.roots() for n in (order - 1, order - 2) for s in self._elite.get(n, [])]
        nearby += [solution.cascade.roots() for solution in self._elite.get(order, [])]
        pool = [roots for base in nearby + lower for roots in starts.extended(base, spec, counts)]

        def attempt(candidates: Iterable[Roots]) -> list[Solution]:
            cascades = (self._cascade(problem, roots) for roots in candidates)
            return [refine(problem, cascade, 1, iterations=25) for cascade in cascades]

        if fitted is not None and self._limits_are_idle(problem, fitted, solutions[0]):
            # The fit has then found the optimum's basin; the other starts only check it.
            pool.sort(key=lambda roots: assess(problem, self._cascade(problem, roots)).merit)
            return _survivors(problem, solutions + attempt(pool[:3]))[:1]

        # Seeded by the order alone, so that the result does not hang on the user's seed.
        rng = np.random.default_rng(order)
        minds_phase = spec.max_phase_error is not None
        if minds_phase:
            pool += [roots for base in lower for roots in starts.delayed(base, spec, counts)]
            pool += starts.linear_phase(spec, counts)
            pool += [] if fitted is None else starts.mirrored(fitted.roots())
        if thorough or not pool:
            pool += starts.low_pass_family(spec, counts)
            pool += [starts.scattered(spec, counts, rng) for _ in range(_RANDOM_STARTS)]
        elite = _survivors(problem, solutions + attempt(pool))

        # A second generation: the leaders with their zeros mirrored, or shaken.
        bases = [solution.cascade.roots() for solution in elite[:2]]
        pool = [roots for base in bases for roots in starts.mirrored(base)] if minds_phase else []
        pool += [starts.shaken(bases[0], rng).roots() for _ in range(4 if thorough else 0)]
        return _distinct(elite + _survivors(problem, attempt(pool)))[:2]

    def _bought_its_way_out(self, order: int) -> bool:
        """Return whether the leader misses a limit that a higher price may well make it meet."""
        excess = self._elite[order][0].excess
        met_below = order - 1 in self._elite and self._elite[order - 1][0].excess <= _MET
        return excess > _MET and (met_below or excess < 0.1)

    def _limits_are_idle(self, problem: Problem, fitted: Cascade, refined: Solution) -> bool:
        """Return whether the fit, which ignores the limits, meets them all the same."""
        inside = np.abs(fitted.roots()[1]).max(initial=0) <= radius_limit(self._spec)
        start = assess(problem, fitted)
        return bool(inside and start.excess == 0 and refined.excess == 0)

    def _cascade(self, problem: Problem, roots: Roots) -> Cascade:
        poles = within_radius(roots[1], radius_limit(self._spec))
        # A zero outside the circle only adds delay, unless it is there to straighten the phase.
        zeros = roots[0] if problem.max_phase else within_radius(roots[0], 1)
        return with_fitted_gain(problem, zeros, poles)

    def _finish(self, order: int, leader: Solution) -> Iterator[Design]:
        """Polish on a finer grid, tightening each limit by what the exact scores show it misses."""
        limits = [limit for limit in target_of(self._spec).limits if limit.score != "pole_radius"]
        margins = {limit.score: 1e-7 for limit in limits}
        cascade = leader.cascade
        for _ in range(5):
            problem = target_problem(self._spec, order, density=4, margins=margins)
            problem = replace(problem, penalty=self._problems[order].penalty)
            solution = refine(problem, cascade, rounds=4, tolerance=1e-7)
            cascade = solution.cascade
            exact = next(self._designs(cascade, solve_gain=False), None)
            if exact is None or solution.excess > 1e-2:
                break
            missed = {lim.score: lim.excess(measured(exact)[lim.score]) for lim in limits}
            if max(missed.values(), default=0) <= 0:
                break
            for name, excess in missed.items():
                margins[name] += 1.1 * excess + 1e-7 if 0 < excess < math.inf else 0
        yield from self._designs(cascade)

    def _designs(self, cascade: Cascade, solve_gain: bool = True) -> Iterator[Design]:
        """Yield the cascade's design, unless double precision cannot hold it."""
        with suppress(InputError, OverflowError):
            yield rational_design(cascade_filter(cascade, self._spec), self._spec, solve_gain)


def _survivors(problem: Problem, solutions: list[Solution]) -> list[Solution]:
    """Refine ever fewer of the solutions ever further; return the last few, best first."""
    for count, rounds, iterations in _STAGES:
        # A run that was cut short has often just overstepped a limit, so that counts for less.
        kept = sorted(_distinct(solutions), key=lambda s: math.log(s.error) + _LENIENT * s.excess)
        kept = [*_distinct(solutions)[:1], *kept][: count + 1]
        solutions = [
            refine(problem, s.cascade, rounds, iterations=iterations) for s in _distinct(kept)
        ]
    return _distinct(solutions)


def _distinct(solutions: list[Solution]) -> list[Solution]:
    """Return the solutions from best to worst, less those that repeat the one before."""
    ranked = sorted(solutions, key=lambda solution: solution.merit)
    pairs = pairwise(ranked)
    return ranked[:1] + [worse for better, worse in pairs if worse.merit - better.merit > 1e-3]
