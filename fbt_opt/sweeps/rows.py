"""From a row of a sweep's table back to its specification and its design.

`grid` is the description of the table's grid, as `table.stored_grid` returns it.
"""

from collections.abc import Mapping
from typing import Any

from fbt_opt.designs.design import Design, noted
from fbt_opt.families import FIR
from fbt_opt.families.parameters import Choices, label_of
from fbt_opt.model import checks
from fbt_opt.model.errors import InputError
from fbt_opt.model.notes import Code, Note
from fbt_opt.model.spec import Spec
from fbt_opt.objective.constraints import missed_constraints, outcome_notes
from fbt_opt.objective.rows import design_of_row, is_empty, required_cell
from fbt_opt.sweeps.grid import described_params, is_by_multiplies, is_of_own
from fbt_opt.sweeps.specs import AXIS_COLUMNS, build_spec
from fbt_opt.targets import target_of


def spec_of_row(row: Mapping[str, Any], grid: Mapping[str, Any]) -> Spec:
    """Return the specification that the row was scored against."""
    if "specification" in grid:
        axes = {name: required_cell(row, AXIS_COLUMNS[name]) for name in grid["axes"]}
        return build_spec(grid["specification"] | axes)
    # Format 1 has the band as a fraction of Nyquist, rounded on its way through radians.
    nyquist = Spec(fs=grid.get("fs")).nyquist
    return Spec(band=min(float(f"{grid['band'] * nyquist:.15g}"), nyquist), fs=grid.get("fs"))


def swept_design(row: Mapping[str, Any], grid: Mapping[str, Any]) -> Design:
    """Return the row's design with notes on its limits. Raises InputError if the row has none."""
    target = target_of(spec_of_row(row, grid))
    is_optimum = row.get("family") in ("rational", FIR)
    if is_optimum and not isinstance(required_cell(row, "sos"), str):
        order = "" if is_by_multiplies(grid) else f"up to order {required_cell(row, 'order')} "
        raise InputError(
            f"this row has no design: none was found {order}"
            "that meets its specification. fbt-opt optimize says which limit binds"
        )
    if isinstance(failure := row.get("failure"), str):
        raise InputError(f"this row has no design: {failure}")
    design = design_of_row(row, target, _params(row, grid) if is_of_own(grid) else None)
    if is_optimum:
        return noted(design, outcome_notes(design, target))
    missed = [] if row.get("meets_limits", True) else missed_constraints(design, target)
    texts = (f"This design is past {x.label}, {x.value:.6g}." for x in missed)
    return noted(design, [Note(Code.PAST_LIMIT, text) for text in texts])


def _params(row: Mapping[str, Any], grid: Mapping[str, Any]) -> dict[str, Any]:
    """Return the row's parameters as `build` got them: a table may hold 2 as 2.0, or as text."""
    params = {}
    for name, axis in described_params(grid).items():
        cell = None if is_empty(required_cell(row, name)) else row[name]
        check = Choices(tuple(axis)).checked if isinstance(axis, list) else checks.real
        params[name] = check(label_of(name), cell)
    return params
