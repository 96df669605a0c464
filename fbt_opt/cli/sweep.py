"""`fbt-opt sweep`."""

import shlex
import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import fbt_opt
from fbt_opt.cli import options

_MOST_SHOWN = 60


def _axis(text: str) -> Any:
    return Option(metavar="AXIS", help=text)


def sweep(
    out: Annotated[str, Option(metavar="DIR", help="The folder for sweep.parquet.")],
    family: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="lagrange (the default), thiran or rational. May be repeated.",
        ),
    ] = None,
    I: Annotated[str, Option("--I", metavar="A:B", help="Whole delays, 0 to 32.")] = "0:4",
    N: Annotated[str, Option("--N", metavar="A:B", help="Delay filter orders, 1 to 32.")] = "1:8",
    d: Annotated[
        str, Option("--d", metavar="A:B:COUNT", help="Fractional delays, between 0 and 1.")
    ] = "0.01:0.99:99",
    multiplier: Annotated[
        str | None, Option(metavar="A:B:COUNT", help="Multipliers. The best one if left out.")
    ] = None,
    band: Annotated[
        str | None, _axis("Upper edges: fractions of Nyquist, or hertz with --fs.")
    ] = None,
    fs: Annotated[
        float | None, Option("--fs", metavar="HZ", help="Sample rate, to give --band in hertz.")
    ] = None,
    csv: Annotated[bool, Option("--csv", help="Also write sweep.csv.")] = False,
    jobs: options.Jobs = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    force: Annotated[
        bool, Option("--force", help="Discard an earlier sweep in DIR, and replace the figures.")
    ] = False,
    scores: Annotated[
        str | None, Option(metavar="all", help="Give every score, not E alone.")
    ] = None,
    order: Annotated[
        str | None,
        Option(metavar="A:B", help="For rational: the highest orders. Up to 4 by default."),
    ] = None,
    trials: Annotated[
        int | None, Option(metavar="N", help="For rational: as in optimize, 40 by default.")
    ] = None,
    target: options.Target = None,
    power: Annotated[str | None, _axis("Powers of s to match, in place of --target.")] = None,
    band_low: Annotated[str | None, _axis("Lower edges of the band.")] = None,
    metric: options.Metric = None,
    delay: Annotated[str | None, _axis("Delays that the complex error allows, or free.")] = None,
    unit_slope: options.UnitSlope = False,
    max_pole_radius: Annotated[str | None, _axis("Limits on the pole radius.")] = None,
    max_noise_gain: Annotated[str | None, _axis("Limits on the noise gain, at T = 1.")] = None,
    max_phase_error: Annotated[str | None, _axis("Limits on the phase error, in degrees.")] = None,
    max_delay: Annotated[str | None, _axis("Limits on delay and lead, in samples.")] = None,
    stopband: Annotated[str | None, _axis("Where the stopband starts, in the band's unit.")] = None,
    attenuation: Annotated[
        str | None, _axis("The least attenuation of the stopband, in dB.")
    ] = None,
    guard: Annotated[
        bool, Option(help="Forbid resonances, and gains over twice the ideal, above the band.")
    ] = True,
    plot: Annotated[
        str | None,
        Option(metavar="FILE", help="Draw the first figure here, and the rest beside it."),
    ] = None,
) -> None:
    """Score a grid of designs and store the table.

    Each axis is one value, a list such as 1,2,4, or a range that includes both ends, such as
    0.1:0.9:9. If a run is interrupted, the same command continues it.

    \b
    Examples:
      fbt-opt sweep --family lagrange --I 0:4 --N 1:8 --d 0.01:0.99:99 --out grid
      fbt-opt sweep --scores all --band 0.5 --out scores --plot scores.png
      fbt-opt sweep --family rational --order 1:6 --band 0.1:0.9:9 --out optima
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
            scores=scores,
            order=order,
            trials=trials,
            target=target,
            power=power,
            band_low=band_low,
            metric=metric,
            delay=delay,
            unit_slope=unit_slope,
            max_pole_radius=max_pole_radius,
            max_noise_gain=max_noise_gain,
            max_phase_error=max_phase_error,
            max_delay=max_delay,
            stopband=stopband,
            attenuation=attenuation,
            guard=guard,
            plot=plot,
        )
    except KeyboardInterrupt:
        print("Interrupted. Run the same command to continue.", file=sys.stderr)
        raise
    _show_summary(Path(out) / "sweep.parquet", plot)


def _show_summary(path: Path, plot: str | None) -> None:
    from fbt_opt.cli.show import show_table
    from fbt_opt.commands.sweep import figure_paths
    from fbt_opt.sweeps.summary import summarise
    from fbt_opt.sweeps.table import stored_grid

    grid = stored_grid(path) or {}
    best, counts = summarise(path, grid)
    is_rational, has_limits = "order" in grid, grid.get("scores") == "all"
    if is_rational:
        print(f"Wrote {path}. Rows: {counts['designs']:,}; with no design: {counts['unscored']:,}.")
    else:
        met = f"; within the limits: {counts['usable']:,}" if has_limits else ""
        print(
            f"Wrote {path}. Designs: {counts['designs']:,}; unstable: {counts['unstable']:,}{met}."
        )
        if counts["unscored"]:
            print(f"Double precision cannot hold {counts['unscored']:,} of them; their E is NaN.")
    if plot is not None:
        print(f"Drew {', '.join(map(str, figure_paths(plot, grid).values()))}.")
    if best:
        kind = "design within the limits" if is_rational or has_limits else "stable design"
        print(f"\nThe best {kind} {'up to' if is_rational else 'of'} each order on this grid:\n")
        show_table(_summary_rows(best[:_MOST_SHOWN], grid))
        if len(best) > _MOST_SHOWN:
            print(f"  ... and {len(best) - _MOST_SHOWN:,} more.")
        folder = shlex.quote(str(path.parent))
        print(f"\nTo save one: fbt-opt evaluate {folder} --row K --out design.json")


def _summary_rows(best: list[dict[str, Any]], grid: dict[str, Any]) -> list[list[str]]:
    from fbt_opt.designs.text import params_text
    from fbt_opt.model.scores import BATCHED, PRECISE
    from fbt_opt.sweeps.grid import described_metric
    from fbt_opt.sweeps.specs import swept_columns

    swept, metric, lines = swept_columns(grid), described_metric(grid), []
    for row in best:
        cells = {name: f"{row[name]:g}" for name in (*swept, "order")}
        if row["family"] != "rational":
            cells["family"] = row["family"]
            cells["parameters"] = params_text({x: row[x] for x in ("I", "d", "N", "multiplier")})
        accuracy = PRECISE if row["family"] == "rational" else BATCHED
        cells[metric] = accuracy[metric].text(row[metric], 4)
        if "noise_gain" in row:
            cells["noise_gain"] = f"{row['noise_gain']:.4g}"
        lines.append(cells | {"row": str(row["row"])})
    return [list(lines[0]), *(list(cells.values()) for cells in lines)]
