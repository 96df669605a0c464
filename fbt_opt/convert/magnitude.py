"""The `magnitude` method: the map and a linear fit as starts, polished by the solver."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from fbt_opt.convert.fixed_part import SplitTarget
from fbt_opt.convert.magnitude_map import tuned_map
from fbt_opt.families.bilinear import bilinear_filter
from fbt_opt.model.errors import InputError, PrecisionError
from fbt_opt.model.filter import Filter, pole_radius
from fbt_opt.objective.decibels import hides_gain, largest_error
from fbt_opt.objective.response import Response
from fbt_opt.search.linear_fit import linear_fit, with_fitted_gain
from fbt_opt.search.solver import Solution, refine
from fbt_opt.targets.analog import AnalogTarget

MAX_ORDER = 32

# In dB: one part in ten million, which no higher order is worth its multiplies to improve.
GOOD_ENOUGH = 1e-6
_LARGEST_MULTIPLE = 3


def magnitude_filter(target: AnalogTarget, max_order: int) -> Filter:
    """Return the filter with the least dB error of any order from the analog one's to `max_order`.

    Each order's search is the same whatever `max_order` is, and bilinear takes part, so the result
    is never worse than bilinear or than that for a lower `max_order`.
    """
    split = SplitTarget(target)
    best: tuple[float, Filter | None] = (math.inf, None)
    with suppress(InputError):
        plain = bilinear_filter(target.spec)
        if len(target.zeros) <= len(target.poles):
            best = (largest_error(Response.of(plain), target), plain)
    below: Solution | None = None
    for order in range(max(target.spec.analog.order, 1), max_order + 1):
        if best[0] < GOOD_ENOUGH and (below is not None or best[0] < 1e-10):
            break
        solutions = _solve(split, order, below)
        below = solutions[0] if solutions else None
        for filt, response in _safe_filters(split, solutions):
            error = largest_error(response, target)
            if error < best[0]:
                best = (error, filt)
    if best[1] is None:
        raise PrecisionError("double precision cannot hold a stable copy of this filter at this fs")
    return best[1]


def _solve(split: SplitTarget, order: int, below: Solution | None) -> list[Solution]:
    """Return the polished solutions of one order, best first."""
    problem = split.problem(order)
    starts = [linear_fit(problem, *split.free_roots(order))]
    multiple, remainder = divmod(order, max(split.target.spec.analog.order, 1))
    if not remainder and multiple <= _LARGEST_MULTIPLE:
        mapped = tuned_map(split, problem, multiple)
        # All-pass pairs are not mapped, so their share of a higher order is spare.
        spare = [0.0] * (len(split.all_pass) * (multiple - 1))
        starts.append(
            mapped and with_fitted_gain(problem, *(np.append(r, spare) for r in mapped.roots()))
        )
    solutions = [refine(problem, start, rounds=2) for start in starts if start is not None]

    if below is not None and min([math.inf, *(s.merit for s in solutions)]) > below.merit - 0.7:
        zeros, poles = below.cascade.roots()
        for place in (-0.6, 0.2):
            start = with_fitted_gain(
                problem, np.append(zeros, place), np.append(poles, place + 1e-4)
            )
            solutions.append(
                refine(problem, start.at(np.append(below.cascade.x[0], start.x[1:])), 2)
            )
    solutions = sorted((s for s in solutions if math.isfinite(s.merit)), key=lambda s: s.merit)
    if solutions:
        polished = refine(problem, solutions[0].cascade, rounds=5, tolerance=2e-3)
        solutions.insert(0, refine(split.problem(order, density=2), polished.cascade, 1, 2e-3))
    return solutions


def _safe_filters(
    split: SplitTarget, solutions: list[Solution]
) -> Iterator[tuple[Filter, Response]]:
    """Yield the filters that are stable once rounded, and hide no large gain above the band."""
    target = split.target
    for solution in solutions:
        try:
            filt = split.filter(solution.cascade)
            response = Response.of(filt)
        except (InputError, OverflowError):
            continue
        radius = pole_radius(filt, target.spec.integrators)
        if radius > 1 or (radius == 1 and not len(target.resonances)):
            continue
        if not hides_gain(response, target):
            yield filt, response
