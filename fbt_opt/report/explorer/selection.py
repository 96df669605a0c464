"""Choosing the rows of a large table to keep: its Pareto fronts and an even sample.

The table is read once, a batch at a time, so memory does not grow with it.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from fbt_opt.model.limits import column_of
from fbt_opt.model.quantities import Better

BATCH_ROWS = 131_072
# A fine grid draws a front as a curve of countless points, so one this long is thinned early.
_LONGEST_FRONT = 50_000
# Rows that differ in one of these have errors that do not compete.
_PROBLEM_COLUMNS = ("band", "band_low", "power", "matched_delay")


class _Front:
    """The rows that no other of their group beats in both cost and error, in order of cost."""

    def __init__(self) -> None:
        self.rows = np.empty(0, np.int64)
        self._group, self._cost, self._error = np.empty(0, np.uint64), np.empty(0), np.empty(0)

    def add(self, rows: np.ndarray, group: np.ndarray, cost: np.ndarray, error: np.ndarray) -> None:
        """Let more rows compete."""
        kept_so_far = self.rows, self._group, self._cost, self._error
        rows, group, cost, error = map(np.append, kept_so_far, (rows, group, cost, error))
        ranked = np.lexsort((error, cost, group))
        ranked = ranked[np.isfinite(cost[ranked])]
        least = pd.Series(error[ranked]).groupby(group[ranked], sort=False).cummin().to_numpy()
        is_new = np.ones(len(ranked), bool)
        is_new[1:] = (np.diff(least) < 0) | (np.diff(group[ranked]) != 0)
        kept = _thinned(ranked[is_new], _LONGEST_FRONT)
        self.rows, self._group = rows[kept], group[kept]
        self._cost, self._error = cost[kept], error[kept]


def front_rows(
    table: pq.ParquetFile, metric: str, axes: Sequence[str], most: int
) -> tuple[np.ndarray, bool]:
    """Return at most `most` rows of the fronts, and whether they had to be thinned for that.

    The fronts are of `metric` against each other score, among stable rows within the limits, and
    the best row of each family, order and specification. `axes` are the specification's columns.
    """
    names = table.schema_arrow.names
    costs = [name for name in names if column_of(name).better and name not in (metric, *axes)]
    flags = [name for name in ("stable", "meets_limits") if name in names]
    problem = [name for name in axes if name in _PROBLEM_COLUMNS]
    best, fronts = _Front(), {name: _Front() for name in costs}
    start, wanted = 0, ["family", metric, *costs, *flags, *axes]
    for batch in table.iter_batches(BATCH_ROWS, columns=wanted, use_threads=False):
        frame = batch.to_pandas(use_threads=False)
        frame = frame[frame[flags].eq(True).all(axis=1) & np.isfinite(frame[metric])]
        rows, error = start + frame.index.to_numpy(), frame[metric].to_numpy(float)
        best.add(rows, _groups(frame, ["family", "order", *axes]), np.zeros(len(rows)), error)
        group = _groups(frame, problem)
        for name, front in fronts.items():
            front.add(rows, group, _cost(name, frame[name].to_numpy(float)), error)
        start += batch.num_rows

    # Short fronts stay whole, and leave their room to the long ones.
    found = sorted((front.rows for front in (best, *fronts.values())), key=len)
    kept = np.empty(0, np.int64)
    for index, rows in enumerate(found):
        kept = np.union1d(kept, _thinned(rows, (most - len(kept)) // (len(found) - index)))
    return kept, len(kept) < len(np.unique(np.concatenate(found)))


def even_sample(size: int, count: int) -> np.ndarray:
    """Return one row from each of `count` equal parts of a table.

    A fixed stride could fall in step with an axis, and see only one of its values.
    """
    edges = np.arange(count + 1, dtype=np.int64) * size // count
    return np.random.default_rng(0).integers(edges[:-1], edges[1:])


def _thinned(rows: np.ndarray, most: int) -> np.ndarray:
    if len(rows) <= most:
        return rows
    return rows[np.linspace(0, len(rows) - 1, most).round().astype(int)]


def _groups(frame: pd.DataFrame, names: list[str]) -> Any:
    if not names:
        return np.zeros(len(frame), np.uint64)
    return pd.util.hash_pandas_object(frame[names], index=False).to_numpy()


def _cost(name: str, values: np.ndarray) -> np.ndarray:
    better = column_of(name).better
    if better is Better.SMALL:
        return np.abs(values)
    return -values if better is Better.HIGH else values
