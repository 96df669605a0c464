"""The rational optima that the designs of a user's family are measured against."""

from collections.abc import Sequence
from dataclasses import replace

from optuna.storages import InMemoryStorage

from fbt_opt.designs.design import Design
from fbt_opt.designs.size import Size
from fbt_opt.model.defaults import DEFAULT_TRIALS
from fbt_opt.search.plan import MAX_ORDER, Plan
from fbt_opt.search.search import Search


def optima_beside(plan: Plan, search: Search, designs: Sequence[Design]) -> dict[int, Design]:
    """Return the best rational design up to the size of each design, if any is the user's own.

    They are solved for if the search left them out. A custom objective has no such optimum.
    """
    size = plan.size
    if plan.objective is not None or not any(x.family in search.own_trials for x in designs):
        return {}
    sizes = {size.of(x) for x in designs if plan.target.least_order <= x.order <= MAX_ORDER}
    if sizes and "rational" not in plan.families:
        if size is Size.ORDER:
            search = Search(Plan(plan.spec, ("rational",), max(sizes)))
        else:
            spec = replace(plan.spec, max_multiplies=max(sizes))
            search = Search(Plan(spec, ("rational",), plan.rational_order))
        search.run(InMemoryStorage(), None, 0, DEFAULT_TRIALS)
    rational = [x for _, x in search.best_so_far.winners() if x.family == "rational"]
    # Each winner beats those before it, so the last that is small enough is the best.
    return {count: x for count in sorted(sizes) for x in rational if size.of(x) <= count}
