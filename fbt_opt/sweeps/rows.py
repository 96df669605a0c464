"""From a row of a sweep's table back to its specification and its design.

`grid` is the description of the table's grid, as `table.stored_grid` returns it.
"""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from fbt_opt.designs.design import Design
from fbt_opt.families import TRANSFORMS
from fbt_opt.families.transform import check_d, check_I, check_multiplier, check_N
from fbt_opt.model import checks
from fbt_opt.model.errors import InputError
from fbt_opt.model.filter import Filter
from fbt_opt.model.notes import Code, Note
from fbt_opt.model.spec import Spec
from fbt_opt.objective.limits import measured, outcome_notes
from fbt_opt.objective.scoring import scored_design, transform_design
from fbt_opt.sweeps.specs import AXIS_COLUMNS, build_spec
from fbt_opt.targets import target_of
from fbt_opt.targets.target import Target


def spec_of_row(row: Mapping[str, Any], grid: Mapping[str, Any]) -> Spec:
    """Return the specification that the row was scored against."""
    if "specification" in grid:
        axes = {name: _cell(row, AXIS_COLUMNS[name]) for name in grid["axes"]}
        return build_spec(grid["specification"] | axes)
    # Format 1 has the band as a fraction of Nyquist, rounded on its way through radians.
    nyquist = Spec(fs=grid.get("fs")).nyquist
    return Spec(band=min(float(f"{grid['band'] * nyquist:.15g}"), nyquist), fs=grid.get("fs"))


def design_of_row(row: Mapping[str, Any], grid: Mapping[str, Any]) -> Design:
    """Return the row's design, scored precisely. Raises InputError if the row has none."""
    target = target_of(spec_of_row(row, grid))
    family = checks.choice("family", _cell(row, "family"), (*TRANSFORMS, "rational"))
    if family == "rational":
        return _rational_design(row, target)
    I, d, N = check_I(_cell(row, "I")), check_d(_cell(row, "d")), check_N(_cell(row, "N"))
    multiplier = _number(row, "multiplier")
    multiplier = None if multiplier is None else check_multiplier(multiplier)
    design = transform_design(TRANSFORMS[family], I, d, N, multiplier, target)
    if row.get("meets_limits", True):
        return design
    values = measured(design)
    notes = [
        Note(Code.PAST_LIMIT, f"This design is past {limit.label}, {limit.bound:.6g}.")
        for limit in target.limits
        if limit.violation(values[limit.score]) > 0
    ]
    return replace(design, notes=(*design.notes, *notes))


def _rational_design(row: Mapping[str, Any], target: Target) -> Design:
    if not isinstance(text := _cell(row, "sos"), str):
        raise InputError(
            f"this row has no design: none was found up to order {_cell(row, 'order')} that meets "
            "its specification. fbt-opt optimize says which limit binds"
        )
    try:
        sections = json.loads(text)
    except ValueError:
        raise checks.refuse("the row's sos", "be sections as JSON", text) from None
    design = scored_design(Filter.from_sos(sections, target.fs), target, "rational")
    notes = (*design.notes, *outcome_notes(design, target))
    return replace(design, notes=notes, lower_bound=_number(row, "lower_bound"))


def _cell(row: Mapping[str, Any], column: str) -> Any:
    if column not in row:
        raise InputError(f"the row must have all the columns of its sweep; it lacks {column}")
    return row[column]


def _number(row: Mapping[str, Any], column: str) -> float | None:
    """Return a cell that may be empty: PyArrow gives None for that, and pandas NaN."""
    value = _cell(row, column)
    return None if value is None or value != value else float(value)
