"""Finding the row of a sweep that `evaluate` is given."""

import os
from pathlib import Path
from typing import Any

from fbt_opt.designs.design import Design
from fbt_opt.model import checks
from fbt_opt.model.errors import InputError


def is_sweep(source: Any) -> bool:
    """Return whether `source` is a pandas object, or names a folder or a Parquet file."""
    if isinstance(source, str | os.PathLike):
        return Path(source).is_dir() or Path(source).suffix == ".parquet"
    return hasattr(source, "iloc")


def row_design(source: Any, row: Any) -> Design:
    """Return the design in a row, or in row number `row` of a table or a sweep's folder."""
    from fbt_opt.sweeps import table
    from fbt_opt.sweeps.folder import TABLE
    from fbt_opt.sweeps.grid import described_size
    from fbt_opt.sweeps.rows import swept_design

    if not hasattr(source, "iloc"):
        path = Path(source) / TABLE if Path(source).is_dir() else Path(source)
        if (grid := table.stored_grid(path)) is None:
            raise InputError(f"{path} is not the table of a finished sweep")
        return swept_design(table.read_row(path, _checked(row, described_size(grid))), grid)

    if (grid := source.attrs.get(table.GRID_ATTRIBUTE)) is None:
        raise InputError(
            "this pandas object does not say which sweep it is from: a merge or a CSV file loses "
            "its attrs. Give the sweep's folder and `row`"
        )
    if source.ndim == 1:
        checks.unused("when the design is one row", row=row)
        return swept_design(source, grid)
    number = 0 if row is None and len(source) == 1 else row
    return swept_design(source.iloc[_checked(number, len(source))], grid)


def _checked(row: Any, size: int) -> int:
    if not size:
        raise InputError("the table has no rows")
    if row is None:
        raise InputError(f"give `row`, from 0 to {size - 1}, to say which design of the sweep")
    return checks.whole("row", row, 0, size - 1)
