"""The parameters of a search's trials.

Every trial holds all of them, even those that its family ignores: CMA-ES, Gaussian processes and
other joint samplers draw only the parameters that all finished trials share.
"""

import math
from typing import Any

from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

from fbt_opt.designs.design import Design
from fbt_opt.families import TRANSFORMS
from fbt_opt.search.scan import D_RANGE
from fbt_opt.solve import starts

Space = dict[str, Any]

# A sampled multiplier is this many times 2/d, its value in theory.
_MULTIPLIER_SCALE = (0.25, 4.0)


def search_space(
    families: tuple[str, ...], least_order: int, max_order: int, sample_multiplier: bool
) -> Space:
    """Return the distribution of each parameter that one of `families` uses."""
    space: Space = {"family": CategoricalDistribution(families)}
    if any(name in TRANSFORMS for name in families):
        space["I"] = IntDistribution(0, max_order // least_order)
        space["N"] = IntDistribution(1, max_order // least_order)
        space["d"] = FloatDistribution(*D_RANGE, log=True)
        if sample_multiplier:
            space["multiplier_scale"] = FloatDistribution(*_MULTIPLIER_SCALE, log=True)
    if "rational" in families:
        space["order"] = IntDistribution(least_order, max_order)
        space["cutoff"] = FloatDistribution(*starts.CUTOFFS, log=True)
        space["damping"] = FloatDistribution(*starts.DAMPINGS, log=True)
        space["notches"] = IntDistribution(0, max_order)
    return space


def params_of(design: Design, space: Space) -> dict[str, Any]:
    """Return the point of `space` for a design that no sampler drew; mid-range where it is free."""
    known = {**design.params, "order": design.order}
    if design.family in TRANSFORMS:
        known["multiplier_scale"] = known["multiplier"] * known["d"] / 2
    params: dict[str, Any] = {"family": design.family}
    for name, span in space.items():
        if name != "family":
            params[name] = min(max(known.get(name, _middle(span)), span.low), span.high)
    return params


def _middle(span: IntDistribution | FloatDistribution) -> float:
    if isinstance(span, IntDistribution):
        return (span.low + span.high) // 2
    return math.sqrt(span.low * span.high)
