"""Figures of one family's sweep: the error against its parameters, and the best over two."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import MaxNLocator

from fbt_opt.model.limits import column_of
from fbt_opt.model.scores import BATCHED, SCORES
from fbt_opt.report import style
from fbt_opt.sweeps.summary import usable_error

HATCHING: dict[str, Any] = {
    "facecolor": "white",
    "edgecolor": "#AAAAAA",
    "hatch": "///",
    "linewidth": 0,
}

_MOST_POINTS = 600
_MOST_LABELLED = 10
_MOST_CELLS = 100


def d_figure(table: pd.DataFrame, title: str, metric: str = "E") -> Figure:
    """Draw the error against d, a panel for each N and a line for each I.

    Designs that are unstable or past a limit leave gaps.
    """
    Ns, Is = sorted(table["N"].unique()), sorted(table["I"].unique())
    columns = min(len(Ns), 2 if len(Ns) <= 8 else 4)
    rows = math.ceil(len(Ns) / columns)
    figure, axes = style.new_figure(
        rows, columns, title, (max(6.4, 2.6 * columns), 1.6 + 1.6 * rows)
    )
    error = usable_error(table, metric)
    curves = error.groupby([table["N"], table["I"], table["d"]]).min()
    legend = {}
    for one, N in zip(axes, Ns, strict=False):
        for index, I in enumerate(Is):
            curve = _drawable(curves.loc[N, I])
            look: dict[str, Any] = style.line(index, marked=len(curve) < 12) | {"linewidth": 1.2}
            (handle,) = one.plot(curve.index, curve.to_numpy(), **look)
            if len(curve):
                legend[I] = handle, f"I = {I}"
        one.set_title(f"N = {N}", fontsize=9)
        one.tick_params(which="both", labelsize=8)
        _set_scales(one, table["d"], error)
        if one is not axes[0]:
            one.sharex(axes[0])
    for one in axes[len(Ns) :]:
        one.set_visible(False)
    for one in axes[: len(Ns)][-columns:]:
        one.set_xlabel(column_of("d").title())
    figure.supylabel(SCORES[metric].title(), fontsize=10)
    style.add_legend(figure, (legend[I] for I in sorted(legend)))
    return figure


def params_figure(table: pd.DataFrame, title: str, metric: str, names: Sequence[str]) -> Figure:
    """Draw the least error at each value of a parameter, a panel for each and a line an order."""
    columns = min(len(names), 2 if len(names) <= 4 else 3)
    rows = math.ceil(len(names) / columns)
    figure, axes = style.new_figure(rows, columns, title, (max(6.4, 3.0 * columns), 2 + 2 * rows))
    error = usable_error(table, metric)
    orders = sorted(table["order"][error.notna()].unique())
    # With more orders than lines can tell apart, one line has the best of all.
    lines = {f"order {order:g}": error.where(table["order"] == order) for order in orders}
    lines = lines if 0 < len(lines) <= len(style.COLOURS) else {"any order": error}
    legend = {}
    for one, name in zip(axes, names, strict=False):
        values, drawn = _labels(table[name]), []
        for index, (label, errors) in enumerate(lines.items()):
            curve = _drawable(errors.groupby(values, sort=values.dtype.kind in "if").min())
            look: dict[str, Any] = style.line(index, marked=curve.count() < 12) | {"linewidth": 1.2}
            if values.dtype.kind not in "if":
                look |= {"linestyle": "none", "marker": style.MARKERS[index % len(style.MARKERS)]}
            legend[label] = one.plot(curve.index, curve.to_numpy(), **look)[0]
            drawn.append(curve)
        _set_scales(one, values, pd.concat(drawn))
        one.set_xlabel(name)
        if values.dtype.kind == "i":
            one.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    for one in axes[len(names) :]:
        one.set_visible(False)
    figure.supylabel(SCORES[metric].title(), fontsize=10)
    style.add_legend(figure, ((handle, label) for label, handle in legend.items()))
    return figure


def heat_figure(table: pd.DataFrame, title: str, metric: str, names: Sequence[str]) -> Figure:
    """Draw the least error over two parameters, and hatch the cells with no usable design."""
    error = usable_error(table, metric)
    accuracy = BATCHED[metric]
    # Errors below the sweep's accuracy cannot be told apart, so they share one colour.
    keys = [_coarse(_labels(table[name])) for name in names]
    best = error.groupby(keys).min().unstack().clip(lower=accuracy.absolute / 2)
    figure, (axes,) = style.new_figure(title=title, size=(6.4, 4.8))
    axes.grid(False)
    values = best.to_numpy()
    low, high = (np.nanmin(values), 1.01 * np.nanmax(values)) if error.notna().any() else (0.5, 1)
    norm = LogNorm(low, high) if high > 10 * low else Normalize(low, high)
    image = axes.imshow(values, origin="lower", aspect="auto", cmap=colormaps["cividis"], norm=norm)
    label = SCORES[metric].title()
    figure.colorbar(image, label=f"Best {label[0].lower()}{label[1:]}")
    for (row, column), value in np.ndenumerate(values):
        if math.isnan(value):
            axes.add_patch(Rectangle((column - 0.5, row - 0.5), 1, 1, **HATCHING))
        elif max(values.shape) <= _MOST_LABELLED:
            colour = "black" if norm(value) > 0.55 else "white"
            text = accuracy.text(value, 2)
            axes.text(column, row, text, ha="center", va="center", color=colour, size=7.5)
    for axis, labels in ((axes.xaxis, best.columns), (axes.yaxis, best.index)):
        every = math.ceil(len(labels) / (9 if labels.dtype.kind == "f" else 17))
        texts = (f"{x:.3g}" if isinstance(x, float) else str(x) for x in labels[::every])
        axis.set_ticks(range(0, len(labels), every), texts)
    # In a user's family, I and N may mean something else.
    is_own = "failure" in table
    up, across = (name if is_own else column_of(name).title() for name in names)
    axes.set(xlabel=across, ylabel=up)
    if np.isnan(values).any():
        fault = "unstable or past a limit" if "meets_limits" in table else "unstable"
        label = "no stable design within the limits" if is_own else f"{fault} at every d"
        style.add_legend(figure, [(Patch(**HATCHING), label)])
    return figure


def _labels(values: pd.Series) -> pd.Series:
    """Return a column of numbers as it is, and any other as text that Matplotlib shows as typed."""
    if values.dtype.kind in "if":
        return values
    return values.astype(object).fillna("None").map(lambda x: str(x).replace("$", r"\$"))


def _coarse(values: pd.Series) -> pd.Series:
    """Return a fine axis in runs that each have their first value, so that a cell can be seen."""
    distinct = np.unique(values)
    if len(distinct) <= _MOST_CELLS:
        return values
    firsts = distinct[:: math.ceil(len(distinct) / _MOST_CELLS)]
    return pd.Series(firsts[np.searchsorted(firsts, values, "right") - 1], values.index)


def _drawable(curve: pd.Series) -> pd.Series:
    """Return a curve with its gaps, or if it is long, the least of each segment of it."""
    if len(known := curve.dropna()) <= _MOST_POINTS:
        return curve if len(known) else known
    return known.loc[known.groupby(np.arange(len(known)) * _MOST_POINTS // len(known)).idxmin()]


def _set_scales(axes: Axes, values: pd.Series, error: pd.Series) -> None:
    low, high = error.min(), min(error.max(), 10 * error.quantile(0.95))
    if high > 10 * low:
        axes.set(yscale="log", ylim=(max(low, 1e-17) / 2, 2 * high))
    elif not math.isnan(high):
        axes.set(ylim=(0, 1.05 * high))
    # Values in geometric steps have a median far below half of their largest.
    is_geometric = (
        values.dtype.kind == "f" and 0 < values.min() <= values.median() < values.max() / 8
    )
    if is_geometric and not math.isnan(high):
        axes.set_xscale("log")
