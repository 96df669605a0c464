"""Figures of a sweep over specifications: the error by order, and the order an accuracy needs."""

import math
import textwrap
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from fbt_opt.model.limits import column_of
from fbt_opt.model.scores import SCORES
from fbt_opt.report import style
from fbt_opt.report.sweep_figures import HATCHING
from fbt_opt.sweeps.summary import usable_error

_MOST_PANELS = 9
_MOST_LINES = 16
_MOST_LABELLED = 16
_ACCURACIES = 4
_SMALLEST_ERROR = 1e-16


def error_figure(
    table: pd.DataFrame, title: str, metric: str, swept: list[str], unit: str
) -> Figure:
    """Draw the least error against the first `swept` column, with a line for each order.

    The other columns get a panel for each combination. With none at all, it is error against order.
    """
    if not swept:
        return _order_figure(table, title, metric)
    across, others = swept[0], swept[1:]
    least = _least_errors(table, metric, swept)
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
        one.set_xlabel(column_of(across).title(unit))
    figure.supylabel(SCORES[metric].title(), fontsize=10)
    style.add_legend(figure, zip(lines, (f"order ≤ {order}" for order in orders), strict=True))
    return figure


def needed_order_figure(
    table: pd.DataFrame, title: str, metric: str, swept: list[str], unit: str
) -> Figure:
    """Map the lowest swept order that reaches each of a few accuracies, over two `swept` columns.

    With one column, the accuracy takes the place of the second. Any more keep their first value.
    """
    if constant := swept[2:]:
        title += f", at {_setting(constant, table[constant].iloc[0])}"
        table = table[(table[constant] == table[constant].iloc[0]).all(axis=1)]
    least = _least_errors(table, metric, swept[:2])
    worst = least.max(axis=None)
    first = -1 if math.isnan(worst) else min(-1, math.ceil(math.log10(worst)) - 1)
    needed = {
        accuracy: least.le(accuracy).idxmax(axis=1).where(least.le(accuracy).any(axis=1))
        for accuracy in 10.0 ** (first - np.arange(_ACCURACIES))
    }
    if len(swept) == 1:
        maps, upward = {"": pd.DataFrame(needed).T}, SCORES[metric].title()
    else:
        maps = {f"{metric} ≤ {accuracy:g}": x.unstack().T for accuracy, x in needed.items()}
        upward = column_of(swept[1]).title(unit)

    figure, axes = _panels(len(maps), title)
    orders = np.array(least.columns)
    colours = colormaps["cividis"].resampled(len(orders))
    norm = BoundaryNorm([*(orders - 0.5), orders[-1] + 0.5], len(orders))
    for one, (heading, cells) in zip(axes, maps.items(), strict=True):
        image = _draw_map(one, cells, cmap=colours, norm=norm)
        one.set_title(heading, fontsize=9)
    bar = figure.colorbar(image, ax=axes, label="Lowest order that reaches it")
    bar.set_ticks(
        list((norm.boundaries[1:] + norm.boundaries[:-1]) / 2), labels=list(map(str, orders))
    )
    bar.minorticks_off()
    for one in axes[-_columns(len(axes)) :]:
        one.set_xlabel(column_of(swept[0]).title(unit))
    figure.supylabel(upward, fontsize=10)
    if any(cells.isna().any(axis=None) for cells in maps.values()):
        style.add_legend(figure, [(Patch(**HATCHING), f"not reached up to order {orders[-1]}")])
    return figure


def _draw_map(axes: Axes, cells: pd.DataFrame, **colouring: Any) -> Any:
    values = cells.to_numpy(float)
    axes.grid(False)
    # The empty cells are clear, and show the background.
    axes.patch.set(**HATCHING)
    image = axes.imshow(values, origin="lower", aspect="auto", interpolation="nearest", **colouring)
    if max(values.shape) <= _MOST_LABELLED:
        for row, column in np.argwhere(~np.isnan(values)):
            order = values[row, column]
            ink = "black" if sum(image.to_rgba(order)[:2]) > 1.1 else "white"
            axes.text(column, row, f"{order:.0f}", ha="center", va="center", color=ink, size=8)
    for axis, labels in ((axes.xaxis, cells.columns), (axes.yaxis, cells.index)):
        every = math.ceil(len(labels) / 9)
        axis.set_ticks(range(0, len(labels), every), [f"{x:.4g}" for x in labels[::every]])
    return image


def _order_figure(table: pd.DataFrame, title: str, metric: str) -> Figure:
    rows = table.sort_values("order")
    figure, (axes,) = style.new_figure(title=title)
    error = usable_error(rows, metric).clip(lower=_SMALLEST_ERROR)
    legend = [(axes.plot(rows["order"], error, **style.line(0, marked=True))[0], "best found")]
    if rows["lower_bound"].notna().any():
        bound = axes.plot(rows["order"], rows["lower_bound"], **style.IDEAL)[0]
        legend.append((bound, "lower bound"))
    _error_scale([axes], error.to_frame())
    axes.set(xlabel="Highest order", ylabel=SCORES[metric].title(), xticks=rows["order"])
    style.add_legend(figure, legend)
    return figure


def _least_errors(table: pd.DataFrame, metric: str, swept: list[str]) -> pd.DataFrame:
    """Return the least error up to each order, a column an order and a row a specification."""
    error = usable_error(table, metric).clip(lower=_SMALLEST_ERROR)
    least = error.groupby([table[name] for name in (*swept, "order")]).min().unstack()
    return least.cummin(axis=1).ffill(axis=1)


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
