"""`explore`: the folder of a sweep or a search as one interactive page."""

from pathlib import Path

import pyarrow as pa

from fbt_opt.model import checks
from fbt_opt.model.errors import InputError
from fbt_opt.report.explorer.entries import Collection
from fbt_opt.report.explorer.from_search import read_search
from fbt_opt.report.explorer.from_sweep import sweep_collection
from fbt_opt.report.explorer.page import render_page
from fbt_opt.store.files import PathLike, as_path, check_writable, write_text
from fbt_opt.sweeps.table import stored_grid


def explore(folder: PathLike, *, out: PathLike, force: bool = False) -> Path:
    """Write a page for exploring the designs in `folder`, and return its path.

    `folder` is the `out` of `sweep` or `optimize`. The page `out` is one HTML file that needs no
    server and no network; `force` lets it replace a file. Of a large sweep it keeps the Pareto
    fronts and an even sample, and says so.
    """
    source, page = as_path("folder", folder), as_path("out", out)
    if page.suffix.lower() not in (".html", ".htm"):
        raise checks.refuse("out", "be the name of an .html file", str(out))
    check_writable(page, force=checks.flag("force", force))
    collection = _read(source)
    write_text(page, render_page(source.resolve().name, collection), force=force)
    return page


def _read(folder: Path) -> Collection:
    table, is_search = folder / "sweep.parquet", (folder / "best.json").exists()
    if table.exists() and is_search:
        raise InputError(f"{folder} holds both a sweep and a search; give each a folder of its own")
    if is_search:
        return read_search(folder)
    if table.exists():
        return _read_sweep(table)
    if (folder / "sweep.partial").exists():
        raise InputError(f"the sweep in {folder} is not finished; run its command again to go on")
    rule = "be the folder of a sweep, with sweep.parquet, or of a search, with best.json"
    raise checks.refuse("the input", rule, str(folder))


def _read_sweep(table: Path) -> Collection:
    if (grid := stored_grid(table)) is None:
        raise InputError(f"{table} is not a whole table of a sweep, or needs a newer fbt-opt")
    with table.open("rb") as file:
        try:
            return sweep_collection(file, grid)
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"the table {table} is broken: {error}") from None
