"""What a search returns."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from fbt_opt.designs.design import Design
from fbt_opt.designs.notebook import search_html
from fbt_opt.designs.scored_filter import coefficient_cells, row_of

if TYPE_CHECKING:
    import optuna
    import pandas as pd

# The columns that a table always has, in this order. Any other figure of a design follows them.
_COLUMNS = (
    *("order", "family", "I", "d", "N", "multiplier", "E", "peak", "slope", "noise_gain", "delay"),
    *("phase_error", "settling", "pole_radius", "stable", "sos", "lower_bound", "complex_error"),
)
_COUNTS = ("I", "N", "multiplies", "additions", "zeros", "poles", "taps")
_LEFT_OUT = ("raw_stable", "matched_delay")


@dataclass(frozen=True, repr=False)
class SearchResult:
    """The designs that `optimize` found. All are stable and meet the limits.

    `best` is the answer. `designs` has the best of each order and family, and `front` the Pareto
    front; with `max_multiplies`, they go by multiplies in place of order.
    `by_order` and `pareto` are the same as tables. `trials` has one row for each trial of
    `study`. `paper` is Pei and Hsu's design, scored on the same band. `paper_is_comparable` says
    whether it could have entered this search: it is stable, has a finite error and meets every
    limit, and no custom objective replaced the error.
    """

    best: Design
    designs: tuple[Design, ...]
    front: tuple[Design, ...]
    paper: Design
    trials: pd.DataFrame
    study: optuna.Study
    paper_is_comparable: bool = False

    @property
    def by_order(self) -> pd.DataFrame:
        """The best design of each order, or cost, and family, one to a row."""
        return designs_frame(self.designs)

    @property
    def pareto(self) -> pd.DataFrame:
        """The Pareto front, one design to a row."""
        return designs_frame(self.front)

    def _repr_html_(self) -> str:
        paper = self.paper if self.paper_is_comparable else None
        return search_html(self.designs, paper, self.best)

    def __repr__(self) -> str:
        return f"<SearchResult of {len(self.trials)} trials, best={self.best!r}>"


def designs_frame(designs: Iterable[Design]) -> pd.DataFrame:
    """Return one row for each design, with its coefficients as JSON text."""
    import pandas as pd

    rows = [
        dict.fromkeys(_COLUMNS, math.nan) | row_of(design) | coefficient_cells(design)
        for design in designs
    ]
    frame = pd.DataFrame(rows).drop(columns=list(_LEFT_OUT), errors="ignore")
    return frame.astype({name: "Int64" for name in _COUNTS if name in frame})
