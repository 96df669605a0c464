"""The specifications of a sweep: what they share, and the numbers that are axes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from itertools import product
from math import prod
from typing import Any

import numpy as np

from fbt_opt.families import FIR
from fbt_opt.model import checks
from fbt_opt.model.errors import InputError
from fbt_opt.model.limits import LIMIT_KEYWORDS, MOST_MULTIPLIES
from fbt_opt.model.spec import Spec
from fbt_opt.model.spec_options import SpecOptions, spec_arguments
from fbt_opt.sweeps.axis import Axis, real_axis, whole_axis

MAX_SPECS = 10_000

# The column of each keyword that may be an axis, from the slowest axis to the fastest. The score
# `delay` has the name of a keyword already. The stopband's edge goes just before its attenuation.
_LIMIT_COLUMNS = {keyword: limit.column.name for keyword, limit in LIMIT_KEYWORDS.items()}
AXIS_COLUMNS = {
    "band": "band",
    "band_low": "band_low",
    "power": "power",
    "delay": "matched_delay",
    **{keyword: name for keyword, name in _LIMIT_COLUMNS.items() if keyword != "attenuation"},
    "stopband": "stopband",
    **_LIMIT_COLUMNS,
}
_SHARED = ("target", "fs", "metric", "unit_slope", "guard")
# These are stored only when they are on, so that the sweeps of earlier releases continue.
_SWITCHES = ("band_only", "block_dc")


@dataclass(frozen=True)
class Specs:
    """Every combination of `axes`, the last one varying fastest, with the `shared` keywords."""

    shared: dict[str, Any]
    axes: dict[str, Axis]
    each: tuple[Spec, ...]

    @classmethod
    def of(cls, wanted: SpecOptions) -> Specs:
        """Check every specification in the keywords of `sweep`."""
        options = wanted.keywords()
        shared = {name: options[name] for name in _SHARED}
        shared |= {name: True for name in _SWITCHES if checks.flag(name, options[name])}
        given = {name: options[name] for name in AXIS_COLUMNS if options[name] is not None}
        if isinstance(given.get("delay"), str) and given["delay"] == "free":
            shared["delay"] = given.pop("delay")
        axes = {name: _read_axis(name, value) for name, value in given.items()}
        if (count := prod(axis.count for axis in axes.values())) > MAX_SPECS:
            raise InputError(
                f"a sweep must have at most {MAX_SPECS:,} specifications; got {count:,} "
                f"from {', '.join(f'`{name}`' for name in axes)}"
            )
        axes = {name: _listed(name, axis, given[name]) for name, axis in axes.items()}
        points = product(*(axis.take(np.arange(axis.count)).tolist() for axis in axes.values()))
        each = tuple(build_spec(shared | dict(zip(axes, x, strict=True))) for x in points)
        if len({spec.metric for spec in each}) > 1:
            raise checks.refuse(
                "metric", "be given, since the powers differ in their default", None
            )
        checked = {name: getattr(each[0], name) for name in _SHARED if name != "target"}
        return cls(shared | checked | {"target": shared["target"] or "differentiator"}, axes, each)

    def description(self) -> dict[str, Any]:
        """Return a record, fit for JSON, that is equal only for equal specifications."""
        axes = {name: axis.description() for name, axis in self.axes.items()}
        return {"specification": self.shared, "axes": axes}

    def columns(self, index: np.ndarray) -> dict[str, np.ndarray]:
        """Return the column of each axis, for the specifications at `index`."""
        if not self.axes:
            return {}
        places = np.unravel_index(index, [axis.count for axis in self.axes.values()])
        return {
            AXIS_COLUMNS[name]: axis.take(place)
            for (name, axis), place in zip(self.axes.items(), places, strict=True)
        }


def build_spec(keywords: Mapping[str, Any]) -> Spec:
    """Return the Spec for one value of each keyword of `sweep`."""
    arguments = spec_arguments(keywords)
    if (arguments.get("exponent") or 0) % 1 and not arguments.get("band_low"):
        rule = "be above 0: no filter follows a fractional power down to DC"
        raise checks.refuse("band_low", rule, arguments.get("band_low"))
    return Spec(**arguments)


def needs_format_3(grid: Mapping[str, Any]) -> bool:
    """Return whether a described grid has a keyword or a family that format 2 lacks."""
    named = {*grid["specification"], *grid["axes"], *grid["family"]}
    return "params" in grid or bool(named & {*_SWITCHES, "max_multiplies", FIR})


def swept_columns(grid: Mapping[str, Any]) -> list[str]:
    """Return the columns of a described grid's specifications that take more than one value."""
    return [AXIS_COLUMNS[name] for name, axis in grid.get("axes", {}).items() if axis["count"] > 1]


def _read_axis(name: str, value: Any) -> Axis:
    if name == "band" and isinstance(value, str) and value.count(":") == 1:
        rule = "list upper edges, or be a range of them as A:B:COUNT (the lower is `band_low`)"
        raise checks.refuse(name, rule, value)
    if name in LIMIT_KEYWORDS and LIMIT_KEYWORDS[name].kind is int:
        value = whole_axis(name, value, lambda x: checks.whole(name, x, 1, MOST_MULTIPLIES))
    return real_axis(name, value, partial(checks.real, name))


def _listed(name: str, axis: Axis, given: Any) -> Axis:
    values = axis.take(np.arange(axis.count))
    if isinstance(given, str) and ":" in given:
        # So that table.band == 0.3 finds the rows of "0.1:0.9:9".
        values[1:-1] = [
            float(f"{x:.12g}") if abs(x) > 1e-14 * np.ptp(values) else 0 for x in values[1:-1]
        ]
    if len(np.unique(values)) != axis.count:
        raise checks.refuse(name, "hold each value once", given)
    return Axis(axis.first, axis.last, axis.count, values)
