"""The designs of a sweep's table, each built and scored precisely."""

from collections.abc import Iterator
from typing import Any, BinaryIO

import joblib
import numpy as np
import pyarrow.compute
import pyarrow.parquet as pq
from threadpoolctl import threadpool_limits

from fbt_opt.model.errors import InputError, PrecisionError
from fbt_opt.report.explorer.entries import Collection, Entry, entry_of
from fbt_opt.report.explorer.selection import BATCH_ROWS, even_sample, front_rows
from fbt_opt.sweeps.grid import described_metric, is_by_multiplies, is_of_optima, is_of_own
from fbt_opt.sweeps.rows import swept_design
from fbt_opt.sweeps.specs import AXIS_COLUMNS

MOST_ROWS = 4000
# Above this order a design takes longer to score and more room on the page, so fewer are kept.
_CHEAP_ORDER = 8
# Fewer rows than this are scored before worker processes would have started.
_ROWS_FOR_WORKERS = 1000
_ROWS_IN_TASK = 100

Row = tuple[int, dict[str, Any]]


def sweep_collection(file: BinaryIO, grid: dict[str, Any]) -> Collection:
    """Return the rows of a Parquet table, or the fronts and a sample of one that is too large."""
    table = pq.ParquetFile(file, pre_buffer=False)
    size, most = table.metadata.num_rows, _affordable_rows(table)
    remarks: list[str] = []
    if size <= most:
        numbers = np.arange(size)
    else:
        numbers, remarks = _selected(table, grid, most)
    rows = list(_rows(table, numbers))
    tasks = [rows[start : start + _ROWS_IN_TASK] for start in range(0, len(rows), _ROWS_IN_TASK)]
    workers = joblib.Parallel(-1 if len(rows) >= _ROWS_FOR_WORKERS or size > most else 1)
    scored = workers(joblib.delayed(_entries)(task, grid) for task in tasks)
    entries = [entry for task in scored for entry in task]
    if not entries:
        raise InputError("the sweep has no design to show: no row meets its specification")
    if missing := len(rows) - len(entries):
        cause = "the family's build failed" if is_of_own(grid) else "nothing met the specification"
        remarks.append(
            f"Left out: {missing:,} of {len(rows):,} rows, where {cause} or "
            "double precision cannot hold the design."
        )
    return Collection(entries, remarks)


def _affordable_rows(table: pq.ParquetFile) -> int:
    batches = table.iter_batches(BATCH_ROWS, columns=["order"], use_threads=False)
    total = sum(pyarrow.compute.sum(batch["order"]).as_py() or 0 for batch in batches)
    mean_order = total / table.metadata.num_rows
    return int(MOST_ROWS / max(1, mean_order / _CHEAP_ORDER) ** 1.5)


def _selected(
    table: pq.ParquetFile, grid: dict[str, Any], most: int
) -> tuple[np.ndarray, list[str]]:
    """Return the numbers of the rows to keep, and the sentences that say which they are."""
    size, metric = table.metadata.num_rows, described_metric(grid)
    axes = [AXIS_COLUMNS[name] for name in grid.get("axes", ())]
    fronts, is_thinned = front_rows(table, metric, axes, most // 2)
    numbers = np.union1d(fronts, even_sample(size, most - len(fronts)))
    remark = (
        f"This page keeps {len(numbers):,} of the sweep's {size:,} rows: {len(fronts):,} from the "
        f"fronts of {metric} against order and the other stored scores"
        f"{', thinned evenly' if is_thinned else ''}, and an even sample of the rest. "
        "Any other front, or one within a range, is of the kept rows alone."
    )
    if "noise_gain" not in table.schema_arrow.names:
        remark += " The sweep did not store noise or delay; --scores all would keep their fronts."
    return numbers, [remark]


def _rows(table: pq.ParquetFile, numbers: np.ndarray) -> Iterator[Row]:
    start = 0
    for batch in table.iter_batches(BATCH_ROWS, use_threads=False):
        here = numbers[(start <= numbers) & (numbers < start + batch.num_rows)]
        yield from zip(here.tolist(), batch.take(here - start).to_pylist(), strict=True)
        start += batch.num_rows


def _entries(rows: list[Row], grid: dict[str, Any]) -> list[Entry]:
    entries = []
    with threadpool_limits(1):
        for number, row in rows:
            if row.get("failure"):
                continue
            if is_of_optima(grid):
                if not isinstance(row["sos"], str):
                    continue
                # The best design for a row may be of a lower order than the row allows.
                row = row if is_by_multiplies(grid) else row | {"max_order": row["order"]}
            try:
                entries.append(entry_of(f"row {number}", swept_design(row, grid), row))
            except PrecisionError:
                continue
    return entries
