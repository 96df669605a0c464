"""The rational family in a search: the solver's filters as scored designs, and their bounds."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from fbt_opt.designs.design import Design
from fbt_opt.designs.scored_filter import error_of
from fbt_opt.model.errors import InputError
from fbt_opt.model.filter import Filter, scaled
from fbt_opt.objective.limits import choose_gain, full_scale, worst_violation
from fbt_opt.objective.response import Response
from fbt_opt.objective.scoring import scored_design
from fbt_opt.progress import tracked
from fbt_opt.solve.continuation import Ladder
from fbt_opt.targets.target import Target

# A relative error this small is rounding: a higher order has nothing left to gain.
_ROUNDING = 1e-14


def rational_designs(ladder: Ladder, max_order: int, known: Iterable[Design]) -> Iterator[Design]:
    """Yield the best design of each order. `known` designs are starts for a local search."""
    target, starts, has_answer = ladder.target, [design.filter for design in known], False
    for order in tracked(range(target.least_order, max_order + 1), "Solving each order"):
        filt = ladder.solve(order, starts, insist=order == max_order and not has_answer)
        if (design := rational_design(filt, target)) is None:
            continue
        yield design
        if worst_violation(design, target) == 0:
            has_answer = True
            if error_of(design) < _ROUNDING * full_scale(target):
                return


def rational_design(filt: Filter | None, target: Target, solve_gain: bool = True) -> Design | None:
    """Score a filter stated at T = 1, by default with the best gain that the limits allow.

    Return None if double precision cannot hold it.
    """
    if filt is None:
        return None
    try:
        gain = choose_gain(Response.of(filt), target, capped=True) if solve_gain else None
        delivered = scaled(filt, (gain or 1.0) * target.unit_gain, target.fs)
        return scored_design(delivered, target, "rational")
    except (InputError, OverflowError):
        return None


def with_bound(design: Design, ladder: Ladder, order: int | None = None) -> Design:
    """Return a design that meets the limits, with any proved bound for `order` or for its own."""
    bound = ladder.lower_bound(order or design.order)
    # At the level of rounding, a score is less exact than the bound.
    return replace(design, lower_bound=bound if bound and bound <= error_of(design) else None)
