"""The parameters of a search's trials.

Every trial holds all of them, even those that its family ignores: CMA-ES, Gaussian processes and
other joint samplers draw only the parameters that all finished trials share.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

from fbt_opt.families import FIR, TRANSFORMS
from fbt_opt.families.family import Family
from fbt_opt.families.parameters import Choices, Parameter
from fbt_opt.families.transform import D_RANGE
from fbt_opt.model.taps import MAX_TAPS
from fbt_opt.solve import starts

Space = dict[str, Any]

# A sampled multiplier is this many times its usual value, which for the transform is 2/d.
_MULTIPLIER_SCALE = (0.25, 4.0)


def search_space(
    families: tuple[str, ...], least_order: int, max_order: int, sample_multiplier: bool
) -> Space:
    """Return the distribution of each parameter that a built-in one of `families` uses."""
    space: Space = {"family": CategoricalDistribution(families)}
    if any(name in TRANSFORMS for name in families):
        largest = max_order // least_order
        space |= transform_space((0, largest), (1, largest), D_RANGE, None)
    if sample_multiplier and set(families) - {"rational", FIR}:
        space["multiplier_scale"] = FloatDistribution(*_MULTIPLIER_SCALE, log=True)
    if "rational" in families:
        space["order"] = IntDistribution(least_order, max_order)
        space["cutoff"] = FloatDistribution(*starts.CUTOFFS, log=True)
        space["damping"] = FloatDistribution(*starts.DAMPINGS, log=True)
        space["notches"] = IntDistribution(0, max_order)
    if FIR in families:
        space["taps"] = IntDistribution(2, MAX_TAPS)
    return space


def own_keys(families: Sequence[Family], space: Space) -> dict[str, dict[str, str]]:
    """Return each parameter's name in the study: its own, or FAMILY.NAME if that is not unique."""
    uses = Counter([*space, *(name for family in families for name in family.params)])
    return {
        x.name: {name: name if uses[name] == 1 else f"{x.name}.{name}" for name in x.params}
        for x in families
    }


def distribution_of(parameter: Parameter) -> Any:
    """Return a parameter as Optuna's distribution."""
    if isinstance(parameter, Choices):
        return CategoricalDistribution(parameter.values)
    kind: Any = IntDistribution if parameter.is_whole else FloatDistribution
    return kind(parameter.low, parameter.high, log=parameter.log, step=parameter.step)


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
    params: dict[str, Any] = {}
    for name, span in space.items():
        value = family if name == "family" else known.get(name, _middle(span))
        is_choice = isinstance(span, CategoricalDistribution)
        params[name] = value if is_choice else min(max(value, span.low), span.high)
    return params


def _middle(span: Any) -> Any:
    if isinstance(span, CategoricalDistribution):
        return span.choices[0]
    if span.step is not None:
        return span.low + (span.high - span.low) // span.step // 2 * span.step
    return math.sqrt(span.low * span.high) if span.log else (span.low + span.high) / 2
