"""`fbt-opt sweep`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Option

import fbt_opt
from fbt_opt.cli import options


def sweep(
    out: Annotated[str, Option(metavar="DIR", help="The folder for sweep.parquet.")],
    family: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="lagrange (the default) or thiran. May be repeated."),
    ] = None,
    I: Annotated[str, Option("--I", metavar="A:B", help="Whole delays, 0 to 32.")] = "0:4",
    N: Annotated[str, Option("--N", metavar="A:B", help="Delay filter orders, 1 to 32.")] = "1:8",
    d: Annotated[
        str, Option("--d", metavar="A:B:COUNT", help="Fractional delays, between 0 and 1.")
    ] = "0.01:0.99:99",
    multiplier: Annotated[
        str | None, Option(metavar="A:B:COUNT", help="Multipliers. The best one if left out.")
    ] = None,
    band: options.Band = None,
    fs: Annotated[
        float | None, Option("--fs", metavar="HZ", help="Sample rate, to give --band in hertz.")
    ] = None,
    csv: Annotated[bool, Option("--csv", help="Also write sweep.csv.")] = False,
    jobs: options.Jobs = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    force: Annotated[
        bool, Option("--force", help="Discard an earlier sweep in DIR, but no other file.")
    ] = False,
) -> None:
    """Score a grid of designs and store the table.

    Each axis is one value, a list such as 1,2,4, or a range that includes both ends. If a run is
    interrupted, the same command continues it.

    \b
    Example:
      fbt-opt sweep --family lagrange --I 0:4 --N 1:8 --d 0.01:0.99:99 --out grid
    """
    try:
        fbt_opt.sweep(
            family or "lagrange",
            I=I,
            N=N,
            d=d,
            multiplier=multiplier,
            band=band,
            fs=fs,
            out=out,
            csv=csv,
            jobs=jobs,
            scheduler=scheduler,
            load=False,
            force=force,
        )
    except KeyboardInterrupt:
        print("Interrupted. Run the same command to continue.", file=sys.stderr)
        raise
    _show_summary(Path(out) / "sweep.parquet")


def _show_summary(path: Path) -> None:
    from fbt_opt.cli.show import show_table
    from fbt_opt.report.text import params_text
    from fbt_opt.sweeps.table import summarise

    best, counts = summarise(path)
    print(f"Wrote {path}. Designs: {counts['designs']:,}; unstable: {counts['unstable']:,}.")
    if counts["unscored"]:
        print(f"Double precision cannot hold {counts['unscored']:,} of them; their E is NaN.")
    if best:
        print("\nThe best stable design of each order on this grid:\n")
        rows = [("order", "family", "parameters", "E")]
        for row in best:
            params = params_text({key: row[key] for key in ("I", "d", "N", "multiplier")})
            rows.append((str(row["order"]), row["family"], params, f"{row['E']:.4g}"))
        show_table(rows)
