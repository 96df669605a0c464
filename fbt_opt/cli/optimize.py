"""`fbt-opt optimize`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import fbt_opt
from fbt_opt.cli import options
from fbt_opt.cli.reading import with_reading_options

if TYPE_CHECKING:
    from fbt_opt.search.result import SearchResult


@with_reading_options
def optimize(
    family: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="lagrange, thiran or rational. May be repeated. Default: all."),
    ] = None,
    max_order: Annotated[int, Option(metavar="N", help="The highest order, at most 16.")] = 4,
    band: options.BandEdges = None,
    fs: options.Rate = None,
    target: options.Target = None,
    power: options.Power = None,
    metric: options.Metric = None,
    delay: options.Delay = None,
    tolerance: Annotated[
        float | None, Option(metavar="X", help="Give the lowest order whose error is at most X.")
    ] = None,
    unit_slope: options.UnitSlope = False,
    max_pole_radius: Annotated[
        float | None, Option(metavar="R", help="Limit ringing. 0 asks for an FIR filter.")
    ] = None,
    max_noise_gain: Annotated[
        float | None, Option(metavar="G", help="Limit the RMS gain for white noise, at T = 1.")
    ] = None,
    max_phase_error: Annotated[
        float | None, Option(metavar="DEG", help="Limit the deviation from a pure delay.")
    ] = None,
    max_delay: Annotated[
        float | None, Option(metavar="SAMPLES", help="Limit the delay, and any lead, to this.")
    ] = None,
    stopband: Annotated[
        float | None, Option(metavar="EDGE", help="Where the stopband starts, in the band's unit.")
    ] = None,
    attenuation: Annotated[
        float | None, Option(metavar="DB", help="Stopband level below the ideal gain at the edge.")
    ] = None,
    guard: Annotated[
        bool, Option(help="Forbid resonances, and gains over twice the ideal, above the band.")
    ] = True,
    pareto: Annotated[
        str,
        Option(
            metavar="COST", help="Trade error for order, noise-gain, phase-error, delay or bits."
        ),
    ] = "order",
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same result.")] = 0,
    trials: Annotated[int, Option(metavar="N", help="Optuna trials after the warm start.")] = 40,
    sample_multiplier: Annotated[
        bool, Option("--sample-multiplier", help="Let the trials sample the multiplier too.")
    ] = False,
    storage: Annotated[
        str | None, Option(metavar="PATH_OR_URL", help="Keep the study here, or continue it.")
    ] = None,
    out: Annotated[
        str | None, Option(metavar="DIR", help="Write best.json and the tables here.")
    ] = None,
    json: options.Json = False,
    plot: options.Plot = None,
    pareto_plot: Annotated[
        str | None, Option(metavar="FILE", help="Draw the Pareto front.")
    ] = None,
    force: options.Force = False,
    fraction_bits: options.FractionBits = None,
    signal: Annotated[
        str | None,
        Option(metavar="FILE", help="Design for the least live error on such a recording."),
    ] = None,
    free_slope: Annotated[
        bool, Option("--free-slope", help="With --signal: a ramp need not read exactly.")
    ] = False,
    **reading: Any,
) -> None:
    """Search for the best differentiator, integrator or other power of s.

    \b
    Examples:
      fbt-opt optimize --max-order 2 --unit-slope
      fbt-opt optimize --fs 360 --band 40 --stopband 70 --attenuation 30 --out ecg
      fbt-opt optimize --power -0.5 --fs 48000 --band 20:20000
      fbt-opt optimize --signal track.csv --max-order 3 --out live
    """
    from fbt_opt.cli.show import show_design
    from fbt_opt.model.words import band_edges, delay_samples

    result = fbt_opt.optimize(
        family=family or None,
        max_order=max_order,
        band=band_edges("band", band),
        fs=fs,
        target="differentiator" if target is None else target,
        power=power,
        metric=metric,
        delay=delay_samples("delay", delay),
        tolerance=tolerance,
        unit_slope=unit_slope,
        max_pole_radius=max_pole_radius,
        max_noise_gain=max_noise_gain,
        max_phase_error=max_phase_error,
        max_delay=max_delay,
        stopband=stopband,
        attenuation=attenuation,
        guard=guard,
        pareto=pareto,
        seed=seed,
        trials=trials,
        sample_multiplier=sample_multiplier,
        storage=storage,
        out=out,
        plot=plot,
        pareto_plot=pareto_plot,
        force=force,
        fraction_bits=fraction_bits,
        signal=signal,
        free_slope=free_slope,
        **reading,
    )
    if not json:
        _show_tables(result, pareto)
        print("Best: ", end="")
    show_design(result.best, json=json)


def _show_tables(result: SearchResult, pareto: str) -> None:
    from fbt_opt.cli.show import show_table
    from fbt_opt.designs.text import front_rows, winner_rows
    from fbt_opt.model.limits import PARETO_COSTS

    show_table(winner_rows(result.designs, result.paper if result.paper_is_comparable else None))
    print()
    for design in result.designs:
        for note in design.notes if design.filter != result.best.filter else ():
            print(f"Note on {design.family} of order {design.order}: {note}", end="\n\n")
    if pareto != "order":
        print(f"The Pareto front against order and {pareto.replace('-', ' ')}:", end="\n\n")
        show_table(front_rows(result.front, str(PARETO_COSTS[pareto])))
        print()
