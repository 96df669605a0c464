"""Converting an analog filter to a digital one."""

from typing import Any, Literal, overload

from threadpoolctl import threadpool_limits

from fbt_opt.commands.conversion_input import ConversionInput
from fbt_opt.convert.method_options import MethodOptions
from fbt_opt.convert.methods import METHODS, OTHER_NAMES, check_options, convert
from fbt_opt.convert.original import Settings
from fbt_opt.convert.prototype_options import PrototypeOptions
from fbt_opt.convert.responses import is_response
from fbt_opt.designs.comparison import Comparison
from fbt_opt.designs.design import Design
from fbt_opt.model import checks
from fbt_opt.model.notes import warn_of
from fbt_opt.progress import progress_shown
from fbt_opt.report.figure_file import check_figure_path, save_figure
from fbt_opt.store.files import PathLike, check_writable


@overload
def discretize(system: Any = ..., *, compare: Literal[False] = ..., **options: Any) -> Design: ...
@overload
def discretize(system: Any = ..., *, compare: Literal[True], **options: Any) -> Comparison: ...
@overload
def discretize(system: Any = ..., *, compare: bool, **options: Any) -> Design | Comparison: ...
def discretize(  # type: ignore[misc]
    system: Any = None,
    *,
    fs: float,
    num: Any = None,
    den: Any = None,
    zeros: Any = None,
    poles: Any = None,
    gain: float | None = None,
    hertz: bool = False,
    response: Any = None,
    prototype: str | None = None,
    kind: str | None = None,
    order: int | None = None,
    cutoff: float | tuple[float, float] | None = None,
    passband: float | tuple[float, float] | None = None,
    stopband: float | tuple[float, float] | None = None,
    ripple: float | None = None,
    attenuation: float | None = None,
    norm: str | None = None,
    boost: float | None = None,
    q: float | None = None,
    time_constants: Any = None,
    kp: float | None = None,
    ki: float | None = None,
    kd: float | None = None,
    dead_time: float | None = None,
    method: str = "magnitude",
    compare: bool = False,
    delay: float | str | None = None,
    band: float | tuple[float, float] | None = None,
    floor: float | None = None,
    max_order: int | None = None,
    tolerance: float | None = None,
    fraction_bits: int | None = None,
    prewarp: float | str | None = None,
    family: str | None = None,
    I: int | None = None,
    d: float | None = None,
    N: int | None = None,
    multiplier: float | None = None,
    seed: int | None = None,
    trials: int | None = None,
    out: PathLike | None = None,
    plot: PathLike | None = None,
    progress: bool = True,
    force: bool = False,
    max_multiplies: int | None = None,
    band_only: bool = False,
) -> Design | Comparison:
    """Return a digital filter, at `fs` hertz, that matches an analog one.

    Give the filter in one way: as a `system`, which is SciPy's or python-control's, a tuple that
    SciPy takes, or analog second-order sections; as `num` and `den`; as `zeros`, `poles` and `gain`
    (all with s in radians per second, or roots in `hertz`); as a measured `response`, in a file, a
    frame or arrays; or as a named `prototype`. Classical ones take a `kind` with `order` and
    `cutoff` in hertz, or `passband` and `stopband`, with `ripple` and `attenuation` in dB as
    needed. A Bessel filter's `norm` is SciPy's: "phase" by default, or "mag" for −3 dB at the
    cutoff. Others take `cutoff`, `boost` in dB, `q`, `time_constants` in seconds, or `kp`, `ki` and
    `kd`. `dead_time` adds a pure delay in seconds, of up to 200 samples.

    `method` "magnitude" minimises the largest dB error over `band` (hertz; by default from 0 to
    90% of Nyquist), at the analog order or up to `max_order`, and gives a `lower_bound`. With
    `tolerance` in dB it takes the lowest order that reaches that. It does not match phase.
    "complex" does: it minimises `complex_error`, the largest |D / (H·e^−jωτ) − 1|, by default on a
    band where phase can be matched. τ is `delay`, in samples: 0, −0.5 to undo the lag of the
    output's hold, or "free". Every method is scored at that delay.

    With `max_multiplies`, those two search by multiplies per sample in place of order. With
    `band_only` they let go of the response below the band, the exact gain at DC, notches outside
    the band, and all-pass pairs whose phase is not matched.

    "bilinear" (or "tustin") is exact at `prewarp` hertz; with `prewarp="cutoff"` a prototype's
    cutoffs stay in place, as in `scipy.signal.butter`. The other classical methods are "zoh",
    "foh", "impulse", "matched", "forward-euler" and "backward-euler". "fractional" substitutes Pei
    and Hsu's F, and searches for what `family`, `I`, `d`, `N` and `multiplier` leave open.

    With `fraction_bits` B, the sections are monic, with coefficients that are multiples of 2^−B and
    one free gain.

    Errors are not counted more than `floor` dB (80) below the passband. `out` names a design file
    to write, and `plot` a figure. With `compare`, the result is a Comparison, which maps each
    method that applies to its Design.

    Warns with FbtWarning if the filter is not stable, or misses its cutoff, its specification, a
    peak or a notch.

    >>> discretize(prototype="a-weighting", fs=48_000, band=(20, 20_000)).max_error_db < 0.04
    True
    >>> discretize(num=[1], den=[1, 0], fs=10, method="zoh").b.tolist()
    [0.0, 0.1]
    """
    checks.choice("method", method, (*METHODS, *OTHER_NAMES))
    method = OTHER_NAMES.get(method, method)
    options = MethodOptions(
        family=family,
        I=I,
        d=d,
        N=N,
        multiplier=multiplier,
        seed=seed,
        trials=trials,
        tolerance=tolerance,
        max_order=max_order,
        max_multiplies=max_multiplies,
        band_only=checks.flag("band_only", band_only) or None,
        prewarp=prewarp,
        fraction_bits=fraction_bits,
    )
    if checks.flag("compare", compare):
        _check_comparison(method, options, out)
    else:
        check_options(method, options)
    check_figure_path(plot, force=force)
    if out is not None:
        check_writable(out, force=force)

    if response is None and is_response(system):
        system, response = None, system
    given = ConversionInput(
        system=system,
        num=num,
        den=den,
        zeros=zeros,
        poles=poles,
        gain=gain,
        hertz=hertz,
        prototype=prototype,
        response=response,
    )
    prototype_options = PrototypeOptions(
        kind=kind,
        order=order,
        cutoff=cutoff,
        passband=passband,
        stopband=stopband,
        ripple=ripple,
        attenuation=attenuation,
        norm=norm,
        boost=boost,
        q=q,
        time_constants=time_constants,
        kp=kp,
        ki=ki,
        kd=kd,
    )
    if prototype is None:
        prototype_options.allow_only("unless a `prototype` is named")
    settings = Settings(
        fs=checks.sample_rate(fs), band=band, floor=floor, delay=delay, dead_time=dead_time
    )

    result: Design | Comparison
    with threadpool_limits(1), progress_shown(progress):
        chosen = None if compare else method
        original, options = given.original(prototype_options, settings, chosen, options)
        if compare:
            from fbt_opt.convert.comparison import compare_methods

            result = compare_methods(original, options)
        else:
            spec = original.spec(METHODS[method].metric)
            result = original.with_notes(convert(spec, method, options))

    if isinstance(result, Design) and out is not None:
        result.save(out, force=force)
    if plot is not None:
        from fbt_opt.report.design_figure import comparison_figure, design_figure

        figure = design_figure(result) if isinstance(result, Design) else comparison_figure(result)
        save_figure(figure, plot, force=force)
    # A comparison holds poor designs on purpose, and its table shows them as such.
    if isinstance(result, Design):
        warn_of(result.notes)
    return result


def _check_comparison(method: str, options: MethodOptions, out: PathLike | None) -> None:
    reason = "with `compare`, which runs every method"
    if method != "magnitude":
        raise checks.refuse("method", f"be left out {reason}", method)
    checks.unused(reason, out=None if out is None else str(out))
    checks.unused(reason, fraction_bits=options.fraction_bits)
    checks.unused("with `compare`, since the fits differ in its unit", tolerance=options.tolerance)
    if isinstance(options.prewarp, str):
        raise checks.refuse("prewarp", "be a frequency in hertz with `compare`", options.prewarp)
