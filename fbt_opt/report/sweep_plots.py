"""Which figures a sweep has. Matplotlib is imported only to draw them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

from fbt_opt.designs.size import Size
from fbt_opt.sweeps.grid import (
    described_metric,
    described_params,
    described_specs,
    is_by_multiplies,
    is_of_optima,
    is_of_own,
    varied_params,
)
from fbt_opt.sweeps.specs import swept_columns

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_CAPTIONS = {
    "d": "{metric} against d",
    "params": "best {metric} against each parameter",
    "heatmap": "best {metric} over {pair}",
    "by-order": "error by {size}",
    "needed-order": "the {size} that each accuracy needs",
    "structure": "the cheapest structure for each accuracy",
}
_OF_ONE_FAMILY = ("d", "params", "heatmap")


def figure_kinds(grid: dict[str, Any]) -> tuple[str, ...]:
    """Return the kinds of figure that suit a described grid."""
    if is_by_multiplies(grid):
        is_one_target = set(swept_columns(grid)) <= {"max_multiplies"}
        return ("by-order",) if is_one_target else ("by-order", "needed-order", "structure")
    if described_specs(grid) > 1:
        return "by-order", "needed-order"
    if is_of_own(grid):
        return ("params", "heatmap") if len(varied_params(grid)) > 1 else ("params",)
    return ("by-order",) if is_of_optima(grid) else ("d", "heatmap")


def figure_names(grid: dict[str, Any], kind: str) -> list[str]:
    """Return a name for each figure of a kind. Those over parameters show one family each."""
    return [f"{kind}.{family}" for family in grid["family"]] if kind in _OF_ONE_FAMILY else [kind]


def sweep_figures(
    table: pd.DataFrame, grid: dict[str, Any], kind: str, title: str
) -> Iterator[tuple[str, str, Figure]]:
    """Yield the name, the caption and the figure of each of a kind."""
    from fbt_opt.report.spec_figures import (
        SpecTable,
        error_figure,
        needed_size_figure,
        structure_figure,
    )
    from fbt_opt.report.sweep_figures import d_figure, heat_figure, params_figure

    metric, size = described_metric(grid), Size.MULTIPLIES if is_by_multiplies(grid) else Size.ORDER
    varied = varied_params(grid) or list(described_params(grid))
    pair = varied[:2] if is_of_own(grid) else ["I", "N"]
    caption = (
        f"{title}: {_CAPTIONS[kind].format(metric=metric, size=size.noun, pair=' and '.join(pair))}"
    )
    if kind in _OF_ONE_FAMILY:
        of_one: dict[str, Callable[..., Figure]] = {
            "d": d_figure,
            "params": partial(params_figure, names=varied),
            "heatmap": partial(heat_figure, names=pair),
        }
        for name, family in zip(figure_names(grid, kind), grid["family"], strict=True):
            named = f"{caption}, {family}" if len(grid["family"]) > 1 else caption
            yield name, named, of_one[kind](table[table["family"] == family], named, metric)
    else:
        unit = "fraction of Nyquist" if grid["specification"]["fs"] is None else "Hz"
        swept = swept_columns(grid)
        if size is Size.MULTIPLIES:
            swept = [name for name in swept if name != size.keyword]
        draws = {
            "by-order": error_figure,
            "needed-order": needed_size_figure,
            "structure": structure_figure,
        }
        yield kind, caption, draws[kind](SpecTable(table, metric, swept, unit, size), caption)
