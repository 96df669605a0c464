"""One look for every figure. Pyplot is never used, so no window opens and no state is shared."""

import io
import textwrap
from collections.abc import Iterable
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay distinct to colour-blind readers. Dashes differ too.
COLOURS: tuple[str, ...] = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
    "#555555",
)
# A comparison of methods has ten lines.
COLOURS += ("#882255", "#999933", "#332288")
DASHES = ("-", "--", "-.", (0, (1, 1)), (0, (5, 1, 1, 1, 1, 1)))
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
IDEAL: dict[str, Any] = {"color": "#BBBBBB", "linewidth": 4.0, "zorder": 1}


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """Let a notebook show the figure, which it otherwise does only once pyplot is loaded."""
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def new_figure(
    rows: int = 1, columns: int = 1, title: str = "", size: tuple[float, float] = (6.4, 4.2)
) -> tuple[Figure, list[Axes]]:
    """Return a figure and its axes, row by row."""
    figure = _Figure(figsize=size, layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    for one in axes:
        one.grid(True, color="#E6E6E6", linewidth=0.6)
        one.set_axisbelow(True)
        one.spines[["top", "right"]].set_visible(False)
    if title:
        figure.suptitle(textwrap.fill(title, int(10.5 * size[0])), fontsize=11, parse_math=False)
    return figure, axes


def line(index: int, marked: bool = False) -> dict[str, Any]:
    """Return the style of the `index`th line."""
    style = {"color": COLOURS[index % len(COLOURS)], "linestyle": DASHES[index % len(DASHES)]}
    return style | ({"marker": MARKERS[index % len(MARKERS)], "markersize": 5} if marked else {})


def add_legend(figure: Figure, entries: Iterable[tuple[Any, str]]) -> None:
    """Put the legend under the axes, clear of the data, with each label as it was typed."""
    listed = list(entries)
    if not listed:
        return
    width, height = figure.get_size_inches()
    labels = [textwrap.fill(label, 60) for _, label in listed]
    longest = min(max(map(len, labels)), 60)
    columns = max(1, min(len(listed), int(width / (0.75 + 0.07 * longest))))
    legend = figure.legend(
        [handle for handle, _ in listed],
        ["x"] * len(listed),
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        fontsize=9,
        handlelength=2.8,
    )
    # Set afterwards, since Matplotlib would drop a label that starts with an underscore.
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=False)
    figure.set_size_inches(width, height + 0.2 * (-(-len(listed) // columns) - 1))
