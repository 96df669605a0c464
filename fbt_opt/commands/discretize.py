"""Converting an analog filter to a digital one."""

import dataclasses
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from fbt_opt.convert import prototypes
from fbt_opt.convert.bilinear import analog_frequency
from fbt_opt.convert.cutoffs import cutoff_prewarp, landing_notes, prewarped_notes
from fbt_opt.convert.designs import (
    conversion_design,
    default_band,
    specification_notes,
)
from fbt_opt.convert.prototypes import Shape
from fbt_opt.convert.residue import without_residue
from fbt_opt.convert.systems import Reading, from_polynomials, from_roots, from_system
from fbt_opt.families import TRANSFORMS
from fbt_opt.families.bilinear import bilinear_filter
from fbt_opt.families.transform import check_d, check_I, check_multiplier, check_N
from fbt_opt.model import checks
from fbt_opt.model.analog import DEFAULT_FLOOR, ConversionSpec
from fbt_opt.model.design import Design
from fbt_opt.model.errors import InputError
from fbt_opt.model.files import PathLike, check_writable
from fbt_opt.model.filter import MAX_FILTER_ORDER
from fbt_opt.model.notes import warn_of
from fbt_opt.model.words import both_edges
from fbt_opt.report.figure_file import check_figure_path
from fbt_opt.search.progress import progress_shown
from fbt_opt.targets.analog import AnalogTarget, is_fixed

METHODS = ("magnitude", "fractional", "bilinear")

_UNDER_STOPBAND_DB = 20
_PHASE_NOTE = (
    "The {} method does not match phase. Inside a control loop use the bilinear method, "
    "prewarped at the crossover frequency."
)


def discretize(
    system: Any = None,
    *,
    fs: float,
    num: Any = None,
    den: Any = None,
    zeros: Any = None,
    poles: Any = None,
    gain: float | None = None,
    prototype: str | None = None,
    kind: str | None = None,
    order: int | None = None,
    cutoff: float | tuple[float, float] | None = None,
    passband: float | tuple[float, float] | None = None,
    stopband: float | tuple[float, float] | None = None,
    ripple: float | None = None,
    attenuation: float | None = None,
    boost: float | None = None,
    q: float | None = None,
    method: str = "magnitude",
    band: float | tuple[float, float] | None = None,
    floor: float | None = None,
    max_order: int | None = None,
    tolerance: float | None = None,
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
) -> Design:
    """Return a digital copy, at `fs` hertz, of an analog filter.

    Give the filter in one way: as a `system`, which is SciPy's or python-control's, a tuple that
    SciPy takes, or analog second-order sections; as `num` and `den`; as `zeros`, `poles` and `gain`
    (all with s in radians per second); or as a named `prototype`. The classical ones take a `kind`
    with `order` and `cutoff` in hertz, or `passband` and `stopband`, with `ripple` and
    `attenuation` in dB as needed. "peaking" takes `cutoff`, `boost` in dB and `q`.

    `method` "magnitude" minimises the largest dB error over `band` (hertz; by default from 0 to
    90% of Nyquist), at the analog order or up to `max_order`, and gives a `lower_bound`. With
    `tolerance` in dB it takes the lowest order that reaches that. It does not match phase.
    "bilinear" does, but for its frequency warp, and is exact at `prewarp` hertz; with
    `prewarp="cutoff"` a prototype's cutoffs stay in place, as in `scipy.signal.butter`.
    "fractional" substitutes Pei and Hsu's F, and searches for what `family`, `I`, `d`, `N` and
    `multiplier` leave open. Errors are not counted more than `floor` dB (80) below the passband.
    `out` names a design file to write, and `plot` a figure.

    Warns with FbtWarning if the copy is not stable, or misses its cutoff or its specification.

    >>> discretize(prototype="a-weighting", fs=48_000, band=(20, 20_000)).max_error_db < 0.04
    True
    """
    checks.choice("method", method, METHODS)
    reason = f"for the {method} method"
    if method != "fractional":
        checks.unused(reason, family=family, I=I, d=d, N=N, multiplier=multiplier)
        checks.unused(reason, seed=seed, trials=trials)
    if method != "magnitude":
        checks.unused(reason, tolerance=tolerance)
    checks.unused(
        reason, **{"max_order": max_order} if method == "bilinear" else {"prewarp": prewarp}
    )
    check_figure_path(plot, force=force)
    if out is not None:
        check_writable(out, force=force)

    shape = Shape(kind, order, cutoff, passband, stopband, ripple, attenuation, boost, q)
    source = _source(system, num, den, zeros, poles, gain, prototype)
    rate = checks.sample_rate(fs)
    to_cutoff = isinstance(prewarp, str)
    if isinstance(prewarp, str):
        if prewarp != "cutoff":
            raise checks.refuse("prewarp", "be a frequency in hertz, or the word cutoff", prewarp)
        prewarp = cutoff_prewarp(shape, rate)
    # Bilinear keeps more than one edge in place only if the edges are warped beforehand.
    warps_edges = to_cutoff or (method == "bilinear" and shape.by_specification)
    notes: list[str] = []
    if source == "`prototype`":
        warp = partial(analog_frequency, fs=fs, prewarp=prewarp) if warps_edges else np.asarray
        analog = prototypes.prototype(prototype, shape, warp)
    else:
        shape.allow_only("unless a `prototype` is named")
        analog, notes = _read(system, num, den, zeros, poles, gain)
        analog, residue_notes = without_residue(analog, rate)
        notes += residue_notes
    edges = default_band(analog, fs, shape.edges) if band is None else both_edges(band)
    if floor is None:
        floor = min(max(DEFAULT_FLOOR, (attenuation or 0) + _UNDER_STOPBAND_DB), 300)
    spec = ConversionSpec(analog=analog, fs=fs, band=edges, floor=floor)
    target = AnalogTarget(spec)

    with threadpool_limits(1), progress_shown(progress):
        if method == "bilinear":
            design = _by_bilinear(target, prewarp, shape, to_cutoff)
        else:
            _refuse_unstable(target, method)
            if method == "magnitude":
                design = _by_magnitude(target, max_order, tolerance)
            else:
                design = _by_fractional(
                    target, (family, I, d, N, multiplier), max_order, seed, trials
                )
    if shape.by_specification:
        notes += specification_notes(design.filter, shape)
    design = dataclasses.replace(design, notes=(*notes, *design.notes))
    if out is not None:
        design.save(out, force=force)
    if plot is not None:
        from fbt_opt.report.design_figure import save_design_figure

        save_design_figure(design, plot, force=force)
    warn_of(design)
    return design


def _source(system: Any, num: Any, den: Any, zeros: Any, poles: Any, gain: Any, name: Any) -> str:
    ways = {
        "system": [system],
        "`num` and `den`": [num, den],
        "`zeros`, `poles` and `gain`": [zeros, poles, gain],
        "`prototype`": [name],
    }
    given = [way for way, values in ways.items() if any(value is not None for value in values)]
    if len(given) != 1:
        raise InputError(
            f"give the analog filter in one way ({'; '.join(ways)}); "
            f"got {'; '.join(given) or 'none'}"
        )
    return given[0]


def _read(system: Any, num: Any, den: Any, zeros: Any, poles: Any, gain: Any) -> Reading:
    if system is not None:
        return from_system(system)
    if num is not None or den is not None:
        return from_polynomials(num, den)
    if gain is None:
        raise checks.refuse("gain", "be given along with `zeros` and `poles`", gain)
    return from_roots([] if zeros is None else zeros, [] if poles is None else poles, gain)


def _refuse_unstable(target: AnalogTarget, method: str) -> None:
    poles = target.poles
    unstable = poles.real > 0
    if ((poles.real == 0) & ~is_fixed(poles)).any():
        rule = "be over twice the frequency of every undamped pole"
        raise checks.refuse("fs", rule, target.spec.fs)
    if unstable.any():
        pole = poles[unstable][0] * target.spec.fs
        raise InputError(
            f"the analog filter is unstable, with a pole at s = {pole:g}, and the {method} "
            "method would make it stable. The bilinear method keeps it as it is"
        )


def _by_bilinear(
    target: AnalogTarget, prewarp: float | None, shape: Shape, to_cutoff: bool
) -> Design:
    notes = []
    if (target.poles.real > 0).any():
        notes.append("The analog filter is unstable, and so is this copy.")
    if len(target.zeros) > len(target.poles):
        notes.append(
            "Bilinear puts a pole at Nyquist for each excess zero; the other methods do not."
        )
    if shape.by_specification:
        notes.append(
            "The band edges were prewarped, so this filter meets the specification. "
            "The errors compare it with the prewarped analog filter."
        )
    elif to_cutoff and prewarp is not None:
        notes += prewarped_notes(shape, target.spec.fs, prewarp)
    elif shape.cutoff is not None:
        notes += landing_notes(shape, target.spec.fs, prewarp)
    filt = bilinear_filter(target.spec, prewarp)
    params = {} if prewarp is None else {"prewarp": float(prewarp)}
    return conversion_design(filt, target, "bilinear", params, notes)


def _by_magnitude(target: AnalogTarget, max_order: Any, tolerance: Any) -> Design:
    from fbt_opt.convert.magnitude import MAX_ORDER, magnitude_design

    least = usual = target.spec.analog.order
    if tolerance is not None:
        tolerance = checks.positive("tolerance", tolerance)
        least, usual = target.least_order, MAX_ORDER
    limit = usual if max_order is None else checks.whole("max_order", max_order, least, MAX_ORDER)
    design = magnitude_design(target, limit, tolerance)
    return dataclasses.replace(design, notes=(*design.notes, _PHASE_NOTE.format("magnitude")))


def _by_fractional(
    target: AnalogTarget, fixed: tuple[Any, ...], max_order: Any, seed: Any, trials: Any
) -> Design:
    from fbt_opt.convert.fractional import Choice, fractional_design
    from fbt_opt.search.study import check_effort

    rules = (
        lambda x: checks.choice("family", x, TRANSFORMS),
        check_I,
        check_d,
        check_N,
        check_multiplier,
    )
    checked: list[Any] = [
        None if x is None else rule(x) for rule, x in zip(rules, fixed, strict=True)
    ]
    choice = Choice(*checked)
    if choice.is_complete:
        checks.unused("when F is fixed in full", seed=seed, trials=trials)
    if max_order is not None:
        max_order = checks.whole("max_order", max_order, 1, MAX_FILTER_ORDER)
    effort = check_effort(0 if seed is None else seed, 30 if trials is None else trials)
    design = fractional_design(target, choice, max_order, *effort)
    notes = () if design.raw_stable else (_PHASE_NOTE.format("fractional"),)
    return dataclasses.replace(design, notes=design.notes + notes)
