"""From a row of a search's or a sweep's table back to its design."""

import json
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from fbt_opt.designs.design import Design
from fbt_opt.families import FAMILIES, FIR, TRANSFORMS
from fbt_opt.families.family import check_signed_multiplier, one_point
from fbt_opt.families.parameters import Params
from fbt_opt.families.transform import check_multiplier
from fbt_opt.model import checks
from fbt_opt.model.errors import InputError
from fbt_opt.model.filter import MAX_FILTER_ORDER, Filter, from_taps
from fbt_opt.model.taps import symmetry
from fbt_opt.objective.family_design import family_design
from fbt_opt.objective.scoring import scored_design
from fbt_opt.targets.target import Target

_COUNTS = ("zeros", "poles", "taps", "fraction_bits", "adders")


def design_of_row(row: Mapping[str, Any], target: Target, params: Params | None = None) -> Design:
    """Return the row's design, scored precisely. An empty cell is None or NaN.

    A design of the transform is built from its parameters, and any other from its taps or its
    sections. So a row of a user's family, whose `params` are given, runs no code.
    """
    family = required_cell(row, "family")
    if not isinstance(family, str) or (params is None and family not in FAMILIES):
        checks.choice("family", family, FAMILIES)
    if family in TRANSFORMS:
        cells = {name: required_cell(row, name) for name in TRANSFORMS[family].params}
        multiplier = required_cell(row, "multiplier")
        multiplier = None if is_empty(multiplier) else check_multiplier(multiplier)
        point = one_point(TRANSFORMS[family], None, cells)
        design = family_design(TRANSFORMS[family], point, multiplier, target)
    elif family in FAMILIES:
        counts = [name for name in _COUNTS if not is_empty(row.get(name))]
        params = {name: checks.whole(name, row[name], 0, 10_000) for name in counts}
        design = scored_design(_filter(row, target.fs), target, family, params)
    else:
        filt = _filter(row, target.fs)
        gain = {"multiplier": check_signed_multiplier(required_cell(row, "multiplier"))}
        design = scored_design(filt, target, family, {**(params or {}), **gain})
        design = replace(design, raw_stable=bool(row.get("raw_stable", design.raw_stable)))
    if is_empty(bound := row.get("lower_bound")):
        return design
    return replace(design, lower_bound=checks.positive("lower_bound", bound))


def required_cell(row: Mapping[str, Any], column: str) -> Any:
    """Return a cell, refusing a row that has lost its column."""
    if column not in row:
        raise InputError(f"the row must have all the columns of its table; it lacks {column}")
    return row[column]


def _filter(row: Mapping[str, Any], fs: float | None) -> Filter:
    if is_empty(row.get("fir_taps")) and row["family"] != FIR:
        return Filter.from_sos(_json_cell(row, "sos", "sections"), fs)
    taps = checks.coefficients("fir_taps", _json_cell(row, "fir_taps", "taps"))
    if not symmetry(taps) or len(taps) > MAX_FILTER_ORDER + 1:
        rule = f"be up to {MAX_FILTER_ORDER + 1} symmetric or antisymmetric taps"
        raise checks.refuse("fir_taps", rule, row["fir_taps"])
    return from_taps(taps, fs)


def _json_cell(row: Mapping[str, Any], column: str, content: str) -> Any:
    text = required_cell(row, column)
    try:
        return json.loads(text)
    except (TypeError, ValueError):
        raise checks.refuse(column, f"be {content} as JSON", text) from None


def is_empty(cell: Any) -> bool:
    """Return whether a cell is None or NaN."""
    return cell is None or (isinstance(cell, float) and math.isnan(cell))
