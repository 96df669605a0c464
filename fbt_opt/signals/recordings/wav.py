"""Reading a WAV file in blocks, with full scale as 1."""

import struct
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from fbt_opt.model.arrays import Floats
from fbt_opt.signals.recordings.containers import format_of, unreadable

_BLOCK_SAMPLES = 1 << 18
# A recorder that cannot know the length writes one near the largest that the header can hold.
_LARGEST_RIFF = 2**32 - 4096


@dataclass(frozen=True)
class Wav:
    """An open WAV file. `read` takes the first frame and the number of frames."""

    samplerate: int
    channels: int
    frames: int
    read: Callable[[int, int], Floats]
    facts: dict[str, str]
    notes: list[str] = field(default_factory=list)

    def blocks(self) -> Iterator[Floats]:
        """Yield the samples, with a row for each frame."""
        size = max(1, _BLOCK_SAMPLES // self.channels)
        for start in range(0, self.frames, size):
            yield self.read(start, min(size, self.frames - start))


def is_wav(path: Path) -> bool:
    """Return whether the file starts as a WAV file does, whatever it is called."""
    return format_of(path) == "WAV"


@contextmanager
def open_wav(path: Path) -> Iterator[Wav]:
    """Yield a WAV, RF64 or Wave64 file."""
    import soundfile

    try:
        source = soundfile.SoundFile(path)
    except soundfile.SoundFileError as error:
        source, reason = None, str(error)
    if source is None:
        yield _wide_integers(path, reason)
        return

    def read(start: int, count: int) -> Floats:
        if source.seekable():
            source.seek(start)
        return source.read(count, always_2d=True)

    with source:
        facts = {"format": f"{source.format}, {source.subtype_info}"}
        notes = ["The file is shorter than its header says: its end is lost."]
        yield Wav(
            source.samplerate,
            source.channels,
            source.frames,
            read,
            facts,
            notes if _is_cut(path) else [],
        )


def _wide_integers(path: Path, reason: str) -> Wav:
    """Open a file of 64-bit integers, which SciPy reads and libsndfile does not."""
    from scipy.io import wavfile

    try:
        with warnings.catch_warnings(action="ignore", category=wavfile.WavFileWarning):
            rate, samples = wavfile.read(path, mmap=True)
    # SciPy raises the last two when a chunk is missing or a field of the header is zero.
    except (ValueError, EOFError, TypeError, struct.error, UnboundLocalError, ZeroDivisionError):
        rate = 0
    if not rate or samples.dtype.str[1:] != "i8":
        raise unreadable(path, f"a WAV file that is damaged or in an unknown coding ({reason})")
    frames = samples if samples.ndim == 2 else samples[:, None]

    def read(start: int, count: int) -> Floats:
        return frames[start : start + count] / 2.0**63

    return Wav(rate, frames.shape[1], len(frames), read, {"format": "WAV, Signed 64 bit PCM"})


def _is_cut(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(8)
    declared = int.from_bytes(start[4:], "little") + 8
    return start[:4] == b"RIFF" and path.stat().st_size + 1 < declared < _LARGEST_RIFF
