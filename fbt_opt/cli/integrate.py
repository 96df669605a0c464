"""`fbt-opt integrate`."""

from typing import Annotated, Any

from typer import Option

import fbt_opt
from fbt_opt.cli import options
from fbt_opt.cli.reading import SignalFile, with_reading_options


@with_reading_options
def integrate(
    signal: SignalFile,
    out: options.ResultsOut,
    above: Annotated[float, Option(metavar="HZ", help="The lowest frequency to keep.")],
    n: Annotated[int, Option("--n", metavar="1|2", help="Integrate once or twice.")] = 1,
    plot: Annotated[
        str | None, Option(metavar="FILE", help="Draw data and integral (.png, .svg or .pdf).")
    ] = None,
    force: options.Force = False,
    **reading: Any,
) -> None:
    """Integrate a recording, with no drift and no delay.

    \b
    Example:
      fbt-opt integrate phone.csv --above 0.5 --n 2 --out displacement.csv
    """
    from fbt_opt.cli.outcome import show_outcome
    from fbt_opt.cli.show import working

    with working("Integrating"):
        found = fbt_opt.integrate(
            signal, out=out, above=above, n=n, plot=plot, force=force, **reading
        )
    rows = [
        ("kept", f"{above:g} Hz and above; offset, drift and slower motion are taken out"),
        ("trusted", f"from {found.margin:.3g} s in from each end, pause or missing value"),
    ]
    show_outcome(found, out, rows)
