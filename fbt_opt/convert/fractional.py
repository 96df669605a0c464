"""The `fractional` method: H(F), for an F that the user fixes in full, in part or not at all."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from fbt_opt.convert.finish import Draft
from fbt_opt.convert.fractional_search import Choice, best_parameters
from fbt_opt.convert.method_options import MethodOptions
from fbt_opt.convert.substitution import substituted
from fbt_opt.families import TRANSFORMS
from fbt_opt.families.dead_time import split_samples
from fbt_opt.families.transform import MAX_I, MAX_N, check_d, check_I, check_multiplier, check_N
from fbt_opt.model import checks
from fbt_opt.model.analog import AnalogSpec
from fbt_opt.model.errors import InputError
from fbt_opt.model.filter import MAX_FILTER_ORDER, Filter, pole_radius, reflect_poles
from fbt_opt.model.notes import Code, Note
from fbt_opt.objective.decibels import exceeds_gain_mask
from fbt_opt.objective.response import Response
from fbt_opt.search import scan
from fbt_opt.search.scan import Cell
from fbt_opt.search.study import check_effort
from fbt_opt.targets.analog import AnalogTarget, is_fixed

_DEFAULT_ORDER = 2
_LARGEST_SEARCHED_ORDER = 8
_DEFAULT_TRIALS = 30


def fractional_draft(spec: AnalogSpec, options: MethodOptions) -> Draft:
    """Return H(F) for the F that `options` fix, or else for the best one that they allow."""
    target, choice = AnalogTarget(replace(spec, dead_time=0.0)), _choice(options)
    seed, trials, max_order = options.seed, options.trials, options.max_order
    if choice.is_complete:
        checks.unused("when F is fixed in full", seed=seed, trials=trials)
    if max_order is not None:
        max_order = checks.whole("max_order", max_order, 1, MAX_FILTER_ORDER)
    effort = check_effort(
        0 if seed is None else seed, _DEFAULT_TRIALS if trials is None else trials
    )

    cells = _cells(target, choice, max_order)
    if choice.is_complete:
        cell, d, multiplier = cells[0], float(choice.d or 0), float(choice.multiplier or 0)
    else:
        cell, d, multiplier = best_parameters(target, choice, cells, *effort)
    raw = substituted(spec, cell, d, multiplier)
    filt = reflect_poles(raw)
    return Draft(
        filt,
        cell.family.name,
        split_samples(spec.dead_time, spec.fs),
        {"I": cell.I, "d": d, "N": cell.N, "multiplier": multiplier},
        _notes(target, choice, filt, d),
        raw_stable=pole_radius(raw, spec.integrators) < 1,
    )


def _choice(options: MethodOptions) -> Choice:
    def checked(rule: Callable[[Any], Any], value: Any) -> Any:
        return None if value is None else rule(value)

    return Choice(
        checked(lambda name: checks.choice("family", name, TRANSFORMS), options.family),
        checked(check_I, options.I),
        checked(check_d, options.d),
        checked(check_N, options.N),
        checked(check_multiplier, options.multiplier),
    )


def _notes(target: AnalogTarget, choice: Choice, filt: Filter, d: float) -> list[Note]:
    notes = scan.bound_note(d) if choice.d is None else []
    if choice.family is None and not choice.is_complete and _has_notches(target):
        text = (
            "Only Thiran forms were searched, to keep roots on the circle. "
            "The lagrange family may give a smaller error."
        )
        notes.append(Note(Code.METHOD, text))
    if exceeds_gain_mask(Response.of(filt), target):
        text = "Above the band, the gain rises to more than twice the analog filter's."
        notes.append(Note(Code.GAIN_ABOVE_BAND, text))
    return notes


def _has_notches(target: AnalogTarget) -> bool:
    """Return whether roots must stay on the circle, which only a lossless F can do for them."""
    roots = np.concatenate([target.zeros, target.poles])
    return bool(roots[is_fixed(roots)].any())


def _cells(target: AnalogTarget, choice: Choice, max_order: int | None) -> list[Cell]:
    """Return each family, I and N that `choice` allows, up to the order that is worth searching."""
    cells = [
        Cell(TRANSFORMS[name], I, N)
        for name in _families(target, choice)
        for I in (range(MAX_I + 1) if choice.I is None else [choice.I])
        for N in (range(1, MAX_N + 1) if choice.N is None else [choice.N])
    ]
    least = min(cell.order for cell in cells)
    highest = _highest_order_of_F(least, max(target.spec.analog.order, 1), choice, max_order)
    return [cell for cell in cells if cell.order <= highest]


def _families(target: AnalogTarget, choice: Choice) -> list[str]:
    if choice.family is not None:
        names = [choice.family]
    elif choice.is_complete:
        names = ["lagrange"]
    else:
        on_axis = _has_notches(target)
        names = [name for name, family in TRANSFORMS.items() if family.lossless or not on_axis]
    if len(target.resonances) and not TRANSFORMS[names[0]].lossless:
        raise checks.refuse("family", "be thiran, to keep undamped poles undamped", names[0])
    return names


def _highest_order_of_F(
    least: int, analog_order: int, choice: Choice, max_order: int | None
) -> int:
    """The order of H(F) is that of F times the analog one. `least` is F's lowest under `choice`."""
    if least * analog_order > (max_order or MAX_FILTER_ORDER):
        raise InputError(
            f"this F makes a filter of order {least * analog_order}, and `max_order` allows "
            f"at most {max_order or MAX_FILTER_ORDER}"
        )
    if max_order is not None:
        return max(least, min(max_order // analog_order, _LARGEST_SEARCHED_ORDER))
    if choice.I is None or choice.N is None:
        return max(least, _DEFAULT_ORDER)
    return MAX_FILTER_ORDER // analog_order
