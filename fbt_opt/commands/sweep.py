"""Scoring a grid of designs."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice
from typing import TYPE_CHECKING, Any

from fbt_opt.model import checks
from fbt_opt.model.errors import FbtError, InputError
from fbt_opt.model.files import PathLike
from fbt_opt.model.folders import folder_path, locked
from fbt_opt.model.spec import Spec
from fbt_opt.sweeps import table
from fbt_opt.sweeps.folder import CSV, TABLE, prepare
from fbt_opt.sweeps.grid import Grid
from fbt_opt.sweeps.runner import job_count
from fbt_opt.sweeps.scoring import scored_chunks

if TYPE_CHECKING:
    import pandas as pd

MAX_IN_MEMORY = 20_000_000


def sweep(
    family: str | Sequence[str] = "lagrange",
    *,
    I: Any = "0:4",
    N: Any = "1:8",
    d: Any = "0.01:0.99:99",
    multiplier: Any = None,
    band: float | None = None,
    fs: float | None = None,
    out: PathLike | None = None,
    csv: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    load: bool = True,
    force: bool = False,
) -> pd.DataFrame | None:
    """Score every combination of `family`, `I`, `N`, `d` and, if given, `multiplier`.

    Each axis is a number, a sequence, or text such as "0:4" or "0.01:0.99:99". Without
    `multiplier`, each design gets its best one. E is right to 1e-4 relative or 1e-10 absolute.

    With `out`, the table is stored there as sweep.parquet (and sweep.csv with `csv`), and the same
    call continues an interrupted run; `force` discards an earlier sweep there, but no other file.
    `load=False` leaves the table on disk and returns None, which keeps memory bounded.
    `jobs` counts joblib's workers, and overrides the `n_jobs` of a `joblib.parallel_config`;
    `scheduler` is the address of a Dask cluster to use instead.

    >>> table = sweep("lagrange", I=0, N=1, d=[0.25], multiplier=8)
    >>> round(float(table.E[0]), 4)
    0.1872
    """
    grid = Grid.of(family, I, N, d, multiplier, Spec(band=band, fs=fs))
    if scheduler is not None:
        checks.unused("when `scheduler` is given", jobs=jobs)
    workers = len(list(islice(grid.chunks(), job_count(jobs, grid.cost))))
    if out is None:
        checks.unused("unless `out` is given", csv=csv, load=None if load else "False")
    if load and grid.size > MAX_IN_MEMORY:
        raise InputError(
            f"a table returned in memory must have at most {MAX_IN_MEMORY:,} designs; "
            f"got {grid.size:,}. Give `out` and load=False to keep it on disk"
        )
    if out is None:
        with scored_chunks(grid, None, workers, scheduler, progress) as chunks:
            return table.to_frame(table.to_batch(grid, *pair) for pair in chunks)

    path = folder_path(out)
    try:
        with locked(path, "sweep") as folder:
            store = prepare(folder, grid, csv=csv, force=force)
            if not (path / TABLE).exists():
                store.begin(grid)
                with scored_chunks(grid, store, workers, scheduler, progress) as chunks:
                    batches = (table.to_batch(grid, *pair) for pair in chunks)
                    table.write_parquet(folder.scratch / TABLE, grid, batches)
                folder.replace()
            store.discard()
            if csv and not (path / CSV).exists():
                table.write_csv(folder.scratch / CSV, path / TABLE)
                folder.replace()
            return table.to_frame(table.read_batches(path / TABLE)) if load else None
    except OSError as error:
        raise FbtError(
            f"cannot write to {out}: {error.strerror or error}. "
            "Finished chunks are kept: mend that, and the same command continues"
        ) from None
