"""From a family and its parameters to a scored Design, with the best multiplier."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fbt_opt.designs.design import Design
from fbt_opt.families.building import BuildError, built_filter
from fbt_opt.families.family import Family
from fbt_opt.families.parameters import Params
from fbt_opt.families.transform import Transform
from fbt_opt.model.errors import PrecisionError
from fbt_opt.model.filter import Filter, raised, reflect_poles, scaled
from fbt_opt.model.scores import Trait
from fbt_opt.objective.gain import choose_gain
from fbt_opt.objective.metrics import METRICS
from fbt_opt.objective.precise import PreciseScores
from fbt_opt.objective.response import Response
from fbt_opt.objective.scoring import check_rounding, scored_design
from fbt_opt.targets.target import Target

# Where in the band a filter's sign is read.
_SHARES = (np.arange(8) + 0.5) / 8


class Shape(NamedTuple):
    """A family's design but for its gain, which is the multiplier to the `power`.

    `raw` is the filter before reflection.
    """

    filter: Filter
    raw: Filter
    power: int

    def at(self, multiplier: float, target: Target) -> Filter:
        """Return the filter that is delivered."""
        return scaled(self.filter, multiplier**self.power * target.unit_gain, target.fs)

    def multiplier_for(self, gain: float) -> float:
        """Return the multiplier that gives this gain."""
        return math.copysign(abs(gain) ** (1 / self.power), gain)


def shape_of(family: Family, params: Params, target: Target) -> Shape:
    """Build the family's filter. A differentiator is raised to the target's power.

    A user's poles stay where they are. Those of the transform, or of an inverse, are reflected.
    """
    built, is_transform = built_filter(family, params), isinstance(family, Transform)
    is_differentiator = built.zeros.count(1) == 1 and Trait.DC_ROOTS in target.traits
    power = target.power_of_F if is_transform or is_differentiator else 1
    if power < 0 and (delay := len(built.poles) - len(built.zeros)):
        # The inverse of a delay would look ahead.
        built = Filter([*built.zeros, *[0] * delay], built.poles, built.gain)
    raw = raised(built, power)
    return Shape(reflect_poles(raw) if is_transform or power < 0 else raw, raw, power)


def family_design(
    family: Family, params: Params, multiplier: float | None, target: Target, capped: bool = False
) -> Design:
    """Build one design. A `multiplier` that nobody has fixed comes from `choose_gain`."""
    with failures_named(family, params):
        return shape_design(
            family, params, shape_of(family, params, target), multiplier, target, capped
        )


def shape_design(
    family: Family,
    params: Params,
    shape: Shape,
    multiplier: float | None,
    target: Target,
    capped: bool = False,
) -> Design:
    """Return `family_design` for a shape that has been built."""
    multiplier = multiplier or family.multiplier or _best_multiplier(shape, target, capped)
    filt = shape.at(multiplier, target)
    design = scored_design(
        filt, target, family.name, {**params, "multiplier": multiplier}, shape.raw
    )
    check_rounding(design, target)
    return design


@contextmanager
def failures_named(family: Family, params: Params) -> Iterator[None]:
    """Say which parameters gave no design."""

    def located(reason: str) -> str:
        values = ", ".join(f"{name}={value!r}" for name, value in params.items())
        return f"{family.name} with {values}: {reason}"

    try:
        yield
    except (BuildError, PrecisionError) as error:
        raise type(error)(located(error.marked)) from error.__cause__
    except ArithmeticError:
        raise PrecisionError(located("double precision cannot hold this design")) from None


def matching_sign(response: Response, target: Target) -> float:
    """Return the sign of the gain with which a filter follows the target, and not its negative."""
    if response.dc_order == target.dc_order:
        return response.sign
    # Without the target's roots at DC, the sign there says nothing. That in the band is what is
    # left of the phase once the delay is taken out.
    omega = target.low + (target.high - target.low) * _SHARES
    phase, delay = response.phase(omega) - target.phase(omega), target.delay
    if delay is None or not METRICS[target.metric].minds_phase:
        centred = omega - omega.mean()
        delay = -float(phase @ centred / (centred @ centred))
    return math.copysign(1, np.cos(phase + delay * omega).sum())


def _best_multiplier(shape: Shape, target: Target, capped: bool) -> float:
    """Return the one with the least error, or if every error is infinite, with a slope of 1."""
    filt, response = shape.filter, Response.of_roots(shape.filter)
    if (sign := matching_sign(response, target)) < 0:
        filt, response = scaled(filt, sign), replace(response, sign=-response.sign)
    gain = choose_gain(PreciseScores(filt, target, response), capped)
    if target.fixes_dc_gain and not (gain and math.isfinite(gain)):
        raise BuildError("it lacks the target's roots at z = 1, so no gain gives it a `unit_slope`")
    gain = gain or math.exp(-response.log_ratio(response.dc_order, np.zeros(1))[0])
    return shape.multiplier_for(sign * gain)
