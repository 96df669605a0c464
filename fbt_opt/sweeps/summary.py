"""The best rows of a sweep. Only a stable design that meets the limits, if scored, counts."""

from pathlib import Path
from typing import Any

import numpy as np

from fbt_opt.model.quantities import TEXT_COLUMNS
from fbt_opt.sweeps.grid import described_metric, described_size, described_specs
from fbt_opt.sweeps.table import read_batches


def usable_error(table: Any, metric: str) -> Any:
    """Return a DataFrame's errors, with NaN for the designs that do not count."""
    counts = table["meets_limits" if "meets_limits" in table else "stable"]
    return table[metric].where(counts & np.isfinite(table[metric]))


def best_rows(table: Any, metric: str) -> Any:
    """Return the best row of a DataFrame for each order and family."""
    error = usable_error(table, metric).dropna()
    best = error.groupby([table["order"], table["family"]], observed=True).idxmin()
    return table.loc[best].reset_index(drop=True)


def summarise(path: Path, grid: dict[str, Any]) -> tuple[list[dict[str, Any]], dict[str, int]]:
    """Return the best row of each specification, order and family, and counts of rows by kind.

    Each row has its number in the table as `row`.
    """
    metric, spec_rows = described_metric(grid), described_size(grid) // described_specs(grid)
    best: dict[tuple[int, int, str], dict[str, Any]] = {}
    counts = dict.fromkeys(["designs", "unstable", "unscored", "usable"], 0)
    for batch in read_batches(path):
        error, first = batch[metric].to_numpy(), counts["designs"]
        order = batch["order"].fill_null(0).to_numpy()
        usable = stable = batch["stable"].to_numpy(zero_copy_only=False)
        if "meets_limits" in batch.schema.names:
            usable = batch["meets_limits"].to_numpy(zero_copy_only=False)
        counts["designs"] += len(error)
        counts["unscored"] += int(np.isnan(error).sum())
        counts["unstable"] += int((~stable & ~np.isnan(error)).sum())
        counts["usable"] += int(usable.sum())
        spec = np.arange(first, counts["designs"]) // spec_rows
        changes = np.diff(spec) | np.diff(order) | np.diff(batch["family"].indices.to_numpy())
        for rows in np.split(np.arange(len(error)), np.flatnonzero(changes) + 1):
            if len(rows := rows[usable[rows]]):
                at = int(rows[np.argmin(error[rows])])
                row = batch.slice(at, 1).to_pylist()[0] | dict.fromkeys(TEXT_COLUMNS)
                row["row"] = first + at
                key = int(spec[at]), row["order"], row["family"]
                best[key] = min(best.get(key, row), row, key=lambda entry: entry[metric])
    return [best[key] for key in sorted(best)], counts
