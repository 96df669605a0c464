"""Seeded tables of ramps with a known clock, and the many ways in which people save them."""

import bz2
import gzip
import io
import lzma
import zipfile
from dataclasses import dataclass

import numpy as np
import openpyxl
import pandas as pd


@dataclass(frozen=True)
class Recording:
    """A table, the options that it needs, its rate, and the slope of each signal by name."""

    frame: pd.DataFrame
    options: dict
    fs: float
    slopes: dict


def recording(rng):
    """Return ramps on a clock of a random kind, which may lose samples, among other columns."""
    fs, count = rng.choice([20, 50, 125, 200]), rng.integers(40, 90)
    numbers = np.arange(count)
    kind = rng.choice(["seconds", "ms", "epoch", "dates", "no unit", "counter", "none"])
    if kind != "none" and rng.random() < 0.5:
        numbers = np.delete(numbers, rng.choice(np.arange(10, count - 10, 5), 2, replace=False))
    seconds, milliseconds = numbers / fs, numbers * 1000 // fs
    dates = pd.Timestamp("2031-05-06 07:08:09") + pd.to_timedelta(milliseconds, "ms")
    columns = {
        "seconds": {"Time (s)": seconds},
        "ms": {"time_ms": milliseconds},
        "epoch": {"timestamp": 1_900_000_000 * 10**9 + milliseconds * 10**6},
        "dates": {"when": dates.strftime("%Y-%m-%dT%H:%M:%S.%f")},
        "no unit": {"time": 5000 + 1000 * milliseconds},
        "counter": {"sample": numbers},
        "none": {},
    }[kind]
    slopes = {
        name: float(rng.integers(1, 9)) for name in ["left", "mid", "right"][rng.integers(2) :]
    }
    columns |= {name: (0.25 + slope * seconds).round(9) for name, slope in slopes.items()}
    if kind != "counter" and rng.random() < 0.4:
        columns, slopes = {"count": 7 * numbers} | columns, {"count": 7.0 * fs} | slopes
    if rng.random() < 0.3:
        columns["state"] = np.resize(["idle", "idle", "busy"], len(numbers))
    options = {"fs": fs} if kind in ("no unit", "counter", "none") else {}
    return Recording(pd.DataFrame(columns), options, fs, slopes)


def as_text(frame, rng):
    """Return the frame as the bytes of a text file, in a random layout."""

    def maybe(chance=0.3):
        return rng.random() < chance

    delimiter = rng.choice([",", ";", "\t", "|", " ", "   ", ", "])
    names, rows = list(frame), frame.astype(str).to_numpy().tolist()
    if delimiter in ";\t" and maybe():
        rows = [[cell.replace(".", ",") for cell in row] for row in rows]
    if maybe(0.2) or (delimiter == " " and "Time (s)" in names and maybe()):
        names, rows = [f'"{name}"' for name in names], [[f'"{x}"' for x in row] for row in rows]
    between = 2 * delimiter if delimiter == "\t" and maybe() else delimiter
    ending = delimiter if delimiter in ",;\t" and maybe(0.2) else ""
    lines = [between.join(names) + ending, *(delimiter.join(row) + ending for row in rows)]
    if maybe():
        lines.insert(1, rng.choice(["-", "="]) * 30)
    if maybe():
        lines.insert(rng.integers(5, 30), rng.choice(["", "# a remark, and another"]))
    if maybe():
        lines = [*rng.choice(["Bench 4", "# Run 12 of 30", "Operator: B", ""], 3), *lines]
    if maybe():
        lines += ["", "End of data"]
    text = rng.choice(["\n", "\r\n"]).join([*lines, ""])
    return text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))


def as_workbook(frame, rng):
    """Return the frame on a sheet, at a random distance from its corner."""
    book, file = openpyxl.Workbook(), io.BytesIO()
    top, left = rng.integers(1, 4, 2).tolist()
    for row, cells in enumerate([list(frame), *frame.to_numpy(object).tolist()], top):
        for column, cell in enumerate(cells, left):
            # A workbook's floats would round nanoseconds.
            book.active.cell(
                row, column, str(cell) if isinstance(cell, int) and cell > 1e15 else cell
            )
    book.save(file)
    return file.getvalue()


def as_parquet(frame, _):
    return frame.to_parquet()


def as_npz(frame, _):
    file = io.BytesIO()
    np.savez(file, **{name: np.array(frame[name].tolist()) for name in frame})
    return file.getvalue()


def zipped(content):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("run/table", content)
    return file.getvalue()


def as_packed_text(frame, rng):
    return rng.choice([gzip.compress, bz2.compress, lzma.compress, zipped])(as_text(frame, rng))


WRITERS = [as_text] * 5 + [as_packed_text, as_workbook, as_parquet, as_npz]
