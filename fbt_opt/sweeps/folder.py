"""Which files in a sweep's folder are ours, and whether a new sweep may use or discard them.

`sweep.parquet` is ours if it has our header, and `sweep.csv` if it is an exact copy of that table.
"""

import os
from pathlib import Path
from typing import Any

from fbt_opt.model.errors import InputError
from fbt_opt.store.folders import LockedFolder, in_the_way, is_plain_file
from fbt_opt.sweeps.chunks import ChunkStore
from fbt_opt.sweeps.grid import Grid
from fbt_opt.sweeps.table import is_csv_of, stored_grid

TABLE = "sweep.parquet"
CSV = "sweep.csv"


def prepare(folder: LockedFolder, grid: Grid, *, csv: bool, force: bool) -> ChunkStore:
    """Refuse another grid's results, or with `force` discard them. A refusal changes nothing."""
    table, copy, store = folder.path / TABLE, folder.path / CSV, ChunkStore(folder.path)
    finished = stored_grid(table)
    if os.path.lexists(table) and (finished is None or (force and table.is_symlink())):
        raise in_the_way(table)
    if not force:
        _refuse_other(finished, grid, table)
        _refuse_other(store.stored_grid, grid, store.path)
    if force or finished is None:
        store.check_room(grid)

    old = [TABLE]
    if os.path.lexists(copy) and (csv or force):
        if finished is not None and is_plain_file(copy) and _is_copy(copy, table):
            old.append(CSV)
        elif csv:
            raise in_the_way(copy)
    elif os.path.lexists(copy) and finished is None and store.stored_grid is None:
        raise InputError(
            f"{copy} already exists, and would pass for a copy of the new table; "
            "move it, or give `force` to leave it there"
        )
    if force:
        folder.replace(old)
    return store


def _is_copy(copy: Path, table: Path) -> bool:
    try:
        return is_csv_of(copy, table)
    except (OSError, ValueError):
        return False


def _refuse_other(found: dict[str, Any] | None, grid: Grid, where: Path) -> None:
    wanted = grid.description()
    # Format 1 has the band as a fraction, so its rate does not change the table.
    if found is None or {key: x for key, x in found.items() if key != "fs"} == wanted:
        return
    key = next((key for key in wanted if found.get(key) != wanted[key]), "grid")
    stored, asked = found.get(key), wanted.get(key)
    if (
        key in ("specification", "axes", "params")
        and isinstance(stored, dict)
        and isinstance(asked, dict)
    ):
        key = next(name for name in stored | asked if stored.get(name) != asked.get(name))
        stored, asked = stored.get(key), asked.get(key)
    difference = f"its {key} is {stored}, not {asked}"
    if key == "builds":
        difference = "the code of its family has changed, or it builds other filters"
    if ("axes" in found) != ("axes" in wanted):
        difference = "only one of the two has more than E on one band"
    raise InputError(
        f"{where} holds a different sweep: {difference}; "
        "give another `out`, or `force` to discard it"
    )
