"""`fbt-opt evaluate`."""

from typing import Annotated

from typer import Argument, Option

import fbt_opt
from fbt_opt.cli import options


def evaluate(
    design: Annotated[
        str | None,
        Argument(help="lagrange, thiran, a classic, a design file, or a sweep's folder."),
    ] = None,
    I: options.WholeDelay = None,
    d: options.FractionalDelay = None,
    N: options.DelayOrder = None,
    multiplier: options.Multiplier = None,
    b: Annotated[str | None, Option("--b", metavar="LIST", help="Your own numerator.")] = None,
    a: Annotated[str | None, Option("--a", metavar="LIST", help="Your own denominator.")] = None,
    stabilize: Annotated[
        bool, Option("--stabilize", help="Reflect the unstable poles of --a into the circle.")
    ] = False,
    band: options.BandEdges = None,
    fs: options.Rate = None,
    target: options.Target = None,
    power: options.Power = None,
    metric: options.Metric = None,
    delay: options.Delay = None,
    unit_slope: options.UnitSlope = False,
    json: options.Json = False,
    plot: options.Plot = None,
    force: options.Force = False,
    row: Annotated[
        int | None, Option(metavar="K", help="The row of a sweep's table, counted from 0.")
    ] = None,
    out: options.DesignOut = None,
) -> None:
    """Score one design.

    The classics are bilinear, backward-difference, al-alaoui, ngo, paper, pei-hsu-8, pei-hsu-10,
    pei-hsu-12, pei-hsu-16 and pei-hsu-thiran.

    \b
    Examples:
      fbt-opt evaluate lagrange --I 1 --d 0.7 --N 2
      fbt-opt evaluate --b 1,-1 --a 1,0.2 --band 0.9
      fbt-opt evaluate grid --row 12 --out design.json
    """
    from fbt_opt.cli.show import show_design
    from fbt_opt.model.words import band_edges, delay_samples, number_list

    result = fbt_opt.evaluate(
        design,
        I=I,
        d=d,
        N=N,
        multiplier=multiplier,
        b=number_list("b", b),
        a=number_list("a", a),
        stabilize=stabilize,
        band=band_edges("band", band),
        fs=fs,
        target=target,
        power=power,
        metric=metric,
        delay=delay_samples("delay", delay),
        unit_slope=unit_slope,
        plot=plot,
        force=force,
        row=row,
        out=out,
    )
    show_design(result, json=json)
