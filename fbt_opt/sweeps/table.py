"""The sweep table: its columns, and its Parquet and CSV files.

PyArrow is given only open files, because it reads a name as a URI and expands "~".
"""

import io
import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from fbt_opt.sweeps.grid import Chunk, Grid, described_size

FORMAT = 1
_METADATA_KEY = b"fbt_opt"
_COLUMNS = {
    "family": pa.dictionary(pa.int8(), pa.string()),
    "I": pa.int32(),
    "d": pa.float64(),
    "N": pa.int32(),
    "multiplier": pa.float64(),
    "E": pa.float64(),
    "order": pa.int32(),
    "stable": pa.bool_(),
    "raw_stable": pa.bool_(),
    "pole_radius": pa.float64(),
}


def stored_grid(path: Path) -> dict[str, Any] | None:
    """Return the description of a table's grid, or None if the file is not a whole sweep table."""
    if not path.is_file():
        return None
    try:
        with path.open("rb") as file:
            footer = pq.read_metadata(file)
        header = json.loads(footer.metadata[_METADATA_KEY])
        # A user's selection of rows, saved with PyArrow, still has our header.
        if header["format"] == FORMAT and footer.num_rows == described_size(header["grid"]):
            return dict(header["grid"])
    except (OSError, ValueError, KeyError, TypeError):
        pass
    return None


def to_batch(grid: Grid, chunk: Chunk, scores: np.ndarray) -> pa.RecordBatch:
    """Join a chunk's parameters to its scores."""
    counts = [run.stop - run.start for run in chunk]
    codes = np.repeat(np.array([grid.families.index(run.family) for run in chunk], "i1"), counts)
    columns = {name: scores[name] for name in scores.dtype.names or ()}
    for name in ("I", "N", "order"):
        columns[name] = np.repeat(np.array([getattr(run, name) for run in chunk], "i4"), counts)
    columns["d"] = np.concatenate([grid.values(run)[0] for run in chunk])
    columns["family"] = pa.DictionaryArray.from_arrays(codes, list(grid.families))
    return pa.RecordBatch.from_pydict(columns, schema=pa.schema(_COLUMNS))


def to_frame(batches: Iterable[pa.RecordBatch]) -> Any:
    """Return batches as one DataFrame."""
    table = pa.Table.from_batches(batches)
    # Splitting saves memory, but would hand over a lone batch's columns as read-only views.
    return table.to_pandas(split_blocks=table["E"].num_chunks > 1, self_destruct=True)


def write_parquet(path: Path, grid: Grid, batches: Iterable[pa.RecordBatch]) -> None:
    """Write batches as they come, one row group each."""
    header = {"format": FORMAT, "grid": grid.description()}
    schema = pa.schema(_COLUMNS, metadata={_METADATA_KEY: json.dumps(header)})
    repeating = ["family", "I", "N", "order"]
    # The scores are all but incompressible.
    with (
        path.open("wb") as file,
        pq.ParquetWriter(file, schema, use_dictionary=repeating, compression="none") as writer,
    ):
        for batch in batches:
            writer.write_batch(batch)


def read_batches(path: Path) -> Iterable[pa.RecordBatch]:
    """Yield a stored table piece by piece."""
    with path.open("rb") as file, pq.ParquetFile(file, pre_buffer=False) as table:
        for group in range(table.num_row_groups):
            yield from table.read_row_group(group, use_threads=False).to_batches()


def write_csv(path: Path, table: Path) -> None:
    """Copy a stored table as CSV, with every float to its last bit."""
    with path.open("wb") as file:
        file.writelines(_csv_pieces(table))


def is_csv_of(path: Path, table: Path) -> bool:
    """Return whether a file is, byte for byte, what `write_csv` makes of a stored table."""
    with path.open("rb") as file:
        same = all(file.read(len(piece)) == piece for piece in _csv_pieces(table))
        return same and not file.read(1)


def summarise(path: Path) -> tuple[list[dict[str, Any]], dict[str, int]]:
    """Return the best stable row of each order and family, and counts of the rows by kind."""
    best: dict[tuple[int, str], dict[str, Any]] = {}
    counts = {"designs": 0, "unstable": 0, "unscored": 0}
    for batch in read_batches(path):
        E, order = batch["E"].to_numpy(), batch["order"].to_numpy()
        stable = batch["stable"].to_numpy(zero_copy_only=False)
        counts["designs"] += len(E)
        counts["unscored"] += int(np.isnan(E).sum())
        counts["unstable"] += int((~stable & ~np.isnan(E)).sum())
        family = batch["family"].indices.to_numpy()
        starts = np.flatnonzero((np.diff(order) != 0) | (np.diff(family) != 0)) + 1
        for rows in np.split(np.arange(len(E)), starts):
            if len(rows := rows[stable[rows]]):
                row = batch.slice(int(rows[np.argmin(E[rows])]), 1).to_pylist()[0]
                key = row["order"], row["family"]
                best[key] = min(best.get(key, row), row, key=lambda entry: entry["E"])
    return [best[key] for key in sorted(best)], counts


def _csv_pieces(path: Path) -> Iterator[bytes]:
    for index, batch in enumerate(read_batches(path)):
        piece = io.BytesIO()
        pyarrow.csv.write_csv(batch, piece, pyarrow.csv.WriteOptions(include_header=index == 0))
        yield piece.getvalue()
