"""Converting an analog filter to a digital one."""

import dataclasses
from functools import partial
from typing import Any, Literal, overload

import numpy as np
from threadpoolctl import threadpool_limits

from fbt_opt.commands.analog_input import AnalogInput
from fbt_opt.commands.response import response_design
from fbt_opt.convert import prototypes
from fbt_opt.convert.advice import phase_notes
from fbt_opt.convert.bessel import bessel_notes
from fbt_opt.convert.bilinear import analog_frequency, digital_frequency
from fbt_opt.convert.cutoffs import cutoff_prewarp, edge_notes
from fbt_opt.convert.designs import default_band, specification_notes
from fbt_opt.convert.methods import METHODS, OTHER_NAMES, Options, convert
from fbt_opt.convert.peaks import moved_peak_notes
from fbt_opt.convert.prototype_options import PrototypeOptions
from fbt_opt.convert.responses import is_response
from fbt_opt.designs.comparison import Comparison
from fbt_opt.designs.design import Design, noted
from fbt_opt.model import checks
from fbt_opt.model.analog import DEFAULT_FLOOR, Analog, ConversionSpec
from fbt_opt.model.notes import Code, Note, warn_of
from fbt_opt.model.spec import check_delay
from fbt_opt.model.words import both_edges
from fbt_opt.progress import progress_shown
from fbt_opt.report.figure_file import check_figure_path, save_figure
from fbt_opt.store.files import PathLike, check_writable

_UNDER_STOPBAND_DB = 20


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
) -> Design | Comparison:
    """Return a digital copy, at `fs` hertz, of an analog filter.

    Give the filter in one way: as a `system`, which is SciPy's or python-control's, a tuple that
    SciPy takes, or analog second-order sections; as `num` and `den`; as `zeros`, `poles` and `gain`
    (all with s in radians per second, or roots in `hertz`); as a measured `response`, in a file or
    in arrays; or as a named `prototype`. The classical ones take a `kind` with `order` and `cutoff`
    in hertz, or `passband` and `stopband`, with `ripple` and `attenuation` in dB as needed. A
    Bessel filter's `norm` is SciPy's: "phase" by default, or "mag" for −3 dB at the cutoff. Others
    take `cutoff`, `boost` in dB, `q`, `time_constants` in seconds, or `kp`, `ki` and `kd`.
    `dead_time` adds a pure delay in seconds, of up to 200 samples.

    `method` "magnitude" minimises the largest dB error over `band` (hertz; by default from 0 to
    90% of Nyquist), at the analog order or up to `max_order`, and gives a `lower_bound`. With
    `tolerance` in dB it takes the lowest order that reaches that. It does not match phase.
    "complex" does: it minimises `complex_error`, the largest |D / (H·e^−jωτ) − 1|, by default on a
    band where phase can be matched. τ is `delay`, in samples: 0, −0.5 to undo the lag of the
    output's hold, or "free". Every method is scored at that delay.

    "bilinear" (or "tustin") is exact at `prewarp` hertz; with `prewarp="cutoff"` a prototype's
    cutoffs stay in place, as in `scipy.signal.butter`. The other classical methods are "zoh",
    "foh", "impulse", "matched", "forward-euler" and "backward-euler". "fractional" substitutes Pei
    and Hsu's F, and searches for what `family`, `I`, `d`, `N` and `multiplier` leave open.

    With `fraction_bits` B, the sections are monic, with coefficients that are multiples of 2^−B and
    one free gain.

    Errors are not counted more than `floor` dB (80) below the passband. `out` names a design file
    to write, and `plot` a figure. With `compare`, the result is a Comparison, which maps each
    method that applies to its Design.

    Warns with FbtWarning if the copy is not stable, or misses its cutoff, its specification, a
    peak or a notch.

    >>> discretize(prototype="a-weighting", fs=48_000, band=(20, 20_000)).max_error_db < 0.04
    True
    >>> discretize(num=[1], den=[1, 0], fs=10, method="zoh").b.tolist()
    [0.0, 0.1]
    """
    checks.choice("method", method, (*METHODS, *OTHER_NAMES))
    method = OTHER_NAMES.get(method, method)
    options = Options(
        family, I, d, N, multiplier, seed, trials, tolerance, max_order, prewarp, fraction_bits
    )
    if checks.flag("compare", compare):
        _check_comparison(method, options, out)
    else:
        options.allow_only(method)
    check_figure_path(plot, force=force)
    if out is not None:
        check_writable(out, force=force)

    if response is None and is_response(system):
        system, response = None, system
    source = AnalogInput(system, num, den, zeros, poles, gain, hertz, prototype, response)
    classical = (kind, order, cutoff, passband, stopband, ripple, attenuation, norm)
    shape = PrototypeOptions(*classical, boost, q, time_constants, kp, ki, kd)
    if prototype is None:
        shape.allow_only("unless a `prototype` is named")
    wanted = {"fs": fs, "band": band, "floor": floor, "delay": delay, "dead_time": dead_time}

    with threadpool_limits(1), progress_shown(progress):
        if response is None:
            result = _copy_analog(source, shape, None if compare else method, options, wanted)
        elif compare:
            result = _compare_fits(response, options, wanted)
        else:
            result = _copy_response(response, method, options, wanted)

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


def _check_comparison(method: str, options: Options, out: PathLike | None) -> None:
    reason = "with `compare`, which runs every method"
    if method != "magnitude":
        raise checks.refuse("method", f"be left out {reason}", method)
    checks.unused(reason, out=None if out is None else str(out))
    checks.unused(reason, fraction_bits=options.fraction_bits)
    checks.unused("with `compare`, since the fits differ in its unit", tolerance=options.tolerance)
    if isinstance(options.prewarp, str):
        raise checks.refuse("prewarp", "be a frequency in hertz with `compare`", options.prewarp)


def _copy_analog(
    source: AnalogInput,
    shape: PrototypeOptions,
    method: str | None,
    options: Options,
    wanted: dict[str, Any],
) -> Design | Comparison:
    """Convert an analog filter by `method`, or by every method if that is None."""
    fs = checks.sample_rate(wanted["fs"])
    if to_cutoff := isinstance(options.prewarp, str):
        if options.prewarp != "cutoff":
            rule = "be a frequency in hertz, or the word cutoff"
            raise checks.refuse("prewarp", rule, options.prewarp)
        options = dataclasses.replace(options, prewarp=cutoff_prewarp(shape, fs))
    # Bilinear keeps more than one edge in place only if the edges are warped beforehand.
    warps_edges = to_cutoff or (method == "bilinear" and shape.by_specification)
    if source.prototype is None:
        analog, remarks = source.read(fs)
        notes = [Note(Code.INPUT, text) for text in remarks]
    else:
        to_analog = partial(analog_frequency, fs=fs, prewarp=options.prewarp)
        warp: Any = to_analog if warps_edges else np.asarray
        analog = prototypes.prototype(source.prototype, shape, warp)
        notes = []
        if source.prototype == "bessel":
            to_digital = partial(digital_frequency, fs=fs, prewarp=options.prewarp)
            notes = bessel_notes(shape, warp, to_digital if method == "bilinear" else None)
    spec = _spec(analog, shape, wanted, minds_phase=method in ("complex", None))

    def finished(design: Design) -> Design:
        missed = specification_notes(design.filter, shape) if shape.by_specification else []
        return noted(design, [], before=[*notes, *missed])

    if method is None:
        from fbt_opt.convert.comparison import compare_methods

        found = compare_methods(spec, options)
        return Comparison({name: finished(found[name]) for name in found}, found.refused)
    design = convert(spec, method, options)
    if method == "bilinear":
        design = noted(design, edge_notes(shape, fs, options.prewarp, to_cutoff))
    # Edges that were prewarped are where the user put them, and a missed cutoff has its warning.
    is_told = warps_edges or any(note.code is Code.MISSED_CUTOFF for note in design.notes)
    if method not in ("magnitude", "complex") and not is_told:
        design = noted(design, moved_peak_notes(design))
    return finished(design)


def _copy_response(response: Any, method: str, options: Options, wanted: dict[str, Any]) -> Design:
    orders = {"max_order": options.max_order, "tolerance": options.tolerance}
    design = response_design(response, method=method, bits=options.bits, **orders, **wanted)
    return noted(design, phase_notes(design, method) if method == "magnitude" else [])


def _compare_fits(response: Any, options: Options, wanted: dict[str, Any]) -> Comparison:
    """Fit a table by the two methods that need no poles and zeros, on the band of the complex."""
    options.allow_only("complex")
    designs = {"complex": _copy_response(response, "complex", options, wanted)}
    others = [method for method in METHODS if method not in ("complex", "magnitude")]
    refused = dict.fromkeys(others, "a table has no poles and zeros to map")
    if wanted["delay"] or wanted["dead_time"]:
        refused["magnitude"] = "a table's magnitude is fitted with no delay or dead time"
    else:
        same = wanted | {"band": designs["complex"].spec.band, "delay": None, "dead_time": None}
        designs["magnitude"] = _copy_response(response, "magnitude", options, same)
    return Comparison(designs, refused)


def _spec(
    analog: Analog, shape: PrototypeOptions, wanted: dict[str, Any], minds_phase: bool
) -> ConversionSpec:
    """Return the specification, with a default for whatever is None in `wanted`."""
    given = {name: value for name, value in wanted.items() if value is not None}
    if "band" in given:
        given["band"] = both_edges(given["band"])
    elif minds_phase:
        from fbt_opt.convert.fitted import complex_band

        given["band"] = complex_band(given["fs"], check_delay(given.get("delay", 0)), analog)
    else:
        given["band"] = default_band(analog, given["fs"], shape.edges)
    under_stopband = (shape.attenuation or 0) + _UNDER_STOPBAND_DB
    given.setdefault("floor", min(max(DEFAULT_FLOOR, under_stopband), 300))
    return ConversionSpec(analog=analog, **given)
