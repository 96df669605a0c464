"""From the keywords of `sweep` to a checked grid."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fbt_opt.families import TRANSFORMS
from fbt_opt.families.family import Family, check_free_gain, check_signed_multiplier, given_params
from fbt_opt.families.naming import named_families
from fbt_opt.families.transform import Transform, check_multiplier
from fbt_opt.model import checks
from fbt_opt.model.defaults import DEFAULT_AXES, DEFAULT_ORDER, DEFAULT_TRIALS, DefaultAxis
from fbt_opt.model.errors import InputError
from fbt_opt.model.spec import Spec
from fbt_opt.model.spec_options import SpecOptions
from fbt_opt.sweeps.axis import Axis, Listed, parameter_axis, real_axis, whole_axis
from fbt_opt.sweeps.grid import FamilyGrid, Grid, OptimaGrid
from fbt_opt.sweeps.specs import Specs
from fbt_opt.targets import target_of

MAX_DESIGNS = 200_000_000
MAX_FULLY_SCORED = 20_000_000
MAX_BUILT = 5_000_000
# A cell costs some milliseconds, however few designs it has.
MAX_CELLS = 1_000_000


@dataclass(frozen=True, kw_only=True)
class GridOptions:
    """The axes of a sweep as the user gave them. `sweep` documents them."""

    family: str | Family | Sequence[str | Family]
    params: Any
    I: Any
    N: Any
    d: Any
    multiplier: Any
    order: Any
    trials: int | None
    scores: str | None
    specs: SpecOptions

    @property
    def short_axes(self) -> dict[str, Any]:
        """The axes that have keywords of their own."""
        return {"I": self.I, "N": self.N, "d": self.d}


def grid_of(options: GridOptions) -> Grid:
    """Check the user's axes, and refuse a grid past the size limits."""
    named = named_families(options.family)
    if options.scores is not None:
        checks.choice("scores", options.scores, ["all"])
    specs = Specs.of(options.specs)
    if not (members := {name: family for name, family in named.items() if family}):
        return _optima_grid(specs, tuple(named), options)
    if len(members) < len(named):
        rule = "be rational or fir alone, or forms of the transform and your own: their axes differ"
        raise checks.refuse("family", rule, options.family)
    return _family_grid(specs, members, options)


def _family_grid(specs: Specs, members: dict[str, Family], options: GridOptions) -> Grid:
    checks.unused("unless `family` is rational or fir", order=options.order, trials=options.trials)
    transforms = members.keys() & TRANSFORMS.keys()
    if not all(transforms <= set(target_of(spec).families) for spec in specs.each):
        rule = "be rational for a fractional power, an integrator with a lower edge, or `band_only`"
        raise checks.refuse("family", rule, options.family)
    multiplier = options.multiplier
    for family in members.values():
        check_free_gain(family, options.specs.unit_slope)
    if multiplier is not None:
        checks.unused("when `multiplier` is given", unit_slope=options.specs.unit_slope)
        check = check_multiplier if transforms else check_signed_multiplier
        multiplier = real_axis("multiplier", multiplier, check)
        if not transforms and multiplier.count <= MAX_BUILT:
            # The ends of an axis do not show a 0 between them.
            check(np.abs(multiplier.take(np.arange(multiplier.count))).min())
    # The quickest evaluator knows only the E of a differentiator, from DC and with no limits.
    all_scores = (
        options.scores is not None
        or len(transforms) < len(members)
        or bool(set(specs.axes) - {"band"})
        or specs.each[0] != Spec(band=specs.each[0].band, fs=options.specs.fs)
    )
    is_one_band = len(specs.each) == 1 and not isinstance(options.specs.band, list | tuple)
    grid = FamilyGrid(
        specs,
        tuple(members),
        members,
        _shared_axes(list(members.values()), options),
        multiplier,
        all_scores,
        is_plain=is_one_band and not all_scores,
    )
    most, kind = (MAX_FULLY_SCORED, " with every score") if all_scores else (MAX_DESIGNS, "")
    if grid.own:
        most, kind = MAX_BUILT, " with a family of your own"
    if grid.size > most:
        raise InputError(f"the grid must have at most {most:,} designs{kind}; got {grid.size:,}")
    pairs = grid.axes["I"].count * grid.axes["N"].count if transforms else 1
    if (cells := len(specs.each) * len(members) * pairs) > MAX_CELLS:
        raise InputError(
            f"the grid must have at most {MAX_CELLS:,} combinations of specification, `family`, "
            f"`I` and `N`; got {cells:,}"
        )
    return grid


def _shared_axes(families: list[Family], options: GridOptions) -> dict[str, Axis | Listed]:
    """Return the axis of each parameter. `I`, `N` and `d` are short for entries of `params`."""
    has_transform = any(isinstance(family, Transform) for family in families)
    names = DEFAULT_AXES if has_transform else families[0].params
    if any(family.params.keys() != names.keys() for family in families):
        rule = "have the same parameters throughout, since they are the axes: sweep each alone"
        raise checks.refuse("family", rule, [family.name for family in families])
    short = {name: x for name, x in options.short_axes.items() if not isinstance(x, DefaultAxis)}
    values = given_params(families[0], options.params, short)
    values = (DEFAULT_AXES if has_transform else {}) | values
    axes = {}
    for name in names:
        each = [parameter_axis(name, x.params[name], values.get(name)) for x in families]
        if any(axis.description() != each[0].description() for axis in each):
            raise InputError(
                f"the families differ in the range of {name}: give it an axis in `params`"
            )
        axes[name] = each[0]
    return axes


def _optima_grid(specs: Specs, families: tuple[str, ...], options: GridOptions) -> Grid:
    from fbt_opt.search.request import check_suited, highest_order
    from fbt_opt.search.study import check_effort

    axes = options.short_axes.items()
    given = {name: x for name, x in axes if not isinstance(x, str) or x != DEFAULT_AXES[name]}
    given |= {"params": options.params, "multiplier": options.multiplier}
    checks.unused("when `family` is rational or fir", **given)
    for spec in specs.each:
        check_suited(spec, families, options.family)
    trials = check_effort(0, DEFAULT_TRIALS if options.trials is None else options.trials)[1]
    if options.order is None and "max_multiplies" in specs.axes:
        return OptimaGrid(specs, families, (None,), trials)
    least = min(target_of(spec).least_order for spec in specs.each)
    highest = highest_order(families)
    order = range(least, DEFAULT_ORDER + 1) if options.order is None else options.order
    orders = whole_axis("order", order, lambda value: checks.whole("order", value, 1, highest))
    if max(orders) < least:
        raise checks.refuse("order", f"reach {least}, the least for this target", order)
    return OptimaGrid(specs, families, orders, trials)
