"""The finished chunks of a sweep, from which an interrupted run continues.

They are numbered files in `sweep.partial`. Its `grid.json` is written before them and removed after
them, and is the record that they are ours.
"""

import io
import json
import os
import re
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from fbt_opt.model.version import __version__
from fbt_opt.store.files import write_text
from fbt_opt.store.folders import in_the_way, is_plain_file
from fbt_opt.sweeps.grid import Grid, described_size

_CHUNK_NAME = re.compile(r"([0-9]{7,})\.chunk")
# What `atomic_path` leaves if it is killed. Release 0.1.0 wrote its tables here too.
_SCRATCH_NAME = re.compile(r"\.(grid\.json|sweep\.parquet|sweep\.csv)\.[0-9a-f]{8}\.tmp")


class ChunkStore:
    """The `sweep.partial` of a locked folder."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / "sweep.partial"
        self._record_path = self.path / "grid.json"
        self._record = self._read_record()

    @property
    def stored_grid(self) -> dict[str, Any] | None:
        """The description of the grid whose chunks are stored, if there is one."""
        return None if self._record is None else self._record["grid"]

    def check_room(self, grid: Grid) -> None:
        """Refuse if a file that is not ours has a name that `grid` needs."""
        if os.path.lexists(self.path) and not self.path.is_dir():
            raise in_the_way(self.path)
        ours = set(self._our_files())
        chunks = (self._chunk_path(index) for index, _ in enumerate(grid.chunks()))
        for path in (self._record_path, *chunks):
            if path not in ours and os.path.lexists(path):
                raise in_the_way(path)

    def begin(self, grid: Grid) -> None:
        """Keep the stored chunks if they are of `grid`, and otherwise start afresh."""
        # Another version may cut or round chunks differently, so its chunks are scored again.
        wanted = {"version": __version__, "grid": grid.description()}
        if self._record and all(self._record[key] == wanted[key] for key in wanted):
            return
        self.discard()
        count = sum(1 for _ in grid.chunks())
        self._record = {**wanted, "chunks": count, "made_folder": not self.path.exists()}
        write_text(self._record_path, json.dumps(self._record), force=False)

    def load(self, index: int, rows: int, record: np.dtype) -> np.ndarray | None:
        """Return the stored scores of a chunk, or None if they are missing or damaged."""
        try:
            data = self._chunk_path(index).read_bytes()
        except FileNotFoundError:
            return None
        body = data[:-4]
        if not body.startswith(np.lib.format.MAGIC_PREFIX) or _checksum(body) != data[-4:]:
            return None
        scores = np.load(io.BytesIO(body), allow_pickle=False)
        return scores if (len(scores), scores.dtype.names) == (rows, record.names) else None

    def save(self, index: int, scores: np.ndarray) -> None:
        """Store a chunk. The checksum, not a flush to disk, is what makes a torn write harmless."""
        np.save(file := io.BytesIO(), scores, allow_pickle=False)
        body = file.getvalue()
        self._chunk_path(index).write_bytes(body + _checksum(body))

    def discard(self) -> None:
        """Remove our files, and their folder if we made it and nothing else is there."""
        for path in self._our_files():
            path.unlink()
        if self._record and self._record["made_folder"]:
            with suppress(OSError):
                self.path.rmdir()
        self._record = None

    def _our_files(self) -> list[Path]:
        if self._record is None:
            return []
        files = []
        for path in filter(is_plain_file, self.path.iterdir()):
            chunk = _CHUNK_NAME.fullmatch(path.name)
            is_chunk = chunk is not None and int(chunk[1]) < self._record["chunks"]
            if is_chunk or _SCRATCH_NAME.fullmatch(path.name):
                files.append(path)
        return [*files, self._record_path]

    def _read_record(self) -> dict[str, Any] | None:
        if not is_plain_file(self._record_path):
            return None
        try:
            record = json.loads(self._record_path.read_bytes())
            # Release 0.1.0 recorded only the version and the grid.
            return {
                "version": record["version"],
                "grid": record["grid"],
                "chunks": int(record.get("chunks", described_size(record["grid"]))),
                "made_folder": record.get("made_folder", True),
            }
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def _chunk_path(self, index: int) -> Path:
        return self.path / f"{index:07d}.chunk"


def _checksum(body: bytes) -> bytes:
    return zlib.crc32(body).to_bytes(4, "little")
