"""Scoring a grid of designs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fbt_opt.families.family import Family
from fbt_opt.model import checks
from fbt_opt.model.defaults import DEFAULT_AXES
from fbt_opt.model.errors import FbtError, InputError
from fbt_opt.model.spec_options import SpecOptions
from fbt_opt.report.figure_file import check_figure_path, save_figure
from fbt_opt.report.sweep_plots import figure_kinds, figure_names, sweep_figures
from fbt_opt.store.files import PathLike
from fbt_opt.store.folders import folder_path, locked
from fbt_opt.sweeps import table
from fbt_opt.sweeps.folder import CSV, TABLE, prepare
from fbt_opt.sweeps.grid import Grid
from fbt_opt.sweeps.options import GridOptions, grid_of
from fbt_opt.sweeps.runner import job_count
from fbt_opt.sweeps.scoring import scored_chunks
from fbt_opt.targets import target_of

if TYPE_CHECKING:
    import pandas as pd

MAX_IN_MEMORY = 20_000_000
MAX_PLOTTED = 5_000_000


def sweep(
    family: str | Family | Sequence[str | Family] = "lagrange",
    *,
    I: Any = DEFAULT_AXES["I"],
    N: Any = DEFAULT_AXES["N"],
    d: Any = DEFAULT_AXES["d"],
    multiplier: Any = None,
    band: Any = None,
    fs: float | None = None,
    out: PathLike | None = None,
    csv: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    load: bool = True,
    force: bool = False,
    scores: str | None = None,
    order: Any = None,
    trials: int | None = None,
    target: str | None = None,
    power: Any = None,
    band_low: Any = None,
    metric: str | None = None,
    delay: Any = None,
    unit_slope: bool = False,
    max_pole_radius: Any = None,
    max_noise_gain: Any = None,
    max_phase_error: Any = None,
    max_delay: Any = None,
    stopband: Any = None,
    attenuation: Any = None,
    guard: bool = True,
    plot: PathLike | None = None,
    max_multiplies: Any = None,
    band_only: bool = False,
    block_dc: bool = False,
    params: Mapping[str, Any] | None = None,
) -> pd.DataFrame | None:
    """Score every combination of `family`, `I`, `N`, `d` and, if given, `multiplier`.

    Each axis is a number, a sequence, or text such as "0:4" or "0.01:0.99:99". Without
    `multiplier`, each design gets its best one. E is right to 1e-4 relative or 1e-10 absolute.
    `scores="all"` adds the other scores and `meets_limits`, as does any target, metric or limit.

    `family` may be a Family of your own, or "FILE.py:NAME", which runs that file. `params` then
    gives an axis for each parameter. One that is left out takes all its whole values or choices, or
    25 reals over its range. Its rows have every score, their sections, and any `failure`.

    The keywords from `target` to `guard`, `max_multiplies`, `band_only` and `block_dc` are those of
    `optimize`, and each number among them may be an axis. `band` is an axis of upper edges, and
    `band_low` one of lower edges. With the `family` "rational" or "fir", each row is what
    `optimize` finds with its `order` as `max_order`, and with `trials`. Given `max_multiplies` and
    no `order`, a row's order is that of its design. `evaluate(table.iloc[k])` returns a row as a
    Design.

    With `out`, the table is stored there as sweep.parquet (and sweep.csv with `csv`), and the same
    call continues an interrupted run; `force` discards an earlier sweep there, but no other file.
    `load=False` leaves the table on disk and returns None, which keeps memory bounded.
    `jobs` counts joblib's workers, and overrides the `n_jobs` of a `joblib.parallel_config`;
    `scheduler` is the address of a Dask cluster to use instead. `plot` names the file of the first
    figure, and the others are written beside it.

    >>> table = sweep("lagrange", I=0, N=1, d=[0.25], multiplier=8)
    >>> round(float(table.E[0]), 4)
    0.1872
    """
    specs = SpecOptions(
        target=target,
        power=power,
        band=band,
        band_low=band_low,
        fs=fs,
        metric=metric,
        delay=delay,
        unit_slope=unit_slope,
        stopband=stopband,
        guard=guard,
        band_only=band_only,
        block_dc=block_dc,
        limits={
            "max_pole_radius": max_pole_radius,
            "max_noise_gain": max_noise_gain,
            "max_phase_error": max_phase_error,
            "max_delay": max_delay,
            "attenuation": attenuation,
            "max_multiplies": max_multiplies,
        },
    )
    grid = grid_of(
        GridOptions(
            family=family,
            params=params,
            I=I,
            N=N,
            d=d,
            multiplier=multiplier,
            order=order,
            trials=trials,
            scores=scores,
            specs=specs,
        )
    )
    figures = figure_paths(plot, grid.description())
    for path in figures.values():
        check_figure_path(path, force=force)
    if figures and grid.size > MAX_PLOTTED:
        rule = f"be left out above {MAX_PLOTTED:,} designs, and this grid has {grid.size:,}"
        raise checks.refuse("plot", rule, str(plot))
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
            frame = table.to_frame(grid, table.to_batches(grid, chunks))
    else:
        grid = grid.for_storing()
        stored = _store(grid, out, csv, workers, scheduler, progress, force)
        frame = table.to_frame(grid, table.read_batches(stored)) if load or figures else None
    if figures:
        _draw(frame, grid, figures, force)
    return frame if load else None


def figure_paths(plot: PathLike | None, grid: dict[str, Any]) -> dict[str, Path]:
    """Return the file of each figure of a described grid: `plot`, then names made from it."""
    if plot is None:
        return {}
    check_figure_path(plot, force=True)
    first, *others = (name for kind in figure_kinds(grid) for name in figure_names(grid, kind))
    path = Path(plot)
    return {first: path} | {name: path.with_stem(f"{path.stem}.{name}") for name in others}


def _draw(frame: pd.DataFrame, grid: Grid, paths: dict[str, Path], force: bool) -> None:
    description, names = grid.description(), {target_of(spec).name for spec in grid.specs.each}
    title = f"Sweep of the {names.pop()}" if len(names) == 1 else "Sweep of powers of s"
    for kind in figure_kinds(description):
        for name, _, figure in sweep_figures(frame, description, kind, title):
            save_figure(figure, paths[name], force=force)


def _store(
    grid: Grid,
    out: PathLike,
    csv: bool,
    workers: int,
    scheduler: str | None,
    progress: bool,
    force: bool,
) -> Path:
    """Finish the sweep in the folder `out`, and return the path of its table."""
    path = folder_path(out)
    try:
        with locked(path, "sweep") as folder:
            store = prepare(folder, grid, csv=csv, force=force)
            if not (path / TABLE).exists():
                store.begin(grid)
                with scored_chunks(grid, store, workers, scheduler, progress) as chunks:
                    batches = table.to_batches(grid, chunks)
                    table.write_parquet(folder.scratch / TABLE, grid, batches)
                folder.replace()
            store.discard()
            if csv and not (path / CSV).exists():
                table.write_csv(folder.scratch / CSV, path / TABLE)
                folder.replace()
            return path / TABLE
    except OSError as error:
        raise FbtError(
            f"cannot write to {out}: {error.strerror or error}. "
            "Finished chunks are kept: mend that, and the same command continues"
        ) from None
