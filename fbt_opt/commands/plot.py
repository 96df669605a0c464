"""The figure of a design, a search or a comparison."""

from matplotlib.figure import Figure

from fbt_opt.designs.comparison import Comparison
from fbt_opt.designs.design import Design
from fbt_opt.designs.design_file import as_design
from fbt_opt.report.design_figure import comparison_figure, design_figure
from fbt_opt.search.result import SearchResult
from fbt_opt.store.files import PathLike


def plot(design: Design | SearchResult | Comparison | PathLike) -> Figure:
    """Return a Matplotlib figure of a design's magnitude, error, phase and poles.

    `design` may be the path of a design file, or a row of a sweep. A search is drawn as its error
    against order, and a comparison with every method.

    No window opens: the figure shows in a notebook, and `savefig`
    writes it.

    >>> from fbt_opt import evaluate
    >>> len(plot(evaluate("al-alaoui")).axes)
    4
    """
    if isinstance(design, SearchResult):
        from fbt_opt.report.search_figures import pareto_figure

        return pareto_figure(design, None)
    if isinstance(design, Comparison):
        return comparison_figure(design)
    if hasattr(design, "attrs"):
        from fbt_opt.commands.evaluate import evaluate

        return design_figure(evaluate(design))
    return design_figure(as_design(design))
