"""`fbt-opt export`."""

import sys
from typing import Annotated

from typer import Option

from fbt_opt.cli import options


def export(
    design: options.DesignFile,
    format: Annotated[
        str,
        Option(
            metavar="NAME",
            help="c, c-f32, cmsis-f32, cmsis-f32-df2t, cmsis-q15, cmsis-q31, cmsis-q31-64 "
            "or matlab.",
        ),
    ] = "c",
    name: Annotated[
        str | None, Option(metavar="PREFIX", help="The prefix of C identifiers. Default: fbt.")
    ] = None,
    fs: Annotated[
        float | None, Option("--fs", metavar="HZ", help="Scale a design made without a rate.")
    ] = None,
    out: Annotated[
        str | None, Option(metavar="FILE", help="Write here, not to standard output.")
    ] = None,
    force: options.Force = False,
    output_range: Annotated[
        str | None,
        Option(
            metavar="[LOW:]HIGH",
            help="Where an integrating filter saturates in fixed point. A full-scale input is 1.",
        ),
    ] = None,
    test_vectors: Annotated[
        bool, Option("--test-vectors", help="Add a short input and the output it must give.")
    ] = False,
) -> None:
    """Write a design as C, CMSIS-DSP coefficients, or MATLAB.

    \b
    Example:
      fbt-opt export ecg/best.json --format cmsis-q31 --name slope --out slope.h
    """
    from fbt_opt.commands.export import export_source

    source = export_source(design, format, name, fs, out, force, output_range, test_vectors)
    if out is None:
        print(source.text, end="")
    else:
        print(f"Wrote {out}")
    print(*source.summary, sep="\n", file=sys.stderr if out is None else sys.stdout)
