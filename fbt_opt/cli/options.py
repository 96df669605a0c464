"""Options that several commands share."""

from typing import Annotated

from typer import Argument, Option

BandEdges = Annotated[
    str | None,
    Option(metavar="EDGE", help="The edge, or LOW:HIGH: fractions of Nyquist, or hertz with --fs."),
]
Power = Annotated[
    float | None, Option(metavar="X", help="Match s to this power, in place of --target.")
]
Delay = Annotated[
    str | None,
    Option(
        metavar="SAMPLES", help="The delay that the complex error allows: 0, a number, or free."
    ),
]
Rate = Annotated[
    float | None,
    Option("--fs", metavar="HZ", help="Sample rate. Coefficients then give units per second."),
]
Target = Annotated[
    str | None,
    Option(metavar="NAME", help="differentiator (the default), second-derivative or integrator."),
]
Metric = Annotated[
    str | None,
    Option(
        metavar="NAME", help="E (the default for derivatives), peak, or complex to match phase too."
    ),
]
UnitSlope = Annotated[bool, Option("--unit-slope", help="Read a slow signal exactly.")]
WholeDelay = Annotated[int | None, Option("--I", metavar="I", help="Whole delay, 0 to 32.")]
FractionalDelay = Annotated[
    float | None, Option("--d", metavar="D", help="Fractional delay, between 0 and 1.")
]
DelayOrder = Annotated[
    int | None, Option("--N", metavar="N", help="Order of the delay filter, 1 to 32.")
]
Multiplier = Annotated[
    float | None, Option(metavar="K", help="The multiplier. The best one if left out.")
]
Json = Annotated[bool, Option("--json", help="Print the design file and nothing else.")]
Plot = Annotated[
    str | None,
    Option(metavar="FILE", help="Draw magnitude, error, phase and poles (.png, .svg or .pdf)."),
]
Force = Annotated[bool, Option("--force", help="Replace files that exist.")]
Jobs = Annotated[
    int | None, Option(metavar="N", help="Worker processes. By default, as many as pay off.")
]
DesignOut = Annotated[str | None, Option(metavar="FILE", help="Write the design file here.")]
FractionBits = Annotated[
    int | None, Option(metavar="B", help="Give monic sections with coefficients in steps of 2^-B.")
]
DesignFile = Annotated[str, Argument(help="A design file.")]
ResultsOut = Annotated[str, Option(metavar="FILE", help="The .csv, .tsv or .wav to write.")]
