"""From a row of a search's or a sweep's table back to its design."""

import json
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from fbt_opt.designs.design import Design
from fbt_opt.families import FAMILIES, FIR, TRANSFORMS
from fbt_opt.families.transform import check_d, check_I, check_multiplier, check_N
from fbt_opt.model import checks
from fbt_opt.model.errors import InputError
from fbt_opt.model.filter import Filter, from_taps
from fbt_opt.model.taps import MAX_TAPS, symmetry
from fbt_opt.objective.scoring import scored_design, transform_design
from fbt_opt.targets.target import Target

_COUNTS = ("zeros", "poles", "taps", "fraction_bits", "adders")


def design_of_row(row: Mapping[str, Any], target: Target) -> Design:
    """Return the row's design, scored precisely. An empty cell is None or NaN.

    A design of the transform is built from its parameters, an FIR one from its taps, and any other
    from its sections.
    """
    family = checks.choice("family", required_cell(row, "family"), FAMILIES)
    if family in TRANSFORMS:
        I, d, N, multiplier = (required_cell(row, name) for name in ("I", "d", "N", "multiplier"))
        multiplier = None if _is_empty(multiplier) else check_multiplier(multiplier)
        whole, fraction, order = check_I(I), check_d(d), check_N(N)
        design = transform_design(TRANSFORMS[family], whole, fraction, order, multiplier, target)
    else:
        counts = [name for name in _COUNTS if not _is_empty(row.get(name))]
        params = {name: checks.whole(name, row[name], 0, 10_000) for name in counts}
        design = scored_design(_filter(row, family, target.fs), target, family, params)
    if _is_empty(bound := row.get("lower_bound")):
        return design
    return replace(design, lower_bound=checks.positive("lower_bound", bound))


def required_cell(row: Mapping[str, Any], column: str) -> Any:
    """Return a cell, refusing a row that has lost its column."""
    if column not in row:
        raise InputError(f"the row must have all the columns of its table; it lacks {column}")
    return row[column]


def _filter(row: Mapping[str, Any], family: str, fs: float | None) -> Filter:
    if family != FIR:
        return Filter.from_sos(_json_cell(row, "sos", "sections"), fs)
    taps = checks.coefficients("b", _json_cell(row, "b", "taps"))
    if not symmetry(taps) or len(taps) > MAX_TAPS:
        raise checks.refuse("b", f"be up to {MAX_TAPS} symmetric or antisymmetric taps", row["b"])
    return from_taps(taps, fs)


def _json_cell(row: Mapping[str, Any], column: str, content: str) -> Any:
    text = required_cell(row, column)
    try:
        return json.loads(text)
    except (TypeError, ValueError):
        raise checks.refuse(column, f"be {content} as JSON", text) from None


def _is_empty(cell: Any) -> bool:
    return cell is None or (isinstance(cell, float) and math.isnan(cell))
