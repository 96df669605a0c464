"""Every score for many designs of any family.

Each filter is built and factored by itself. Those of one structure are then scored together, and
the precise evaluator takes the rest.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from fbt_opt.designs.design import Design
from fbt_opt.designs.scored_filter import coefficient_cells, row_of
from fbt_opt.families.building import BuildError
from fbt_opt.families.family import Family
from fbt_opt.families.parameters import Params
from fbt_opt.model.arrays import Floats
from fbt_opt.model.errors import PrecisionError
from fbt_opt.model.filter import cost_of
from fbt_opt.model.scores import Trait
from fbt_opt.objective.constraints import worst_violation
from fbt_opt.objective.family_design import (
    Shape,
    failures_named,
    matching_sign,
    shape_design,
    shape_of,
)
from fbt_opt.objective.panel_curves import BatchRoots
from fbt_opt.objective.panel_scores import panel_scores
from fbt_opt.objective.response import Response
from fbt_opt.targets.target import Target

Row = dict[str, Any]


def family_rows(
    family: Family, points: Sequence[Params], target: Target, multiplier: Floats | None = None
) -> list[Row]:
    """Return the cells of each point: those of `evaluate` with its coefficients, or a `failure`."""
    given = [family.multiplier] * len(points) if multiplier is None else multiplier.tolist()
    rows: dict[int, Row] = {}
    shapes: dict[int, Shape] = {}
    for index, params in enumerate(points):
        try:
            with failures_named(family, params):
                shapes[index] = shape_of(family, params, target)
        except (BuildError, PrecisionError) as error:
            rows[index] = {"failure": str(error)}
    rows.update(_batched_rows(shapes, given, target))
    for index in shapes.keys() - rows.keys():
        try:
            with failures_named(family, points[index]):
                design = shape_design(family, points[index], shapes[index], given[index], target)
            rows[index] = precise_row(design, target) | coefficient_cells(design.filter)
        except (BuildError, PrecisionError) as error:
            rows[index] = {"failure": str(error)}
    return [rows[index] for index in range(len(points))]


def precise_row(design: Design, target: Target) -> Row:
    """Return the cells of a design that the precise evaluator has scored."""
    return {**row_of(design), "meets_limits": not worst_violation(design, target)}


def _batched_rows(
    shapes: dict[int, Shape], given: Sequence[float | None], target: Target
) -> Iterator[tuple[int, Row]]:
    """Yield the number and the row of each shape whose batched scores can be trusted."""
    responses = {index: Response.of_roots(shape.filter) for index, shape in shapes.items()}
    alike: dict[tuple[Any, ...], list[int]] = defaultdict(list)
    for index, response in responses.items():
        sign = response.sign * _gain_sign(given[index], shapes[index], response, target)
        if _has_formulas(response, sign, target):
            alike[response.weight.tobytes(), response.dc_order, response.latency, sign].append(
                index
            )

    for (*_, sign), members in alike.items():
        roots, log_slopes = _stacked([responses[index] for index in members], sign)
        with np.errstate(over="ignore"):
            logs = [shapes[i].power * math.log(abs(given[i] or 1)) for i in members]
            fixed = None if given[members[0]] is None else np.exp(log_slopes + logs)
        for places, found in panel_scores(roots, np.ones(len(members), bool), target, fixed):
            gains = found.pop("gain") * np.exp(-log_slopes[places])
            cells = zip(*(column.tolist() for column in found.values()), strict=True)
            for place, gain, values in zip(places, gains.tolist(), cells, strict=True):
                index, row = members[place], dict(zip(found, values, strict=True))
                shape, turn = shapes[index], sign * responses[index].sign
                with suppress(PrecisionError, ArithmeticError):
                    multiplier = given[index] or shape.multiplier_for(turn * gain)
                    yield index, row | _delivered_cells(shape, multiplier, row["stable"], target)


def _gain_sign(multiplier: float | None, shape: Shape, response: Response, target: Target) -> float:
    if multiplier is None:
        return matching_sign(response, target)
    return math.copysign(1, multiplier) ** shape.power


def _has_formulas(response: Response, sign: float, target: Target) -> bool:
    """Return whether the batched evaluator knows the structure: on a band from DC, a good one."""
    if Trait.DC_ROOTS in target.traits:
        return response.dc_order == target.dc_order and sign > 0
    return response.dc_order >= 0


def _stacked(responses: list[Response], sign: float) -> tuple[BatchRoots, Floats]:
    """Return the roots of filters of one structure, and the log of each one's slope at DC."""
    first = responses[0]
    angle, gap, outside = (
        np.array([getattr(response, name) for response in responses]).T
        for name in ("angle", "gap", "outside")
    )
    roots = BatchRoots(angle, gap, outside, first.weight, first.dc_order, 1, first.latency, sign)
    at_dc = np.log(gap**2 + 4 * (1 - gap) * np.sin(angle / 2) ** 2) / 2
    return roots, first.weight @ at_dc + [response.log_gain for response in responses]


def _delivered_cells(shape: Shape, multiplier: float, is_stable: bool, target: Target) -> Row:
    """Return the cells that come from the filter itself, and not from its response."""
    filt = shape.at(multiplier, target)
    is_reflected = shape.filter is not shape.raw
    cells = {
        "order": filt.order,
        "multiplier": multiplier,
        "raw_stable": is_stable and not is_reflected,
    }
    folded = {} if filt.taps is None else cost_of(filt)._asdict()
    return cells | folded | coefficient_cells(filt)
