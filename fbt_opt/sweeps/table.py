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

from fbt_opt.model.quantities import TEXT_COLUMNS, TRANSFORM_PARAMS
from fbt_opt.store.cells import spreadsheet_text
from fbt_opt.sweeps.grid import TRACEBACK, Chunk, Grid, described_params, described_size, is_of_own
from fbt_opt.sweeps.specs import AXIS_COLUMNS, needs_format_3

# The newest format. A table gets the oldest one that holds it: 1 for E alone on one band.
FORMAT = 3
GRID_ATTRIBUTE = "fbt_opt_grid"

_GROUP_ROWS = 32_768
_MOST_WAITING = 1024
# `pandas.read_parquet` restores a frame's attrs from this key.
_PANDAS_ATTRS_KEY = b"PANDAS_ATTRS"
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
        is_known = header["format"] in range(1, FORMAT + 1)
        if is_known and footer.num_rows == described_size(header["grid"]):
            return _grid_in(header)
    except (OSError, ValueError, KeyError, TypeError):
        pass
    return None


def to_batches(grid: Grid, chunks: Iterable[tuple[Chunk, np.ndarray]]) -> Iterator[pa.RecordBatch]:
    """Join each chunk's parameters to its scores."""
    schema, description = _schema(grid), grid.description()
    as_text = [x for x in described_params(description) if schema.field(x).type == pa.string()]
    for chunk, scores in chunks:
        counts = [row_range.rows for row_range in chunk]
        columns: dict[str, Any] = {name: scores[name] for name in scores.dtype.names or ()}
        parameters = [grid.parameters(row_range) for row_range in chunk]
        columns |= {name: np.concatenate([x[name] for x in parameters]) for name in parameters[0]}
        for name in as_text:
            columns[name] = [None if x is None else str(x) for x in columns[name]]
        if "axes" in description:
            columns |= grid.specs.columns(
                np.repeat([row_range.spec for row_range in chunk], counts)
            )
        codes = np.repeat(
            np.array([grid.families.index(row_range.family) for row_range in chunk], "i1"), counts
        )
        columns["family"] = pa.DictionaryArray.from_arrays(codes, list(grid.families))
        for name in columns.keys() & TEXT_COLUMNS:
            columns[name] = [text.decode() or None for text in columns[name]]
        # A row with no design has no order of its own.
        columns["order"] = pa.array(columns["order"], from_pandas=True).cast(pa.int32())
        empty = {x.name: pa.nulls(len(scores), x.type) for x in schema if x.name not in columns}
        yield pa.RecordBatch.from_pydict(columns | empty, schema=schema)


def to_frame(grid: Grid, batches: Iterable[pa.RecordBatch]) -> Any:
    """Return batches as one DataFrame, whose `attrs` describe the grid."""
    table = pa.Table.from_batches(batches)
    # Splitting saves memory, but would hand over a lone batch's columns as read-only views.
    frame = table.to_pandas(split_blocks=table["E"].num_chunks > 1, self_destruct=True)
    frame.attrs = {GRID_ATTRIBUTE: _grid_in(_header(grid))}
    return frame


def write_parquet(path: Path, grid: Grid, batches: Iterable[pa.RecordBatch]) -> None:
    """Write batches as they come."""
    header = _header(grid)
    attrs = {GRID_ATTRIBUTE: _grid_in(header)}
    metadata = {_METADATA_KEY: json.dumps(header), _PANDAS_ATTRS_KEY: json.dumps(attrs)}
    schema = _schema(grid).with_metadata(metadata)
    repeating = ["family", "I", "N", "order", *AXIS_COLUMNS.values()]
    # The scores are all but incompressible, and a whole group is encoded twice as fast as parts.
    with (
        path.open("wb") as file,
        pq.ParquetWriter(
            file, schema, use_dictionary=repeating, compression="none", write_batch_size=_GROUP_ROWS
        ) as writer,
    ):
        for batch in batches if header["format"] == 1 else _joined(batches):
            writer.write_batch(batch)


def read_batches(path: Path) -> Iterable[pa.RecordBatch]:
    """Yield a stored table piece by piece."""
    with path.open("rb") as file, pq.ParquetFile(file, pre_buffer=False) as table:
        for group in range(table.num_row_groups):
            yield from table.read_row_group(group, use_threads=False).to_batches()


def read_row(path: Path, number: int) -> dict[str, Any]:
    """Return one row of a stored table, reading only the row group that holds it."""
    with path.open("rb") as file, pq.ParquetFile(file, pre_buffer=False) as table:
        group = 0
        while number >= (rows := table.metadata.row_group(group).num_rows):
            group, number = group + 1, number - rows
        return dict(table.read_row_group(group, use_threads=False).slice(number, 1).to_pylist()[0])


def write_csv(path: Path, table: Path) -> None:
    """Copy a stored table as CSV, with every float to its last bit."""
    with path.open("wb") as file:
        file.writelines(_csv_pieces(table))


def is_csv_of(path: Path, table: Path) -> bool:
    """Return whether a file is, byte for byte, what `write_csv` makes of a stored table."""
    with path.open("rb") as file:
        same = all(file.read(len(piece)) == piece for piece in _csv_pieces(table))
        return same and not file.read(1)


def _schema(grid: Grid) -> pa.Schema:
    """Return the ten columns of format 1, then those of the specifications and other scores.

    The parameters of a user's family take the place of I, d and N.
    """
    description, standard = grid.description(), _COLUMNS
    if is_of_own(description):
        params = {name: _kind(axis) for name, axis in described_params(description).items()}
        others = {name: kind for name, kind in _COLUMNS.items() if name not in TRANSFORM_PARAMS}
        standard = {"family": _COLUMNS["family"]} | params | others
    kinds = {"f": pa.float64(), "b": pa.bool_(), "O": pa.string()}
    added = {AXIS_COLUMNS[name]: pa.float64() for name in description.get("axes", ())}
    added |= {x: kinds[grid.record[x].kind] for x in grid.record.names or () if x != TRACEBACK}
    # The standard columns come first, and keep their own types.
    return pa.schema(standard | added | standard)


def _kind(axis: Any) -> pa.DataType:
    """Return the type of a described axis's column. Choices of several kinds become text."""
    kinds = set(map(type, axis)) if isinstance(axis, list) else {float}
    if kinds == {bool}:
        return pa.bool_()
    if kinds == {int}:
        return pa.int64()
    return pa.float64() if kinds <= {int, float} else pa.string()


def _header(grid: Grid) -> dict[str, Any]:
    description = grid.description()
    if "axes" in description:
        return {"format": 3 if needs_format_3(description) else 2, "grid": description}
    # The first release compares whole grids, so the rate stands beside the grid and not in it.
    rate = grid.specs.each[0].fs
    return {"format": 1, "grid": description} | ({} if rate is None else {"fs": rate})


def _grid_in(header: dict[str, Any]) -> dict[str, Any]:
    return dict(header["grid"]) | ({"fs": header["fs"]} if "fs" in header else {})


def _joined(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """Join small batches, since the writer keeps a record of every row group in memory."""
    waiting, rows = [], 0
    for batch in batches:
        waiting.append(batch)
        rows += len(batch)
        if rows >= _GROUP_ROWS or len(waiting) == _MOST_WAITING:
            yield from pa.Table.from_batches(waiting).combine_chunks().to_batches()
            waiting, rows = [], 0
    if waiting:
        yield from pa.Table.from_batches(waiting).combine_chunks().to_batches()


def _csv_pieces(path: Path) -> Iterator[bytes]:
    for index, batch in enumerate(read_batches(path)):
        piece = io.BytesIO()
        for place, name in enumerate(batch.schema.names):
            if batch[name].type == pa.string() and name not in TEXT_COLUMNS:
                texts = pa.array(map(spreadsheet_text, batch[name].to_pylist()), pa.string())
                batch = batch.set_column(place, name, texts)
        pyarrow.csv.write_csv(batch, piece, pyarrow.csv.WriteOptions(include_header=index == 0))
        yield piece.getvalue()
