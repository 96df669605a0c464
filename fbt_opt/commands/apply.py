"""Running a design on a signal."""

import os
import sys
from pathlib import Path
from typing import Any

from fbt_opt.filtering.files import Job, apply_to_table, apply_to_wav, is_wav
from fbt_opt.filtering.stream import Stream
from fbt_opt.model import checks
from fbt_opt.model.design import Design
from fbt_opt.model.design_file import as_design
from fbt_opt.model.errors import InputError
from fbt_opt.model.files import PathLike, atomic_path
from fbt_opt.recordings.column_names import TIME_UNITS


def apply(
    design: Design | PathLike,
    signal: Any,
    *,
    fs: float | None = None,
    axis: int | None = None,
    initial: Any = None,
    column: Any = None,
    out: PathLike | None = None,
    time_column: str | int | None = None,
    time_unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    force: bool = False,
) -> Any:
    """Filter an array, a pandas object or a file, from a clean start as `Stream` describes.

    An array is filtered along `axis`, by default its last. A Series or DataFrame keeps its index;
    time there or in a column gives the rate. The path of a CSV, TSV or WAV file needs `out`, and
    returns an ApplyReport. `column` picks signals by name, or in a file by number from 1.

    `time_column` (or "none"), `time_unit` and `decimal` settle what a file or a frame leaves in
    doubt, and `encoding` what a file does. A design made for one rate is refused at another; one
    made without a rate is scaled.

    >>> from fbt_opt import evaluate
    >>> apply(evaluate("backward-difference"), [0.0, 0.5, 1.0], fs=6).tolist()
    [0.0, 3.0, 3.0]
    """
    design = as_design(design)
    columns = (
        [] if column is None else list(column) if isinstance(column, list | tuple) else [column]
    )
    if time_unit is not None:
        checks.choice("time_unit", time_unit, TIME_UNITS)
    if decimal not in (None, ".", ","):
        raise checks.refuse("decimal", "be '.' or ','", decimal)
    table = {"time_column": time_column, "time_unit": time_unit, "decimal": decimal}
    if not isinstance(signal, str | os.PathLike):
        checks.unused("unless the signal is a file", out=out, encoding=encoding)
        pandas = sys.modules.get("pandas")
        if pandas and isinstance(signal, pandas.Series | pandas.DataFrame):
            from fbt_opt.filtering.frames import apply_to_pandas

            checks.unused("for pandas objects, or be 0", axis=axis or None)
            return apply_to_pandas(
                design, signal, columns, fs, initial, time_column, time_unit, decimal
            )
        checks.unused("for an array", column=column, **table)
        return Stream(design, fs=fs, axis=-1 if axis is None else axis, initial=initial).process(
            signal
        )

    checks.unused("for a file", axis=axis)
    if out is None:
        raise checks.refuse("out", "name the file to write", out)
    source, suffix = Path(signal), Path(out).suffix.lower()
    if not source.is_file() or not os.access(source, os.R_OK):
        raise InputError(f"cannot read {source}: it is not a file that is open to reading")
    if Path(out).exists() and source.samefile(out):
        raise checks.refuse("out", "not be the input file", str(out))
    from_wav = is_wav(source)
    if suffix not in (".csv", ".tsv", ".txt") and not (from_wav and suffix == ".wav"):
        raise checks.refuse("out", "end in .csv, .tsv or .txt, or .wav for a WAV input", str(out))
    with atomic_path(out, force=force) as scratch:
        job = Job(design, source, scratch, suffix, columns, fs, initial)
        if from_wav:
            checks.unused("for a WAV file", encoding=encoding, **table)
            return apply_to_wav(job)
        return apply_to_table(job, time_column, time_unit, decimal, encoding)
