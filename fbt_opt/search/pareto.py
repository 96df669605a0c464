"""Pareto fronts of error against size and one more cost."""

import dataclasses
from typing import Any

import numpy as np

from fbt_opt.designs.design import Design
from fbt_opt.designs.scored_filter import error_of, figure_of
from fbt_opt.designs.size import Size
from fbt_opt.families import TRANSFORMS
from fbt_opt.model.limits import LIMITS, Imposed
from fbt_opt.progress import tracked
from fbt_opt.search.plan import Plan
from fbt_opt.search.search import Search

_STEPS = 7
_DISTINCT = 1e-3


def trade_off(plan: Plan, score: str, winners: list[Design]) -> list[Design]:
    """Search again under ever tighter limits on `score`; return the designs that none beats."""
    limit, loosest = LIMITS[score], abs(min(winners, key=error_of).scores[score])
    assert limit.keyword and limit.front_span
    if not limit.caps_gain:
        # The best design's phase may be exactly linear.
        loosest = max(loosest, 1e-6)
    tightest = loosest / limit.front_span
    if limit.imposed is Imposed.BY_NOISE_POWER:
        # An ideal filter passes nothing above the band. The front goes a little below its noise.
        tightest = min(tightest, 0.9 * plan.target.in_band_noise_gain())
        if "rational" in plan.families:
            # The solver's optimum is then as good as any design of the transform of its order.
            plan = dataclasses.replace(
                plan, families=tuple(x for x in plan.families if x not in TRANSFORMS)
            )
    pool, latest = list(winners), winners
    values = np.geomspace(loosest, tightest, _STEPS + 1)[1:].tolist()
    for value in tracked(values, "Tracing the front"):
        tightened: dict[str, Any] = {limit.keyword: float(f"{value:.3g}")}
        search = Search(dataclasses.replace(plan, spec=dataclasses.replace(plan.spec, **tightened)))
        search.warm_start(latest)
        pool += [design for _, design in search.best_so_far.winners()]
        latest = search.best_so_far.leaders()
    return unbeaten(pool, score)


def unbeaten(pool: list[Design], cost: str) -> list[Design]:
    """Return the designs that none beats in size, `cost` and error at once."""

    def place(design: Design) -> tuple[int, float, float]:
        return Size.for_spec(design.spec).of(design), abs(figure_of(design, cost)), error_of(design)

    front: list[Design] = []
    for design in sorted(pool, key=place):
        bounds = np.multiply(place(design), 1 + _DISTINCT)
        if not any((place(kept) <= bounds).all() for kept in front):
            front.append(design)
    return front
