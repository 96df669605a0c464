"""`fbt-opt discretize`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import fbt_opt
from fbt_opt.cli import options


def _option(metavar: str, help: str) -> Any:
    return Option(metavar=metavar, help=help)


def _number_or_word(text: str | None) -> float | str | None:
    try:
        return None if text is None else float(text)
    except ValueError:
        return text


def discretize(
    fs: Annotated[float, Option("--fs", metavar="HZ", help="The sample rate.")],
    num: Annotated[str | None, _option("LIST", "Numerator, in descending powers of s.")] = None,
    den: Annotated[str | None, _option("LIST", "Denominator, with s in rad/s.")] = None,
    zeros: Annotated[str | None, _option("LIST", "Zeros in rad/s, such as -1+2j,-1-2j.")] = None,
    poles: Annotated[str | None, _option("LIST", "Poles in rad/s.")] = None,
    gain: Annotated[float | None, _option("K", "The gain that goes with zeros and poles.")] = None,
    hertz: Annotated[
        bool, Option("--hertz", help="Zeros and poles are in hertz, and jf stands for s.")
    ] = False,
    response: Annotated[
        Path | None, _option("FILE", "A table of frequency, gain in dB and perhaps phase.")
    ] = None,
    prototype: Annotated[
        str | None,
        _option(
            "NAME",
            "butterworth, chebyshev1, chebyshev2, elliptic, bessel, linkwitz-riley, peaking, "
            "low-shelf, high-shelf, notch, lead-lag, pid, emphasis, de-emphasis, riaa, "
            "a-weighting, c-weighting, k-weighting or itu-r-468.",
        ),
    ] = None,
    kind: Annotated[
        str | None,
        _option("NAME", "lowpass, highpass, bandpass or bandstop; low or high for a shelf."),
    ] = None,
    order: Annotated[int | None, _option("N", "The prototype's order.")] = None,
    cutoff: Annotated[
        str | None, _option("HZ", "Cutoff, LOW:HIGH, or the centre of a peak, notch or shelf.")
    ] = None,
    passband: Annotated[
        str | None, _option("HZ", "Passband edge or LOW:HIGH, for no --order.")
    ] = None,
    stopband: Annotated[str | None, _option("HZ", "Stopband edge or LOW:HIGH.")] = None,
    ripple: Annotated[float | None, _option("DB", "The largest loss in the passband.")] = None,
    attenuation: Annotated[
        float | None, _option("DB", "The least loss in the stopband, or a notch's depth.")
    ] = None,
    norm: Annotated[
        str | None,
        _option("NAME", "For bessel: phase (the default), or mag for -3 dB at the cutoff."),
    ] = None,
    boost: Annotated[float | None, _option("DB", "The gain of a peak, shelf or lead-lag.")] = None,
    q: Annotated[
        float | None, Option("--q", metavar="Q", help="The Q of a peak, notch or shelf.")
    ] = None,
    time_constants: Annotated[
        str | None, _option("LIST", "In seconds, for emphasis, de-emphasis or lead-lag.")
    ] = None,
    kp: Annotated[float | None, _option("K", "A PID's proportional gain.")] = None,
    ki: Annotated[float | None, _option("K", "Its integral gain, per second.")] = None,
    kd: Annotated[
        float | None, _option("K", "Its derivative gain, in seconds; a --cutoff filters it.")
    ] = None,
    dead_time: Annotated[
        float | None, _option("SECONDS", "A pure delay in the analog filter, up to 200 samples.")
    ] = None,
    method: Annotated[
        str,
        _option(
            "NAME",
            "magnitude, complex, fractional, bilinear (or tustin), zoh, foh, impulse, matched, "
            "forward-euler or backward-euler.",
        ),
    ] = "magnitude",
    compare: Annotated[
        bool, Option("--compare", help="Score every method that applies, side by side.")
    ] = False,
    delay: options.Delay = None,
    band: Annotated[
        str | None,
        _option("LOW:HIGH", "In hertz. Default: 0 to 90% of Nyquist, or less to match phase."),
    ] = None,
    floor: Annotated[
        float | None, _option("DB", "Ignore errors this far down. Default: 80.")
    ] = None,
    max_order: Annotated[int | None, _option("N", "Buy accuracy with a higher order.")] = None,
    tolerance: Annotated[
        float | None, _option("X", "Give the lowest order with this error; in dB for magnitude.")
    ] = None,
    fraction_bits: options.FractionBits = None,
    prewarp: Annotated[
        str | None,
        _option("HZ|cutoff", "Make bilinear exact at this frequency, or at a prototype's cutoffs."),
    ] = None,
    family: Annotated[str | None, _option("NAME", "Fix F's family: lagrange or thiran.")] = None,
    I: options.WholeDelay = None,
    d: options.FractionalDelay = None,
    N: options.DelayOrder = None,
    multiplier: options.Multiplier = None,
    seed: Annotated[int | None, _option("N", "The fractional search's seed. Default: 0.")] = None,
    trials: Annotated[int | None, _option("N", "Its number of Optuna trials. Default: 30.")] = None,
    out: options.DesignOut = None,
    json: options.Json = False,
    plot: options.Plot = None,
    force: options.Force = False,
) -> None:
    """Convert an analog filter to a digital one.

    The default method, magnitude, does not match phase. For a control loop or a crossover use
    --method complex, which does, or see every method with --compare.

    \b
    Examples:
      fbt-opt discretize --prototype a-weighting --fs 48000 --band 20:20000
      fbt-opt discretize --num 2,5 --den 1,0 --fs 100 --method complex --delay -0.5
      fbt-opt discretize --num 8,2513 --den 1,2513 --fs 1000 --compare
    """
    from fbt_opt.cli.show import show_comparison, show_design
    from fbt_opt.model.words import band_edges, delay_samples, number_list

    result = fbt_opt.discretize(
        fs=fs,
        num=number_list("num", num),
        den=number_list("den", den),
        zeros=number_list("zeros", zeros),
        poles=number_list("poles", poles),
        gain=gain,
        hertz=hertz,
        response=response,
        prototype=prototype,
        kind=kind,
        order=order,
        cutoff=band_edges("cutoff", cutoff),
        passband=band_edges("passband", passband),
        stopband=band_edges("stopband", stopband),
        ripple=ripple,
        attenuation=attenuation,
        norm=norm,
        boost=boost,
        q=q,
        time_constants=time_constants,
        kp=kp,
        ki=ki,
        kd=kd,
        dead_time=dead_time,
        method=method,
        compare=compare,
        delay=delay_samples("delay", delay),
        band=band_edges("band", band),
        floor=floor,
        max_order=max_order,
        tolerance=tolerance,
        fraction_bits=fraction_bits,
        prewarp=_number_or_word(prewarp),
        family=family,
        I=I,
        d=d,
        N=N,
        multiplier=multiplier,
        seed=seed,
        trials=trials,
        out=out,
        plot=plot,
        force=force,
    )
    if isinstance(result, fbt_opt.Comparison):
        show_comparison(result, json=json)
    else:
        show_design(result, json=json)
