"""Naming the results of a file, and writing them as a table or a WAV file."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fbt_opt.model import checks
from fbt_opt.model.errors import FbtError, InputError
from fbt_opt.signals.source import Blocks, Source
from fbt_opt.signals.tables.table import Table
from fbt_opt.signals.tables.units import result_unit
from fbt_opt.signals.tables.wav import LARGEST_RIFF, WavTable, is_wav
from fbt_opt.signals.tables.writer import table_writer
from fbt_opt.store.files import PathLike, atomic_path


def check_output(path: Path, out: PathLike) -> None:
    """Refuse an output that cannot hold the results of the file at `path`."""
    if not path.exists():
        return
    if Path(out).exists() and path.samefile(out):
        raise checks.refuse("out", "not be the input file", str(out))
    suffix = Path(out).suffix.lower()
    if suffix not in (".csv", ".tsv", ".txt") and not (suffix == ".wav" and is_wav(path)):
        raise checks.refuse("out", "end in .csv, .tsv or .txt, or .wav for a WAV input", str(out))


def result_headings(
    source: Source, kinds: Sequence[tuple[str, float]], per: str = "s"
) -> list[str]:
    """Return new headings for each signal in turn. A kind is a prefix and its power of s."""
    taken, headings = set(source.table.headings), []
    for column in source.signals:
        label, unit = column.name_and_unit
        for prefix, power in kinds:
            name = f"{prefix}_{label}"
            ending = f" ({result_unit(unit, power, per)})" if unit else ""
            while name + ending in taken:
                name += "_2"
            taken.add(name + ending)
            headings.append(name + ending)
    return headings


def write_results(
    table: Table, results: Blocks, headings: Sequence[str], out: PathLike, force: bool
) -> list[str]:
    """Write the table's columns and then the results, or a WAV of results. Return any notes."""
    suffix = Path(out).suffix.lower()
    with atomic_path(out, force=force) as scratch:
        if isinstance(table, WavTable) and suffix == ".wav":
            return _write_wav(table, results, len(headings), scratch)
        with table_writer(scratch, suffix, [*table.headings, *headings]) as write:
            for block, columns in results:
                write([*table.plain(block), *columns])
    return []


def _write_wav(table: WavTable, results: Blocks, channels: int, path: Path) -> list[str]:
    """Write floats, which do not clip."""
    import soundfile

    container = "WAV" if 4 * channels * table.frames < LARGEST_RIFF else "RF64"
    peak = 0.0
    try:
        with soundfile.SoundFile(
            path, "w", table.samplerate, channels, "FLOAT", format=container
        ) as out:
            for _, columns in results:
                block = np.column_stack(columns)
                peak = float(np.nanmax(np.abs(block), initial=peak))
                if peak > np.finfo(np.float32).max:
                    raise InputError("the output is too large for a WAV file; end `out` in .csv")
                out.write(block)
    except (soundfile.SoundFileError, AssertionError) as error:
        raise FbtError(f"cannot write the WAV file: {error or 'the disk is full'}") from None
    if peak <= 1:
        return []
    return [
        f"The output peaks at {peak:.6g} times full scale. The file holds floats, so "
        "nothing is clipped, but scale it down before you play it."
    ]
