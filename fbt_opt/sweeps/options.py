"""From the keywords of `sweep` to a checked grid."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from fbt_opt.families import FAMILIES, TRANSFORMS
from fbt_opt.families.transform import check_d, check_I, check_multiplier, check_N
from fbt_opt.model import checks
from fbt_opt.model.defaults import DEFAULT_ORDER
from fbt_opt.model.errors import InputError
from fbt_opt.model.spec import Spec
from fbt_opt.model.spec_options import SpecOptions
from fbt_opt.sweeps.axis import real_axis, whole_axis
from fbt_opt.sweeps.grid import Grid, OptimaGrid, TransformGrid
from fbt_opt.sweeps.specs import Specs
from fbt_opt.targets import target_of

MAX_DESIGNS = 200_000_000
MAX_FULLY_SCORED = 20_000_000
# A cell costs some milliseconds, however few designs it has.
MAX_CELLS = 1_000_000

DEFAULT_AXES = {"I": "0:4", "N": "1:8", "d": "0.01:0.99:99"}
# As in `optimize`.
_DEFAULT_TRIALS = 40


@dataclass(frozen=True, kw_only=True)
class GridOptions:
    """The axes of a sweep as the user gave them. `sweep` documents them."""

    family: str | Sequence[str]
    I: Any
    N: Any
    d: Any
    multiplier: Any
    order: Any
    trials: int | None
    scores: str | None
    specs: SpecOptions


def grid_of(options: GridOptions) -> Grid:
    """Check the user's axes, and refuse a grid past the size limits."""
    families = checks.choices("family", options.family, FAMILIES)
    if options.scores is not None:
        checks.choice("scores", options.scores, ["all"])
    specs = Specs.of(options.specs)
    if set(families) <= set(TRANSFORMS):
        return _transform_grid(specs, families, options)
    if set(families) & set(TRANSFORMS):
        rule = "be rational or fir alone, or forms of the transform: their axes differ"
        raise checks.refuse("family", rule, options.family)
    return _optima_grid(specs, families, options)


def _transform_grid(specs: Specs, families: tuple[str, ...], options: GridOptions) -> Grid:
    checks.unused("unless `family` is rational or fir", order=options.order, trials=options.trials)
    if not all(set(families) <= set(target_of(spec).families) for spec in specs.each):
        rule = "be rational for a fractional power, an integrator with a lower edge, or `band_only`"
        raise checks.refuse("family", rule, options.family)
    multiplier = options.multiplier
    if multiplier is not None:
        checks.unused("when `multiplier` is given", unit_slope=options.specs.unit_slope)
        multiplier = real_axis("multiplier", multiplier, check_multiplier)
    # The quickest evaluator knows only the E of a differentiator, from DC and with no limits.
    all_scores = (
        options.scores is not None
        or bool(set(specs.axes) - {"band"})
        or specs.each[0] != Spec(band=specs.each[0].band, fs=options.specs.fs)
    )
    is_one_band = len(specs.each) == 1 and not isinstance(options.specs.band, list | tuple)
    grid = TransformGrid(
        specs,
        families,
        whole_axis("I", options.I, check_I),
        whole_axis("N", options.N, check_N),
        real_axis("d", options.d, check_d),
        multiplier,
        all_scores,
        is_plain=is_one_band and not all_scores,
    )
    most, kind = (MAX_FULLY_SCORED, " with every score") if all_scores else (MAX_DESIGNS, "")
    if grid.size > most:
        raise InputError(f"the grid must have at most {most:,} designs{kind}; got {grid.size:,}")
    if (cells := math.prod(map(len, (specs.each, families, grid.I, grid.N)))) > MAX_CELLS:
        raise InputError(
            f"the grid must have at most {MAX_CELLS:,} combinations of specification, `family`, "
            f"`I` and `N`; got {cells:,}"
        )
    return grid


def _optima_grid(specs: Specs, families: tuple[str, ...], options: GridOptions) -> Grid:
    from fbt_opt.search.request import highest_order, searched_families
    from fbt_opt.search.study import check_effort

    axes = {"I": options.I, "N": options.N, "d": options.d}
    given = {
        name: x for name, x in axes.items() if not isinstance(x, str) or x != DEFAULT_AXES[name]
    }
    checks.unused("when `family` is rational or fir", **given, multiplier=options.multiplier)
    for spec in specs.each:
        searched_families(spec, families)
    trials = check_effort(0, _DEFAULT_TRIALS if options.trials is None else options.trials)[1]
    if options.order is None and "max_multiplies" in specs.axes:
        return OptimaGrid(specs, families, (None,), trials)
    least = min(target_of(spec).least_order for spec in specs.each)
    highest = highest_order(families)
    order = range(least, DEFAULT_ORDER + 1) if options.order is None else options.order
    orders = whole_axis("order", order, lambda value: checks.whole("order", value, 1, highest))
    if max(orders) < least:
        raise checks.refuse("order", f"reach {least}, the least for this target", order)
    return OptimaGrid(specs, families, orders, trials)
