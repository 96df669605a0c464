"""`fbt-opt export`."""

import sys
from typing import Any

from fbt_opt.cli import options as shared
from fbt_opt.cli.flags import Flag, switch, with_flags
from fbt_opt.cli.options import DesignFile


@with_flags(
    Flag(
        "format",
        str,
        "NAME",
        "c, c-f32, cmsis-f32, cmsis-f32-df2t, cmsis-q15, cmsis-q31, cmsis-q31-64 or matlab.",
        "c",
    ),
    Flag("name", str, "PREFIX", "The prefix of C identifiers. Default: fbt."),
    Flag("fs", float, "HZ", "Scale a design made without a rate."),
    Flag("out", str, "FILE", "Write here, not to standard output."),
    shared.FORCE,
    Flag(
        "output_range",
        str,
        "[LOW:]HIGH",
        "Where an integrating filter saturates in fixed point. A full-scale input is 1.",
    ),
    switch("test_vectors", "Add a short input and the output it must give."),
)
def export(design: DesignFile, **options: Any) -> None:
    """Write a design as C, CMSIS-DSP coefficients, or MATLAB.

    \b
    Example:
      fbt-opt export ecg/best.json --format cmsis-q31 --name slope --out slope.h
    """
    from fbt_opt.commands.export import export_source

    source, out = export_source(design, **options), options["out"]
    if out is None:
        print(source.text, end="")
    else:
        print(f"Wrote {out}")
    print(*source.summary, sep="\n", file=sys.stderr if out is None else sys.stdout)
