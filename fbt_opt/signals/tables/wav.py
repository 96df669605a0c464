"""Reading a WAV file in blocks, with full scale as 1."""

import os
import struct
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from fbt_opt.model.arrays import Floats
from fbt_opt.model.errors import InputError
from fbt_opt.signals.tables.column import Column
from fbt_opt.signals.tables.containers import format_of, unreadable
from fbt_opt.signals.tables.stated_step import StatedStep
from fbt_opt.signals.tables.table import Block, Cells, Table

_BLOCK_SAMPLES = 1 << 18
# A recorder that cannot know the length writes one near the largest that the header can hold.
LARGEST_RIFF = 2**32 - 4096


class WavTable(Table):
    """A column for each channel. `read` takes the first frame and the number of frames."""

    def __init__(
        self, name: str, shape: tuple[int, int], samplerate: int, read: Callable[[int, int], Floats]
    ) -> None:
        super().__init__(name)
        (self.frames, channels), self.samplerate, self._read = shape, samplerate, read
        if not self.frames:
            raise InputError(f"{name} holds no samples, and no option will mend that")
        self.columns = [Column(index, f"channel{index + 1}") for index in range(channels)]
        self.stated_step = StatedStep(1 / samplerate, "the WAV header", is_exact=True)

    def blocks(self) -> Iterator[Block]:
        size = max(1, _BLOCK_SAMPLES // len(self.columns))
        for start in range(0, self.frames, size):
            frames = self._read(start, min(size, self.frames - start))
            yield Block(np.arange(start, start + len(frames)), frames.T.__getitem__)

    @property
    def headings(self) -> list[str]:
        return ["time (s)", *super().headings]

    def plain(self, block: Block) -> list[Cells]:
        return [block.rows / self.samplerate, *super().plain(block)]


def is_wav(path: Path) -> bool:
    """Return whether the file starts as a WAV file does, whatever it is called."""
    return format_of(path) == "WAV"


@contextmanager
def open_wav(path: Path, name: str) -> Iterator[WavTable]:
    """Yield a WAV, RF64 or Wave64 file."""
    import soundfile

    def read(start: int, count: int) -> Floats:
        if source.seekable():
            source.seek(start)
        return source.read(count, always_2d=True)

    try:
        # Given a name that ends in .raw, soundfile would take the file to have no header.
        source = soundfile.SoundFile(os.open(path, os.O_RDONLY | getattr(os, "O_BINARY", 0)))
    except soundfile.LibsndfileError as error:
        source, reason = None, error.error_string
    if source is None:
        yield _wide_integers(path, name, reason)
        return
    with source:
        table = WavTable(name, (source.frames, source.channels), source.samplerate, read)
        table.facts = {"format": f"{source.format}, {source.subtype_info}"}
        if _is_cut(path):
            table.notes.append("The file is shorter than its header says: its end is lost.")
        yield table


def _wide_integers(path: Path, name: str, reason: str) -> WavTable:
    """Open a file of 64-bit integers, which SciPy reads and libsndfile does not."""
    from scipy.io import wavfile

    try:
        with warnings.catch_warnings(action="ignore", category=wavfile.WavFileWarning):
            rate, samples = wavfile.read(path, mmap=True)
    # SciPy raises the last two when a chunk is missing or a field of the header is zero.
    except (ValueError, EOFError, TypeError, struct.error, UnboundLocalError, ZeroDivisionError):
        rate = 0
    if not rate or samples.dtype.str[1:] != "i8":
        raise unreadable(name, f"a WAV file that is damaged or in an unknown coding ({reason})")
    frames = samples if samples.ndim == 2 else samples[:, None]

    def read(start: int, count: int) -> Floats:
        return frames[start : start + count] / 2.0**63

    table = WavTable(name, frames.shape, rate, read)
    table.facts = {"format": "WAV, Signed 64 bit PCM"}
    return table


def _is_cut(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(8)
    declared = int.from_bytes(start[4:], "little") + 8
    return start[:4] == b"RIFF" and path.stat().st_size + 1 < declared < LARGEST_RIFF
