"""Turning a filter into a scored Design, and checking that double precision holds it."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from fbt_opt.families.classic import CLASSICS
from fbt_opt.families.transform import Transform
from fbt_opt.model.arrays import EPS
from fbt_opt.model.design import Design
from fbt_opt.model.errors import PrecisionError
from fbt_opt.model.filter import Filter, pole_radius, raised, reflect_poles, scaled
from fbt_opt.model.notes import NOT_STABLE, OPPOSITE_SIGN
from fbt_opt.model.spec import Spec
from fbt_opt.objective.limits import choose_gain
from fbt_opt.objective.magnitude import MagnitudeCurve
from fbt_opt.objective.response import Response
from fbt_opt.objective.scores import score, without_leak

# Rounding a pole that is this near the circle moves E in its eighth digit.
_NEAREST_POLE = 1e-9


def scored_design(
    filt: Filter,
    spec: Spec,
    family: str,
    params: Mapping[str, Any] | None = None,
    raw: Filter | None = None,
) -> Design:
    """Score `filt`, which is in the units of `spec`. `raw` is the filter before reflection."""
    try:
        with np.errstate(over="raise"):
            scores = score(filt, spec)
    except ArithmeticError:
        raise PrecisionError("double precision cannot hold the scores of this filter") from None
    notes = filter_notes(filt, spec.integrators)
    if without_leak(filt, spec) is not filt:
        notes.append(
            "The coefficients just miss a root at z = 1, so the relative error next to DC has no "
            "useful bound. Slope, delay, phase error and settling are given as if they did not."
        )
    if scores["slope"] < 0:
        notes.append(OPPOSITE_SIGN)
    return Design(
        filter=filt,
        family=family,
        params=dict(params or {}),
        spec=spec,
        scores=scores,
        raw_stable=pole_radius(raw or filt, spec.integrators) < 1,
        notes=tuple(notes),
    )


def transform_design(
    family: Transform,
    I: int,
    d: float,
    N: int,
    multiplier: float | None,
    spec: Spec,
    capped: bool = False,
) -> Design:
    """Build one design of the transform. A missing `multiplier` comes from `choose_gain`."""
    try:
        raw = raised(family.filter(I, d, N), spec.power)
        shape = reflect_poles(raw)
        if multiplier is None:
            gain = choose_gain(Response.of_roots(shape), spec, capped)
            multiplier = 2 / d if gain is None else gain ** (1 / spec.power)
        filt = scaled(shape, multiplier**spec.power * spec.unit_gain, spec.fs)
        params = {"I": I, "d": d, "N": N, "multiplier": multiplier}
        design = scored_design(filt, spec, family.name, params, raw)
        check_rounding(design, spec)
    except PrecisionError as error:
        which = f"{family.name} with I={I}, d={d!r}, N={N}"
        raise PrecisionError(f"{which}: {error.marked}") from None
    return design


def classic_design(name: str, spec: Spec) -> Design:
    """Build a named differentiator, squared or inverted to suit the target."""
    raw = raised(CLASSICS[name](), spec.power)
    filt = scaled(reflect_poles(raw), spec.unit_gain, spec.fs)
    return scored_design(filt, spec, name, raw=raw)


def check_rounding(design: Design, spec: Spec) -> None:
    """Refuse a design whose sections do not have the E of the filter that was asked for."""
    intended = Response.of_roots(design.filter, spec.unit_gain)
    distance = intended.pole_distance(spec.edge)
    held = not 0 < distance < _NEAREST_POLE
    if held and 0 < distance < 1e-2:
        E = MagnitudeCurve(intended, spec.power, 0, spec.edge).E()
        held = math.isclose(E, design.E, rel_tol=5e-9, abs_tol=5e-13)
    if not held or (intended.pole_distance(math.pi) > 0 and design.pole_radius == 1):
        raise PrecisionError(
            "double precision cannot hold this design: a pole lies "
            f"{intended.pole_distance(math.pi):.1g} from the unit circle, so rounding changes it"
        )


def filter_notes(filt: Filter, integrators: int) -> list[str]:
    """Return what a user must know of the filter's stability and of its polynomial form."""
    radius = pole_radius(filt, integrators)
    if radius >= 1:
        where = "on the unit circle" if radius == 1 else f"at radius {radius:.6g}"
        return [f"{NOT_STABLE} it has a pole {where}."]
    poles = np.array([pole for pole in filt.poles if pole != 1], complex)
    nearest = np.exp(1j * np.angle(poles))
    smallest = np.abs(nearest[:, None] - poles).prod(axis=1).min(initial=1.0)
    if filt.order > 2 and EPS * np.abs(filt.ba[1]).sum() > 1e-7 * smallest:
        return ["Use sos: rounded to b and a, this filter loses accuracy or even its stability."]
    return []
