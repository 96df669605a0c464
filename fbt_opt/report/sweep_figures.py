"""Figures of one family's sweep: the error against d, and the best over I and N."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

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
    # Values of d in geometric steps have a median far below half of their largest.
    scale = "log" if table["d"].median() < table["d"].max() / 8 else "linear"
    low, high = error.min(), min(error.max(), 10 * error.quantile(0.95))
    legend = {}
    for one, N in zip(axes, Ns, strict=False):
        for index, I in enumerate(Is):
            curve = curves.loc[N, I].dropna()
            if len(curve) > _MOST_POINTS:
                curve = curve[
                    curve.groupby(np.arange(len(curve)) * _MOST_POINTS // len(curve)).idxmin()
                ]
            elif len(curve):
                curve = curves.loc[N, I]
            look: dict[str, Any] = style.line(index, marked=len(curve) < 12) | {"linewidth": 1.2}
            (handle,) = one.plot(curve.index, curve.to_numpy(), **look)
            if len(curve):
                legend[I] = handle, f"I = {I}"
        one.set_title(f"N = {N}", fontsize=9)
        one.tick_params(which="both", labelsize=8)
        if high > 10 * low:
            one.set(xscale=scale, yscale="log", ylim=(max(low, 1e-17) / 2, 2 * high))
        elif not math.isnan(high):
            one.set(xscale=scale, ylim=(0, 1.05 * high))
        if one is not axes[0]:
            one.sharex(axes[0])
    for one in axes[len(Ns) :]:
        one.set_visible(False)
    for one in axes[: len(Ns)][-columns:]:
        one.set_xlabel(column_of("d").title())
    figure.supylabel(SCORES[metric].title(), fontsize=10)
    style.add_legend(figure, (legend[I] for I in sorted(legend)))
    return figure


def heat_figure(table: pd.DataFrame, title: str, metric: str = "E") -> Figure:
    """Draw the least error of each I and N, and hatch the cells that have no usable design."""
    error = usable_error(table, metric)
    accuracy = BATCHED[metric]
    # Errors below the sweep's accuracy cannot be told apart, so they share one colour.
    best = error.groupby([table["I"], table["N"]]).min().unstack().clip(lower=accuracy.absolute / 2)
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
        every = math.ceil(len(labels) / 17)
        axis.set_ticks(range(0, len(labels), every), map(str, labels[::every]))
    axes.set(xlabel=column_of("N").title(), ylabel=column_of("I").title())
    if np.isnan(values).any():
        fault = "unstable or past a limit" if "meets_limits" in table else "unstable"
        style.add_legend(figure, [(Patch(**HATCHING), f"{fault} at every d")])
    return figure
