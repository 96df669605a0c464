"""From the designs of a search to its answer and its front, or to why there is none."""

import dataclasses
from typing import Any

from fbt_opt.designs.design import Design, noted
from fbt_opt.designs.scored_filter import error_of
from fbt_opt.model.errors import NoDesignError
from fbt_opt.objective.bound_gap import gap_notes
from fbt_opt.objective.lag import lag_notes
from fbt_opt.objective.limits import outcome_notes, worst_violation
from fbt_opt.quantize.word_length import no_quantized_design, quantized, quantized_tolerance_failure
from fbt_opt.search.best_so_far import BestSoFar
from fbt_opt.search.diagnosis import cheapest_note, limits_failure, serving_order, tolerance_failure
from fbt_opt.search.pareto import bits_front, trade_off, unbeaten
from fbt_opt.search.rational import with_bound
from fbt_opt.search.search import MAX_ORDER, Plan, Search
from fbt_opt.solve.continuation import Ladder


def outcome(
    search: Search, plan: Plan, cost: str | None, bits: int | None
) -> tuple[BestSoFar, list[Design]]:
    """Return the designs that may be delivered, and their front against order and `cost`."""
    best_so_far = search.best_so_far
    winners = [design for _, design in best_so_far.winners()]
    if bits is None or not winners:
        plain = [design for _, design in best_so_far.front()]
        return best_so_far, trade_off(plan, cost, winners) if cost and winners else plain

    starts = [design for design in winners if design.family == "rational"] or winners
    if cost not in (None, "fraction_bits"):
        starts = trade_off(plan, str(cost), starts)
    starts = [
        dataclasses.replace(design, family="rational", params=_delay_of(design))
        for design in starts
    ]
    if cost == "fraction_bits":
        pool = bits_front(starts, bits)
    else:
        pool = [on_grid for design in starts if (on_grid := quantized(design, bits))]
    if not pool:
        raise no_quantized_design(bits, starts[-1])
    best_so_far = BestSoFar(plan.target)
    for design in pool:
        best_so_far.enter(design)
    return best_so_far, unbeaten(pool, cost) if cost else [
        design for _, design in best_so_far.front()
    ]


def _delay_of(design: Design) -> dict[str, Any]:
    return {name: value for name, value in design.params.items() if name == "delay"}


def choose(best_so_far: BestSoFar, ladder: Ladder, plan: Plan, tolerance: float | None) -> Design:
    """Return the answer with its bound and its notes, or say why there is none."""
    front, max_order = best_so_far.front(), plan.max_order
    first_untried = max_order + 1 if "rational" in plan.families else plan.target.least_order
    untried = range(first_untried, MAX_ORDER + 1)
    if not front:
        nearest = best_so_far.nearest()
        if nearest is None or worst_violation(nearest, plan.target) == 0:
            score = plan.target.metric if plan.objective is None else "objective"
            raise NoDesignError(
                f"no design up to order {max_order} is stable with a finite {score}"
            )
        raise limits_failure(ladder, nearest, max_order, untried)

    value, best = front[-1]
    notes = []
    if tolerance is not None and value <= tolerance:
        best = next(design for reached, design in front if reached <= tolerance)
        if plan.objective is None:
            notes.append(cheapest_note(ladder, best.order, tolerance))
    elif tolerance is not None and "fraction_bits" in best.params:
        raise quantized_tolerance_failure(best, max_order, tolerance)
    elif tolerance is not None and plan.objective is None:
        serving = serving_order(ladder, untried, lambda design: error_of(design) <= tolerance)
        raise tolerance_failure(ladder, with_bound(best, ladder), max_order, tolerance, serving)
    elif tolerance is not None:
        raise NoDesignError(
            f"no design up to order {max_order} reaches the tolerance {tolerance:g}. "
            f"The nearest is {best.family} of order {best.order}, at {value:.6g}. "
            "Raise `max_order` or `tolerance`",
            best,
        )
    best = with_bound(best, ladder)
    notes += [*outcome_notes(best, plan.target), *lag_notes(best)]
    if plan.objective is None:
        notes += gap_notes(best)
    return noted(best, notes)
