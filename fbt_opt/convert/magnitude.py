"""The `magnitude` method: the minimax fit in dB at each order, with its lower bound."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from fbt_opt.convert.designs import conversion_design
from fbt_opt.model.design import Design
from fbt_opt.model.errors import InputError, PrecisionError
from fbt_opt.model.filter import Filter, pole_radius, scaled
from fbt_opt.objective.decibels import hides_gain
from fbt_opt.objective.response import Response
from fbt_opt.objective.scores import error_score
from fbt_opt.search.progress import tracked
from fbt_opt.search.rational import with_bound
from fbt_opt.search.verdict import cheapest_note, tolerance_failure
from fbt_opt.solve.ladder import GOOD_ENOUGH_DB, Ladder
from fbt_opt.targets.analog import AnalogTarget

MAX_ORDER = 32

# Errors below this are rounding. Among such copies bilinear is kept, for its phase.
_EXACT = 1e-10
# The search gives up after this many orders in a row that gain nothing.
_MOST_IDLE_ORDERS = 3


def magnitude_design(target: AnalogTarget, max_order: int, tolerance: float | None) -> Design:
    """Return the copy with the least error from the analog order to `max_order`.

    With `tolerance`, return the copy of the lowest order that reaches it, below the analog order
    too. Bilinear takes part, so the result is never worse than that.
    """
    ladder = Ladder(target)
    first = max(target.spec.analog.order, 1) if tolerance is None else target.least_order
    best = None
    for best in _improvements(ladder, target, range(first, max(first, max_order) + 1)):
        if best[0] <= (tolerance or GOOD_ENOUGH_DB):
            break
    if best is None:
        raise PrecisionError(
            "double precision cannot hold a stable copy of this filter at this `fs`"
        )
    error, filt = best
    design = with_bound(conversion_design(filt, target, "magnitude", {}), ladder)
    if tolerance is None:
        return design
    if error > tolerance:
        higher = _improvements(ladder, target, range(max_order + 1, MAX_ORDER + 1))
        serving = next((found.order for reached, found in higher if reached <= tolerance), None)
        raise tolerance_failure(ladder, design, max_order, tolerance, serving)
    return replace(design, notes=(*design.notes, cheapest_note(ladder, design.order, tolerance)))


def _improvements(
    ladder: Ladder, target: AnalogTarget, orders: range
) -> Iterator[tuple[float, Filter]]:
    """Yield the error and the filter of each order that beats all below it."""
    least, idle = math.inf, 0
    for order in tracked(orders, "Solving each order"):
        candidates = []
        if order == max(target.spec.analog.order, 1) and len(target.zeros) <= len(target.poles):
            with suppress(InputError):
                candidates.append(target.baseline())
        with suppress(InputError):
            if (found := ladder.solve(order)) is not None and _is_safe(found, target):
                candidates.append(scaled(found, 1, target.fs))
        scored = [(error_score(filt, target), filt) for filt in candidates]
        best = min(scored, key=lambda entry: max(entry[0], _EXACT), default=None)
        if best is not None and best[0] < least:
            least, idle = best[0], 0
            yield best
        elif order > target.spec.analog.order and (idle := idle + 1) == _MOST_IDLE_ORDERS:
            return


def _is_safe(filt: Filter, target: AnalogTarget) -> bool:
    """Return whether the filter is stable once rounded, and hides no large gain above the band."""
    radius = pole_radius(filt, target.spec.integrators)
    if radius > 1 or (radius == 1 and not len(target.resonances)):
        return False
    return not hides_gain(Response.of(filt), target)
