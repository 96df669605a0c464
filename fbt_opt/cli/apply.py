"""`fbt-opt apply`."""

import math
from typing import Annotated

from typer import Argument, Context, Option

import fbt_opt
from fbt_opt.cli import options


def _excuse_out(context: Context, dry_run: bool) -> bool:
    """Give the required --out a default in a dry run, which writes nothing."""
    if dry_run:
        context.default_map = {"out": ""}
    return dry_run


def apply(
    design: options.DesignFile,
    signal: Annotated[
        str, Argument(help="A table (text, workbook, Parquet, NumPy) or a WAV file.")
    ],
    out: Annotated[
        str, Option(metavar="FILE", help="The .csv, .tsv or .wav to write, unless --dry-run.")
    ],
    column: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="A signal's name, or number from 1. Repeatable. Default: all."),
    ] = None,
    fs: Annotated[
        float | None, Option("--fs", metavar="HZ", help="The rate, if the file does not give it.")
    ] = None,
    initial: Annotated[
        float | None, Option(metavar="X", help="An integrator's first output. Default: 0.")
    ] = None,
    time_column: Annotated[
        str | None, Option(metavar="NAME", help="The column of time, or 'none' to trust --fs.")
    ] = None,
    time_unit: Annotated[
        str | None, Option(metavar="UNIT", help="d, h, min, s, ms, us, ns or ps.")
    ] = None,
    decimal: Annotated[str | None, Option(metavar="MARK", help="'.' or ','.")] = None,
    encoding: Annotated[str | None, Option(metavar="NAME", help="Such as cp1250.")] = None,
    header_row: Annotated[
        str | None,
        Option(metavar="ROW", help="The row of names, from 1; A:B for several; or 'none'."),
    ] = None,
    skip_rows: Annotated[
        int | None, Option(metavar="N", help="Rows at the top to leave unread.")
    ] = None,
    delimiter: Annotated[
        str | None, Option(metavar="MARK", help="One character, 'tab' or 'space'.")
    ] = None,
    sheet: Annotated[
        str | None, Option(metavar="NAME", help="A workbook's sheet, or its number from 1.")
    ] = None,
    member: Annotated[
        str | None, Option(metavar="NAME", help="The file in a zip, or the array in an .npz.")
    ] = None,
    wrapped: Annotated[
        bool | None,
        Option("--wrapped/--no-wrapped", help="Whether each row continues one signal."),
    ] = None,
    strict: Annotated[
        bool, Option("--strict", help="Refuse uneven time and missing values.")
    ] = False,
    dry_run: Annotated[
        bool,
        Option(
            "--dry-run",
            callback=_excuse_out,
            is_eager=True,
            help="Show how the file is understood, and write nothing.",
        ),
    ] = False,
    force: options.Force = False,
) -> None:
    """Run a design on a recorded signal.

    \b
    Example:
      fbt-opt apply ecg/best.json lead.csv --column II --out slope.csv
    """
    from fbt_opt.cli.show import show_table, working

    with working("Reading" if dry_run else "Filtering"):
        report = fbt_opt.apply(
            design,
            signal,
            out=out,
            column=column or None,
            fs=fs,
            initial=initial,
            time_column=time_column,
            time_unit=time_unit,
            decimal=decimal,
            encoding=encoding,
            header_row=header_row,
            skip_rows=skip_rows,
            delimiter=delimiter,
            sheet=sheet,
            member=member,
            wrapped=wrapped,
            strict=strict,
            dry_run=dry_run,
            force=force,
        )
    delay = f"{report.delay * report.fs:.4g} samples ({report.delay:.4g} s), left in the output"
    source = "--fs" if report.fs_source == "fs" else report.fs_source
    if dry_run:
        print(f"Read {report.samples:,} samples from {signal}, and wrote nothing")
    else:
        print(f"Wrote {report.samples:,} samples to {out}")
    show_table(
        [
            *(report.layout if dry_run else ()),
            ("rate", f"{report.fs:.12g} Hz, from {source}"),
            ("delay", delay if math.isfinite(report.delay) else "not in the design file"),
            ("results", ", ".join(report.columns)),
        ]
    )
    for note in report.notes:
        print(f"Note: {note}")
