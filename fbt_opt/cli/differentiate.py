"""`fbt-opt differentiate`."""

from typing import Annotated, Any

from typer import Option

import fbt_opt
from fbt_opt.cli import options
from fbt_opt.cli.reading import SignalFile, with_reading_options


@with_reading_options
def differentiate(
    signal: SignalFile,
    out: options.ResultsOut,
    n: Annotated[int, Option("--n", metavar="1|2", help="The first or second derivative.")] = 1,
    band: Annotated[
        float | None, Option(metavar="HZ", help="Take all above this for noise, such as hum.")
    ] = None,
    plot: Annotated[
        str | None,
        Option(metavar="FILE", help="Draw data, derivative and spectrum (.png, .svg or .pdf)."),
    ] = None,
    force: options.Force = False,
    **reading: Any,
) -> None:
    """Differentiate a noisy recording, with no delay and nothing to tune.

    \b
    Example:
      fbt-opt differentiate track.csv --out speed.csv --plot speed.png
    """
    import numpy as np

    from fbt_opt.cli.outcome import show_outcome
    from fbt_opt.cli.show import working
    from fbt_opt.signals.recordings.units import result_unit

    with working("Differentiating"):
        found = fbt_opt.differentiate(
            signal, out=out, n=n, band=band, plot=plot, force=force, **reading
        )
    numbers = np.column_stack([found.noise, found.bandwidth, found.expected_error])
    rows = []
    for name, unit, (noise, width, error) in zip(found.signals, found.units, numbers, strict=True):
        units = (f" {unit}", f" {result_unit(unit, n)}") if unit else ("", "")
        text = (
            f"noise {noise:.3g}{units[0]} RMS, bandwidth {width:.3g} Hz, "
            f"expected error {error:.2g}{units[1]} RMS"
        )
        rows.append((name, "too short" if np.isnan(noise) else text))
    show_outcome(found, out, rows)
