"""Pareto fronts of error against order and one more cost."""

import dataclasses

import numpy as np

from fbt_opt.designs.design import Design
from fbt_opt.designs.scored_filter import error_of, figure_of
from fbt_opt.objective.limits import in_band_noise
from fbt_opt.progress import tracked
from fbt_opt.quantize.word_length import by_word_length
from fbt_opt.search.search import Plan, Search

# The score that each kind of front trades error against; each has a limit called "max_" + score,
# but for the word length, which is a parameter.
COSTS = {
    "order": None,
    "noise-gain": "noise_gain",
    "phase-error": "phase_error",
    "delay": "delay",
    "bits": "fraction_bits",
}

_LEVELS = 7
# The ratio of the loosest limit to the tightest.
_SPANS = {"phase_error": 100, "delay": 8}
_DISTINCT = 1e-3


def bits_front(designs: list[Design], most_bits: int) -> list[Design]:
    """Return the short designs near `designs` that none beats in order, word length and error."""
    lengths = range(1, most_bits + 1)
    pool = [on_grid for design in designs for on_grid in by_word_length(design, lengths) if on_grid]
    return unbeaten(pool, "fraction_bits")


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
    for limit in tracked(
        list(np.geomspace(loosest, tightest, _LEVELS + 1)[1:]), "Tracing the front"
    ):
        limited = dataclasses.replace(spec, **{f"max_{score}": float(f"{limit:.3g}")})  # type: ignore[arg-type]
        search = Search(dataclasses.replace(plan, spec=limited))
        for _, design in search.warm_start(latest):
            search.best_so_far.enter(design)
        pool += [design for _, design in search.best_so_far.winners()]
        latest = search.best_so_far.leaders()

    return unbeaten(pool, score)


def unbeaten(pool: list[Design], cost: str) -> list[Design]:
    """Return the designs that none beats in order, `cost` and error at once."""

    def place(design: Design) -> tuple[int, float, float]:
        return design.order, abs(figure_of(design, cost)), error_of(design)

    front: list[Design] = []
    for design in sorted(pool, key=place):
        bounds = np.multiply(place(design), 1 + _DISTINCT)
        if not any((place(kept) <= bounds).all() for kept in front):
            front.append(design)
    return front
