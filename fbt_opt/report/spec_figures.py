"""Figures of a sweep over specifications: the error by size, and what an accuracy needs."""

import math
import textwrap
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from fbt_opt.designs.size import Size
from fbt_opt.families import FIR
from fbt_opt.model.limits import column_of
from fbt_opt.model.scores import SCORES
from fbt_opt.report import style
from fbt_opt.report.sweep_figures import HATCHING
from fbt_opt.sweeps.summary import usable_error

_MOST_PANELS = 9
_MOST_LINES = 16
_MOST_LABELLED = 16
# How many accuracies are mapped, and how many where they are an axis of a map of structures.
_ACCURACIES, _STRUCTURE_ACCURACIES = 4, 6
_SMALLEST_ERROR = 1e-16
_TIE = 0.999
# The structures that a map tells apart, with their colours, which are Okabe and Ito's.
_STRUCTURES = {
    "linear-phase FIR": "#E69F00",
    "more zeros than poles": "#56B4E9",
    "as many zeros as poles": "#DDDDDD",
    "more poles than zeros": "#009E73",
}


@dataclass(frozen=True)
class SpecTable:
    """A sweep's table, the `swept` columns of its specifications, and the `unit` of frequencies."""

    table: pd.DataFrame
    metric: str
    swept: list[str]
    unit: str
    size: Size

    @property
    def size_column(self) -> str:
        """The column with the largest size that each row allows."""
        return "order" if self.size is Size.ORDER else self.size.keyword

    @property
    def error(self) -> pd.Series:
        """The error of each row that counts."""
        return usable_error(self.table, self.metric).clip(lower=_SMALLEST_ERROR)

    def least_errors(self) -> pd.DataFrame:
        """Return the least error up to each size, a column a size and a row a specification."""
        keys = [self.table[name] for name in (*self.swept, self.size_column)]
        return (
            self.error.groupby(keys)
            .min()
            .unstack()
            .rename(columns=int)
            .cummin(axis=1)
            .ffill(axis=1)
        )


def error_figure(sweep: SpecTable, title: str) -> Figure:
    """Draw the least error against the first swept column, with a line for each size.

    The other columns get a panel for each combination. With none at all, it is error against size.
    """
    if not sweep.swept:
        return _size_figure(sweep, title)
    table, (across, *others), least = sweep.table, sweep.swept, sweep.least_errors()
    every = list(product(*(sorted(table[name].unique()) for name in others)))
    points, orders = _spread(every, _MOST_PANELS), _spread(list(least.columns), _MOST_LINES)
    if len(points) < len(every):
        title += f" ({len(points)} of {len(every)} panels)"
    figure, axes = _panels(len(points), title)
    for one, point in zip(axes, points, strict=True):
        rows = least.xs(point, level=tuple(others)) if others else least
        lines = [
            one.plot(rows.index, rows[order], **style.line(index, marked=len(rows) < 20))[0]
            for index, order in enumerate(orders)
        ]
        one.set_title(_setting(others, point), fontsize=9)
        one.sharex(axes[0])
        one.sharey(axes[0])
    values = table[across]
    # An axis with geometric steps has its middle value far below half way.
    if values.min() > 0 and values.median() < values.max() / 4:
        axes[0].set_xscale("log")
    _error_scale(axes, least)
    for one in axes[-_columns(len(axes)) :]:
        one.set_xlabel(column_of(across).title(sweep.unit))
    figure.supylabel(SCORES[sweep.metric].title(), fontsize=10)
    style.add_legend(
        figure, zip(lines, (f"{sweep.size} ≤ {order}" for order in orders), strict=True)
    )
    return figure


def needed_size_figure(sweep: SpecTable, title: str) -> Figure:
    """Map the least swept size that reaches each of a few accuracies, over two swept columns.

    With one column, the accuracy takes the place of the second. Any more keep their first value.
    """
    sweep, title = _over_two_columns(sweep, title)
    sizes = np.array(sweep.least_errors().columns)
    colours = colormaps["cividis"].resampled(len(sizes))
    norm = BoundaryNorm([*(sizes - 0.5), sizes[-1] + 0.5], len(sizes))
    needed = _needed_sizes(sweep, _ACCURACIES)
    figure, axes, image = _maps(sweep, title, needed, needed, cmap=colours, norm=norm)
    bar = figure.colorbar(image, ax=axes, label=f"Lowest {sweep.size.noun} that reaches it")
    bar.set_ticks(
        list((norm.boundaries[1:] + norm.boundaries[:-1]) / 2), labels=list(map(str, sizes))
    )
    bar.minorticks_off()
    if unreached := _unreached(sweep, needed):
        style.add_legend(figure, unreached)
    return figure


def structure_figure(sweep: SpecTable, title: str) -> Figure:
    """Map those least sizes as numbers, and colour each by the structure with the least error."""
    sweep, title = _over_two_columns(sweep, title)
    needed = _needed_sizes(sweep, _STRUCTURE_ACCURACIES if len(sweep.swept) == 1 else _ACCURACIES)
    # A rational design that only equals an FIR one, as at one multiply, is that filter.
    error = sweep.error * np.where(sweep.table["family"] == FIR, _TIE, 1)
    rows = sweep.table.assign(error=error).dropna(subset="error").sort_values("error")
    rows["structure"] = np.where(
        rows["family"] == FIR, 0, 2 - np.sign(rows["zeros"] - rows["poles"])
    )
    winners = rows.groupby([*sweep.swept, sweep.size_column])["structure"].first().unstack()
    winners = winners.reindex(needed.index)
    structures = needed.apply(
        lambda sizes: [winners.loc[at].get(n, np.nan) for at, n in sizes.items()]
    )
    colours = ListedColormap(list(_STRUCTURES.values()))
    figure, axes, _ = _maps(
        sweep, title, needed, structures, cmap=colours, vmin=-0.5, vmax=colours.N - 0.5
    )
    legend = [(Patch(color=colour), name) for name, colour in _STRUCTURES.items()]
    axes[0].set_title("Each number is the least multiplies found", loc="right", fontsize=8)
    style.add_legend(figure, [*legend, *_unreached(sweep, needed)])
    return figure


def _over_two_columns(sweep: SpecTable, title: str) -> tuple[SpecTable, str]:
    """Return the rows in which any further swept columns have their first value, and a title."""
    if not (constant := sweep.swept[2:]):
        return sweep, title
    table, first = sweep.table, sweep.table[constant].iloc[0]
    kept = table[(table[constant] == first).all(axis=1)]
    title += f", at {_setting(constant, first)}"
    return replace(sweep, table=kept, swept=sweep.swept[:2]), title


def _needed_sizes(sweep: SpecTable, count: int) -> pd.DataFrame:
    """Return the least size that will do, a column an accuracy and a row a specification."""
    least = sweep.least_errors()
    worst = least.max(axis=None)
    first = -1 if math.isnan(worst) else min(-1, math.ceil(math.log10(worst)) - 1)
    return pd.DataFrame(
        {
            accuracy: least.le(accuracy).idxmax(axis=1).where(least.le(accuracy).any(axis=1))
            for accuracy in 10.0 ** (first - np.arange(count))
        }
    )


def _unreached(sweep: SpecTable, needed: pd.DataFrame) -> list[tuple[Patch, str]]:
    largest = sweep.size.text(int(sweep.table[sweep.size_column].max()))
    return (
        [(Patch(**HATCHING), f"not reached up to {largest}")]
        if needed.isna().any(axis=None)
        else []
    )


def _maps(
    sweep: SpecTable, title: str, sizes: pd.DataFrame, shades: pd.DataFrame, **colouring: Any
) -> tuple[Figure, list[Axes], Any]:
    """Return a figure of `sizes` over their `shades`, its panels, and the last one's image."""
    if len(sweep.swept) == 1:
        maps, upward = {"": (sizes.T, shades.T)}, SCORES[sweep.metric].title()
    else:
        maps = {
            f"{sweep.metric} ≤ {x:g}": (sizes[x].unstack().T, shades[x].unstack().T) for x in sizes
        }
        upward = column_of(sweep.swept[1]).title(sweep.unit)
    figure, axes = _panels(len(maps), title)
    for one, (heading, cells) in zip(axes, maps.items(), strict=True):
        image = _draw_map(one, *cells, **colouring)
        one.set_title(heading, fontsize=9)
    for one in axes[-_columns(len(axes)) :]:
        one.set_xlabel(column_of(sweep.swept[0]).title(sweep.unit))
    figure.supylabel(upward, fontsize=10)
    return figure, axes, image


def _draw_map(axes: Axes, sizes: pd.DataFrame, shades: pd.DataFrame, **colouring: Any) -> Any:
    values = shades.to_numpy(float)
    axes.grid(False)
    # The empty cells are clear, and show the background.
    axes.patch.set(**HATCHING)
    image = axes.imshow(values, origin="lower", aspect="auto", interpolation="nearest", **colouring)
    if max(values.shape) <= _MOST_LABELLED:
        for row, column in np.argwhere(~np.isnan(values)):
            ink = "black" if sum(image.to_rgba(values[row, column])[:2]) > 1.0 else "white"
            label = f"{sizes.iat[row, column]:.0f}"
            axes.text(column, row, label, ha="center", va="center", color=ink, size=8)
    for axis, labels in ((axes.xaxis, sizes.columns), (axes.yaxis, sizes.index)):
        every = math.ceil(len(labels) / 9)
        axis.set_ticks(range(0, len(labels), every), [f"{x:.4g}" for x in labels[::every]])
    return image


def _size_figure(sweep: SpecTable, title: str) -> Figure:
    table, across = sweep.table.assign(error=sweep.error), sweep.size_column
    figure, (axes,) = style.new_figure(title=title)
    families, legend = table.sort_values(across).groupby("family", observed=True), []
    for index, (family, rows) in enumerate(families):
        (line,) = axes.plot(rows[across], rows["error"], **style.line(index, marked=True))
        legend.append((line, "best found" if len(families) == 1 else str(family)))
        if family != FIR and sweep.size is Size.ORDER and rows["lower_bound"].notna().any():
            legend.append(
                (axes.plot(rows[across], rows["lower_bound"], **style.IDEAL)[0], "lower bound")
            )
    _error_scale([axes], table[["error"]])
    label = "Highest order" if sweep.size is Size.ORDER else "Most multiplies per sample"
    axes.set(xlabel=label, ylabel=SCORES[sweep.metric].title())
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    style.add_legend(figure, legend)
    return figure


def _error_scale(axes: list[Axes], errors: pd.DataFrame) -> None:
    if errors.notna().any(axis=None):
        axes[0].set_yscale("log")
    else:
        axes[0].set(xticks=[], yticks=[])
    for one in axes:
        if not any(np.isfinite(line.get_ydata()).any() for line in one.lines):
            one.text(0.5, 0.5, "No design meets the limits", ha="center", transform=one.transAxes)


def _columns(panels: int) -> int:
    return 2 if panels == 4 else min(panels, 3)


def _panels(count: int, title: str) -> tuple[Figure, list[Axes]]:
    columns = _columns(count)
    rows = math.ceil(count / columns)
    size = max(6.4, 1.6 + 3.2 * columns), max(4.2, 1.2 + 2.4 * rows)
    figure, axes = style.new_figure(rows, columns, title, size)
    for one in axes:
        one.tick_params(which="both", labelsize=8)
    for one in axes[count:]:
        one.set_visible(False)
    return figure, axes[:count]


def _spread(items: list[Any], most: int) -> list[Any]:
    """Return at most `most` items, evenly chosen and with both ends."""
    return [items[round(at)] for at in np.linspace(0, len(items) - 1, min(most, len(items)))]


def _setting(names: list[str], values: Any) -> str:
    return textwrap.fill(
        ", ".join(f"{name}={x:.4g}" for name, x in zip(names, values, strict=True)), 45
    )
