"""The parameters of a search's trials.

Every trial holds all of them, even those that its family ignores: CMA-ES, Gaussian processes and
other joint samplers draw only the parameters that all finished trials share.
"""

import math
from collections.abc import Mapping
from typing import Any

from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

from fbt_opt.families import FIR, TRANSFORMS
from fbt_opt.model.taps import MAX_TAPS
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
        largest, scales = max_order // least_order, _MULTIPLIER_SCALE if sample_multiplier else None
        space |= transform_space((0, largest), (1, largest), D_RANGE, scales)
    if "rational" in families:
        space["order"] = IntDistribution(least_order, max_order)
        space["cutoff"] = FloatDistribution(*starts.CUTOFFS, log=True)
        space["damping"] = FloatDistribution(*starts.DAMPINGS, log=True)
        space["notches"] = IntDistribution(0, max_order)
    if FIR in families:
        space["taps"] = IntDistribution(2, MAX_TAPS)
    return space


def transform_space(
    I: tuple[int, int],
    N: tuple[int, int],
    d: tuple[float, float],
    scale: tuple[float, float] | None,
) -> Space:
    """Return F's parameters, with these ranges. The multiplier is `scale`·2/d."""
    space = {
        "I": IntDistribution(*I),
        "N": IntDistribution(*N),
        "d": FloatDistribution(*d, log=True),
    }
    return space | ({"multiplier_scale": FloatDistribution(*scale, log=True)} if scale else {})


def params_of(family: str, known: Mapping[str, Any], space: Space) -> dict[str, Any]:
    """Return the point of `space` for a design that no sampler drew; mid-range where it is free."""
    if family in TRANSFORMS:
        known = {**known, "multiplier_scale": known["multiplier"] * known["d"] / 2}
    params: dict[str, Any] = {"family": family}
    for name, span in space.items():
        if name != "family":
            params[name] = min(max(known.get(name, _middle(span)), span.low), span.high)
    return params


def _middle(span: IntDistribution | FloatDistribution) -> float:
    if isinstance(span, IntDistribution):
        return (span.low + span.high) // 2
    return math.sqrt(span.low * span.high)
