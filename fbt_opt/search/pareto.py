"""Pareto fronts of error against order and one more cost."""

import dataclasses

import numpy as np

from fbt_opt.model.design import Design
from fbt_opt.objective.limits import in_band_noise
from fbt_opt.search.progress import tracked
from fbt_opt.search.search import Plan, Search

# The score that each kind of front trades error against; each has a limit called "max_" + score.
COSTS = {"order": None, "noise-gain": "noise_gain", "phase-error": "phase_error", "delay": "delay"}

_LEVELS = 7
# The ratio of the loosest limit to the tightest.
_SPANS = {"phase_error": 100, "delay": 8}
_DISTINCT = 1e-3


def trade_off(plan: Plan, score: str, winners: list[Design]) -> list[Design]:
    """Search again under ever tighter limits on `score`; return the designs that none beats."""
    spec = plan.spec
    best = min(winners, key=lambda design: design.scores[str(spec.metric)])
    loosest = abs(best.scores[score])
    if score == "noise_gain":
        # An ideal filter that passes nothing above the band; less noise must cost signal.
        ideal = in_band_noise(plan.target)
        tightest = min(0.9 * ideal, 0.8 * loosest)
    else:
        loosest = max(loosest, 1e-6)
        tightest = loosest / _SPANS[score]
    if score == "noise_gain" and "rational" in plan.families:
        # The solver's optimum is at least as good as any design of the transform of its order.
        plan = dataclasses.replace(plan, families=("rational",))
    pool, latest = list(winners), winners
    for level in tracked(
        list(np.geomspace(loosest, tightest, _LEVELS + 1)[1:]), "Tracing the front"
    ):
        limited = dataclasses.replace(spec, **{f"max_{score}": float(f"{level:.3g}")})  # type: ignore[arg-type]
        search = Search(dataclasses.replace(plan, spec=limited))
        for _, design in search.warm_start(latest):
            search.contest.enter(design)
        pool += [design for _, design in search.contest.winners()]
        latest = search.contest.leaders()

    front: list[Design] = []
    metric = str(spec.metric)
    for design in sorted(pool, key=lambda d: (d.order, abs(d.scores[score]), d.scores[metric])):
        if not any(
            all(
                abs(kept.scores[name]) <= abs(design.scores[name]) * (1 + _DISTINCT)
                for name in (score, metric)
            )
            for kept in front
        ):
            front.append(design)
    return front
