"""From the designs of a search to its answer and its front, or to why there is none."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from optuna.samplers import BaseSampler
from optuna.storages import BaseStorage

from fbt_opt.designs.design import Design, noted
from fbt_opt.model.errors import InputError, NoDesignError
from fbt_opt.model.limits import LIMITS
from fbt_opt.model.spec import Spec
from fbt_opt.objective.bound_gap import gap_notes
from fbt_opt.objective.constraints import outcome_notes, worst_violation
from fbt_opt.objective.lag import lag_notes
from fbt_opt.objective.scoring import paper_design
from fbt_opt.quantize.word_length import (
    by_word_length,
    no_quantized_design,
    quantized_tolerance_failure,
)
from fbt_opt.search.best_so_far import BestSoFar
from fbt_opt.search.diagnosis import (
    limits_failure,
    lowest_feasible_order,
    lowest_order_note,
    tolerance_failure,
)
from fbt_opt.search.pareto import trade_off, unbeaten
from fbt_opt.search.request import Request
from fbt_opt.search.result import SearchResult
from fbt_opt.search.search import MAX_ORDER, Plan, Search
from fbt_opt.search.study import trials_frame
from fbt_opt.solve.continuation import Bounds, lower_bounds, optima, with_bound
from fbt_opt.solve.optimum import Optimum
from fbt_opt.targets import target_of


def search_result(
    request: Request, storage: BaseStorage, sampler: BaseSampler | None
) -> SearchResult:
    """Run the search, and return its answer, its designs and its front, each with its bound."""
    plan, search = request.plan, Search(request.plan)
    study = search.run(storage, sampler, request.seed, request.trials)
    found, front = _deliverable(search.best_so_far, plan, request.cost, request.bits)
    bounds = lower_bounds(plan.target, search.optima)
    best = _chosen(found, plan, request.tolerance, search.optima, bounds)
    paper, is_comparable = _paper_beside(plan)
    return SearchResult(
        best=best,
        designs=tuple(with_bound(design, bounds(design.order)) for _, design in found.winners()),
        front=tuple(with_bound(design, bounds(design.order)) for design in front),
        paper=paper,
        trials=trials_frame(study),
        study=study,
        paper_is_comparable=is_comparable,
    )


def _paper_beside(plan: Plan) -> tuple[Design, bool]:
    """Return Pei and Hsu's design, and whether it could have entered the search."""
    try:
        paper = paper_design(plan.target)
    except InputError:
        # Where the transform cannot make the target, the paper has only its differentiator.
        return paper_design(target_of(Spec(fs=plan.spec.fs))), False
    return paper, plan.objective is None and worst_violation(paper, plan.target) == 0


def _deliverable(
    found: BestSoFar, plan: Plan, cost: str | None, bits: int | None
) -> tuple[BestSoFar, list[Design]]:
    """Return the designs that may be delivered, and their front against order and `cost`."""
    pool = [design for _, design in found.winners()]
    if not pool:
        return found, []
    if bits is not None:
        # Only free roots can make up for the rounding of one another.
        pool = [design for design in pool if design.family == "rational"] or pool
    if cost in LIMITS:
        pool = trade_off(plan, cost, pool)
    if bits is not None:
        pool = _quantized(pool, bits, every_length=cost == "fraction_bits")
        found = BestSoFar(plan.target)
        for design in pool:
            found.enter(design)
    return found, unbeaten(pool, cost) if cost else [design for _, design in found.front()]


def _quantized(designs: list[Design], bits: int, every_length: bool) -> list[Design]:
    """Return each design with `bits` fraction bits, or the best of all lengths up to that."""
    # A quantised design of the transform no longer has its form.
    starts = [replace(x, family="rational", params=_delay_of(x)) for x in designs]
    pool: list[Design] = []
    for start in starts:
        by_length = list(by_word_length(start, range(1, bits + 1)))
        pool += filter(None, by_length if every_length else by_length[-1:])
    if not pool:
        raise no_quantized_design(bits, starts[-1])
    return unbeaten(pool, "fraction_bits") if every_length else pool


def _delay_of(design: Design) -> dict[str, Any]:
    return {name: value for name, value in design.params.items() if name == "delay"}


def _chosen(
    found: BestSoFar,
    plan: Plan,
    tolerance: float | None,
    solved: Sequence[Optimum],
    bounds: Bounds,
) -> Design:
    """Return the answer with its bound and its notes, or raise why there is none.

    `solved` are the search's rational optima, from which higher orders are tried for that error.
    """
    target, max_order, front = plan.target, plan.max_order, found.front()
    first_untried = max_order + 1 if "rational" in plan.families else target.least_order
    label = "Looking for an order that would serve"
    untried = optima(target, range(first_untried, MAX_ORDER + 1), solved, label=label)
    if not front:
        nearest = found.nearest()
        if nearest is None or worst_violation(nearest, target) == 0:
            score = target.metric if plan.objective is None else "objective"
            raise NoDesignError(
                f"no design up to order {max_order} is stable with a finite {score}"
            )
        raise limits_failure(nearest, bounds, max_order, untried)

    value, best = front[-1]
    notes = []
    if tolerance is not None:
        if value > tolerance:
            raise _tolerance_missed(best, value, plan, tolerance, untried, bounds)
        best = next(design for reached, design in front if reached <= tolerance)
        if plan.objective is None:
            notes.append(lowest_order_note(target, bounds, best.order, tolerance))
    best = with_bound(best, bounds(best.order))
    notes += [*outcome_notes(best, target), *lag_notes(best)]
    if plan.objective is None:
        notes += gap_notes(best)
    return noted(best, notes)


def _tolerance_missed(
    best: Design,
    value: float,
    plan: Plan,
    tolerance: float,
    untried: Iterable[Optimum],
    bounds: Bounds,
) -> NoDesignError:
    if "fraction_bits" in best.params:
        return quantized_tolerance_failure(best, plan.max_order, tolerance)
    if plan.objective is None:
        best = with_bound(best, bounds(best.order))
        order = lowest_feasible_order(untried, tolerance)
        return tolerance_failure(best, bounds, plan.max_order, tolerance, order)
    return NoDesignError(
        f"no design up to order {plan.max_order} reaches the tolerance {tolerance:g}. "
        f"The nearest is {best.family} of order {best.order}, at {value:.6g}. "
        "Raise `max_order` or `tolerance`",
        best,
    )
