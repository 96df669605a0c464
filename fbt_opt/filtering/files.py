"""Running a design over a table or a WAV file, in bounded memory."""

import csv
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fbt_opt.filtering.rate import agreed_rate
from fbt_opt.filtering.stream import Stream
from fbt_opt.model import checks
from fbt_opt.model.design import Design
from fbt_opt.model.errors import FbtError, InputError, warn
from fbt_opt.recordings.cells import NumberReader
from fbt_opt.recordings.clock import clock_rate
from fbt_opt.recordings.rate import Rate
from fbt_opt.recordings.recording import Column
from fbt_opt.recordings.table_roles import TableRecording, assign_roles
from fbt_opt.recordings.text_table import TextTable
from fbt_opt.targets import target_of

# For each power of s, what the result is called and what that does to its unit.
_RESULTS: dict[float, tuple[str, str]] = {
    0: ("filtered", ""),
    1: ("derivative", "/s"),
    2: ("second_derivative", "/s^2"),
    -1: ("integral", "*s"),
}
_WAV_BLOCK_SAMPLES = 1 << 18
_LARGEST_RIFF = 2**32 - 4096


@dataclass(frozen=True)
class ApplyReport:
    """What `apply` did to a file: at which rate and why, and with what delay in seconds."""

    fs: float
    fs_source: str
    samples: int
    columns: tuple[str, ...]
    delay: float
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Job:
    """A design, a file to read and a scratch file to write. `out_suffix` decides its format."""

    design: Design
    source: Path
    scratch: Path
    out_suffix: str
    columns: Sequence[Any]
    fs: float | None
    initial: Any

    def stream(self, rate: Rate) -> Stream:
        """Return a stream that takes one row of samples for each signal."""
        return Stream(self.design, fs=rate.hertz, initial=self.initial)

    def result_name(self, label: str, unit: str = "") -> str:
        """Return the heading of the result for the signal called `label`."""
        power = target_of(self.design.spec).unit_power
        prefix, per = _RESULTS.get(power, ("filtered", f"*s^{-power:g}"))
        return f"{prefix}_{label}" + (f" ({unit}{per})" if unit else "")

    def report(
        self, rate: Rate, samples: int, added: Sequence[str], notes: list[str]
    ) -> ApplyReport:
        """Return the summary of a finished job."""
        if not self.design.stable:
            notes = [*notes, "The design has a pole on the unit circle, so it rings for ever."]
        delay = self.design.delay / rate.hertz
        return ApplyReport(rate.hertz, rate.source, samples, tuple(added), delay, tuple(notes))


def is_wav(path: Path) -> bool:
    """Return whether the file starts as a WAV file does, whatever it is called."""
    with path.open("rb") as file:
        start = file.read(12)
    return start[:4] in (b"RIFF", b"RIFX", b"RF64") and start[8:] == b"WAVE"


def apply_to_table(
    job: Job, time_column: Any, time_unit: str | None, decimal: str | None, encoding: str | None
) -> ApplyReport:
    """Write the table as plain UTF-8 with one header row, and the results after its columns."""
    table = TextTable(job.source, encoding, decimal)
    signals, clock = assign_roles(table, job.columns, time_column)
    numbers = NumberReader(str(job.source), decimal, table.delimiter)
    measured = clock_rate(TableRecording(table, numbers), clock, time_unit, job.fs)
    rate = agreed_rate(job.design, job.fs, measured)
    if rate is None:
        counter = clock.column
        seen = f"{counter.label!r} counts samples" if counter else "it has no time column"
        raise InputError(f"{job.source} does not give its sample rate ({seen}); give `fs`")

    stream, samples = job.stream(rate), 0
    headings = [_heading(column) for column in table.columns]
    for column in signals:
        name = job.result_name(column.label, column.unit.strip("()[]"))
        while name in headings:
            name += "_2"
        headings.append(name)
    with _table_writer(job) as writer:
        writer.writerow(headings)
        for rows, cells in table.blocks():
            values = [numbers.read(cells[c.index], rows, c.label) for c in signals]
            kept = [_plain(cells[c.index], c, numbers) for c in table.columns]
            writer.writerows(zip(*kept, *stream.process(values).tolist(), strict=True))
            samples += len(rows)
    numbers.finish()

    notes = list(table.notes)
    if measured and measured.doubt:
        warn(measured.doubt)
    if table.empty_rows and clock.column is None:
        notes.append(
            f"{table.empty_rows} empty rows were skipped; no clock shows if samples are lost."
        )
    skipped = [c.label for c in table.columns if c.kind == "text" and c not in signals]
    if skipped and not job.columns:
        notes.append(f"Kept but not filtered, as they do not hold numbers: {', '.join(skipped)}.")
    return job.report(rate, samples, headings[len(table.columns) :], notes)


def apply_to_wav(job: Job) -> ApplyReport:
    """Filter each channel, with full scale as 1. A WAV comes out in floats, which do not clip."""
    import soundfile

    try:
        source = soundfile.SoundFile(job.source)
    except soundfile.SoundFileError as error:
        raise InputError(f"{job.source} is a damaged WAV file: {error}") from None
    with source:
        rate = agreed_rate(job.design, job.fs, Rate(source.samplerate, "the WAV header"))
        assert rate is not None
        if not source.frames:
            raise InputError(f"{job.source} holds no samples")
        every = [str(number + 1) for number in range(source.channels)]
        chosen = [checks.choice("column", str(name), every) for name in job.columns] or every
        names = [job.result_name(f"channel{number}") for number in chosen]
        stream, picked = job.stream(rate), [int(number) - 1 for number in chosen]
        size = _WAV_BLOCK_SAMPLES // source.channels
        blocks = source.blocks(size, frames=source.frames, always_2d=True)
        pairs = ((block.T, stream.process(block.T[picked])) for block in blocks)
        notes = []
        if _is_cut(job.source):
            notes.append("The file is shorter than its header says: its end is lost.")
        if job.out_suffix == ".wav":
            peak = _write_wav(job, source, len(chosen), (result for _, result in pairs))
            if peak > 1:
                notes.append(
                    f"The output peaks at {peak:.6g} times full scale. The file holds floats, so "
                    "nothing is clipped, but scale it down before you play it."
                )
        else:
            with _table_writer(job) as writer:
                writer.writerow(["time (s)", *(f"channel{number}" for number in every), *names])
                done = 0
                for block, result in pairs:
                    time = (done + np.arange(block.shape[1])) / rate.hertz
                    writer.writerows(np.vstack([time, block, result]).T.tolist())
                    done += len(time)
        return job.report(rate, source.frames, names, notes)


def _is_cut(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(8)
    declared = int.from_bytes(start[4:], "little") + 8
    return start[:4] == b"RIFF" and path.stat().st_size + 1 < declared < _LARGEST_RIFF


def _write_wav(job: Job, source: Any, channels: int, blocks: Iterator[np.ndarray]) -> float:
    import soundfile

    container = "WAV" if 4 * channels * source.frames < _LARGEST_RIFF else "RF64"
    peak = 0.0
    try:
        with soundfile.SoundFile(
            job.scratch, "w", source.samplerate, channels, "FLOAT", format=container
        ) as out:
            for block in blocks:
                peak = max(peak, float(np.abs(block).max()))
                if peak > np.finfo(np.float32).max:
                    raise InputError("the output is too large for a WAV file; write a CSV instead")
                out.write(block.T)
    except (soundfile.SoundFileError, AssertionError) as error:
        raise FbtError(f"cannot write the WAV file: {error or 'the disk is full'}") from None
    return peak


@contextmanager
def _table_writer(job: Job) -> Iterator[Any]:
    with job.scratch.open("w", encoding="utf-8", newline="") as file:
        yield csv.writer(
            file, delimiter="\t" if job.out_suffix == ".tsv" else ",", lineterminator="\n"
        )


def _heading(column: Column) -> str:
    unit = column.unit.strip("()[]")
    return f"{column.label} ({unit})" if unit else column.label


def _plain(cells: Sequence[str], column: Column, numbers: NumberReader) -> Sequence[str]:
    """Return the cells as they were typed, but numbers with a decimal point and no grouping."""
    return numbers.with_points(cells) if column.kind == "number" else cells
