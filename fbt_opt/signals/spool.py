"""Long columns that wait in a scratch file, to keep memory bounded."""

import tempfile
import weakref
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np
import pyarrow as pa

BLOCK = 1 << 18
_BYTES_IN_MEMORY = 1 << 24


class Scratch:
    """A temporary file that any number of spools share. It goes when they do."""

    def __init__(self) -> None:
        self.file = tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self.file.close)


class Spool:
    """A column that grows at its end, and can be read anywhere."""

    def __init__(self, scratch: Scratch | None = None) -> None:
        self._scratch = scratch or Scratch()
        self._edges = [0]
        self._pieces: list[tuple[int, np.dtype[Any]]] = []

    @classmethod
    def of(cls, values: np.ndarray) -> Self:
        """Return a spool that holds these values."""
        spool = cls()
        spool.append(values)
        return spool

    def __len__(self) -> int:
        return self._edges[-1]

    def append(self, values: np.ndarray) -> None:
        if not len(values):
            return
        file = self._scratch.file
        offset = file.seek(0, 2)
        file.write(values.tobytes())
        if self._pieces:
            last, kind = self._pieces[-1]
            size = (self._edges[-1] - self._edges[-2]) * kind.itemsize
            if kind == values.dtype and last + size == offset:
                self._edges[-1] += len(values)
                return
        self._pieces.append((offset, values.dtype))
        self._edges.append(len(self) + len(values))

    def read(self, start: int, stop: int) -> np.ndarray:
        """Return the values from `start` up to `stop`, or to the end. They are read-only."""
        parts, stop = [], min(stop, len(self))
        while start < stop:
            at = bisect_right(self._edges, start) - 1
            (offset, kind), end = self._pieces[at], min(stop, self._edges[at + 1])
            self._scratch.file.seek(offset + (start - self._edges[at]) * kind.itemsize)
            parts.append(
                np.frombuffer(self._scratch.file.read((end - start) * kind.itemsize), kind)
            )
            start = end
        return parts[0] if len(parts) == 1 else np.concatenate(parts or [np.empty(0)])

    def at(self, index: int) -> float:
        return float(self.read(index, index + 1)[0])

    def blocks(self, rows: range | None = None, overlap: int = 0) -> Iterator[tuple[int, Any]]:
        """Yield each block's first index and values. An `overlap` of 1 leaves out no step."""
        rows = range(len(self)) if rows is None else rows
        for start in range(rows.start, rows.stop - overlap, BLOCK):
            yield start, self.read(start, min(start + BLOCK + overlap, rows.stop))


class BatchSpool:
    """Blocks of rows as Arrow arrays, which can be read from the top as often as needed."""

    def __init__(self) -> None:
        self._scratch = Scratch()
        self._pieces: list[tuple[int, int]] = []

    def append(self, columns: Sequence[pa.Array]) -> None:
        batch = pa.record_batch(columns, names=[""] * len(columns))
        if len(batch):
            self._schema, data = batch.schema, batch.serialize()
            self._pieces.append((self._scratch.file.seek(0, 2), data.size))
            self._scratch.file.write(data)

    def batches(self, rows: int) -> Iterator[pa.RecordBatch]:
        """Yield the first `rows` rows, in the blocks in which they came."""
        for offset, size in self._pieces:
            if rows <= 0:
                return
            self._scratch.file.seek(offset)
            data = pa.py_buffer(self._scratch.file.read(size))
            batch = pa.ipc.read_record_batch(data, self._schema)
            yield batch.slice(0, rows)
            rows -= len(batch)
