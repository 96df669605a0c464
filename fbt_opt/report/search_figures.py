"""Figures of a search: error against order, Pareto fronts, and the study's history."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fbt_opt.designs.design import Design
from fbt_opt.designs.scored_filter import metric_of
from fbt_opt.designs.size import Size
from fbt_opt.families import FAMILIES
from fbt_opt.model.limits import column_of
from fbt_opt.model.quantities import Better
from fbt_opt.model.scores import SCORES
from fbt_opt.report import style
from fbt_opt.search.result import SearchResult


def by_family(designs: Sequence[Design]) -> dict[str, list[Design]]:
    """Return the designs of each family, with the built-in ones first."""
    names = dict.fromkeys([*FAMILIES, *(design.family for design in designs)])
    series = {name: [x for x in designs if x.family == name] for name in names}
    return {name: found for name, found in series.items() if found}


def order_figure(
    series: Mapping[str, Sequence[Design]],
    title: str,
    front: Sequence[Design] = (),
    metric: str = "",
    size: Size = Size.ORDER,
) -> Figure:
    """Draw error against size, one line for each series, over a Pareto `front` if one is given."""
    figure, (axes,) = style.new_figure(title=title)
    metric = metric or metric_of(next(iter(series.values()))[0])

    def points(designs: Sequence[Design]) -> tuple[list[int], list[float]]:
        return [size.of(d) for d in designs], [d.scores[metric] for d in designs]

    legend = [(axes.plot(*points(front), **style.IDEAL)[0], "Pareto front")] if front else []
    for index, (label, designs) in enumerate(series.items()):
        look = style.line(index, marked=True)
        if len(designs) == 1:
            look |= {
                "linestyle": "none",
                "markersize": 8,
                "fillstyle": "none",
                "markeredgewidth": 1.5,
            }
        finite = np.isfinite(points(designs)[1]).any()
        legend.append(
            (axes.plot(*points(designs), **look)[0], label + " (infinite)" * (not finite))
        )
    bounds = {d.order: d.lower_bound for found in series.values() for d in found if d.lower_bound}
    if bounds and front and size is Size.ORDER:
        look = {"color": "black", "linestyle": "none", "marker": "_", "markersize": 16}
        legend.append((axes.plot(list(bounds), list(bounds.values()), **look)[0], "lower bound"))
    axes.set(xlabel=column_of(size).title(), ylabel=SCORES[metric].title(), yscale="log")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    style.add_legend(figure, legend)
    return figure


def pareto_figure(result: SearchResult, cost: str | None, title: str = "Pareto front") -> Figure:
    """Draw the front against size, or against the score `cost` with one line for each size."""
    size = Size.for_spec(result.best.spec)
    if cost is None:
        series = by_family(result.designs)
        if result.optima and "rational" not in series:
            series["the rational optimum"] = list(
                {size.of(x): x for x in result.optima.values()}.values()
            )
        if result.paper_is_comparable:
            series["the paper"] = [result.paper]
        return order_figure(series, title, result.front, size=size)
    figure, (axes,) = style.new_figure(title=title)
    metric, legend = metric_of(result.best), []
    for index, (count, rows) in enumerate(result.pareto.groupby(str(size))):
        (handle,) = axes.plot(rows[cost].abs(), rows[metric], **style.line(index, marked=True))
        legend.append((handle, size.text(count)))
    either = ", either way" if column_of(cost).better is Better.SMALL else ""
    axes.set(xlabel=column_of(cost).title() + either, ylabel=SCORES[metric].title(), yscale="log")
    # A design with exactly linear phase would stretch a log axis over a dozen empty decades.
    costs = result.pareto[cost].abs()
    if cost == "fraction_bits":
        axes.locator_params(axis="x", integer=True)
    elif costs.max() > 10 * costs.min():
        axes.set_xscale("symlog", linthresh=10.0 ** np.floor(np.log10(costs.max()) - 2))
        axes.set_xlim(0, 1.3 * costs.max())
    style.add_legend(figure, legend)
    return figure


def history_figure(trials: pd.DataFrame, metric: str, title: str) -> Figure:
    """Draw each trial that could win, and the best so far."""
    figure, (axes,) = style.new_figure(title=title)
    best = trials["value"].cummin().ffill()
    legend = [(axes.step(trials["number"], best, where="post", **style.IDEAL)[0], "best so far")]
    for index, (source, rows) in enumerate(trials.groupby("source", sort=False)):
        look = style.line(index, marked=True)
        look.update(linestyle="none", markersize=4)
        legend.append((axes.plot(rows["number"], rows["value"], **look)[0], str(source)))
    axes.set(xlabel="Trial", ylabel=SCORES[metric].title(), yscale="log")
    style.add_legend(figure, legend)
    return figure
