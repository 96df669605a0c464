"""The methods of conversion: which options each takes, and running one on a specification."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from fbt_opt.convert.advice import phase_notes
from fbt_opt.convert.classical import CLASSICAL, classical_design
from fbt_opt.convert.designs import conversion_design
from fbt_opt.designs.design import Design
from fbt_opt.families import TRANSFORMS
from fbt_opt.families.bilinear import bilinear_filter
from fbt_opt.families.dead_time import delayed, split_samples
from fbt_opt.families.transform import check_d, check_I, check_multiplier, check_N
from fbt_opt.model import checks
from fbt_opt.model.analog import ConversionSpec
from fbt_opt.model.errors import InputError
from fbt_opt.model.filter import MAX_FILTER_ORDER
from fbt_opt.model.notes import Code, Note, Scope
from fbt_opt.quantize.word_length import check_bits, no_quantized_design, quantized
from fbt_opt.targets.analog import AnalogTarget, is_fixed

METHODS = ("magnitude", "complex", "fractional", "bilinear", *CLASSICAL)
OTHER_NAMES = {"tustin": "bilinear"}

_TAKES = {
    "magnitude": ("max_order", "tolerance"),
    "complex": ("max_order", "tolerance"),
    "fractional": ("max_order", "family", "I", "d", "N", "multiplier", "seed", "trials"),
    "bilinear": ("prewarp",),
}


@dataclass(frozen=True)
class Options:
    """The options that only some methods take, as the user gave them. None is not given."""

    family: Any = None
    I: Any = None
    d: Any = None
    N: Any = None
    multiplier: Any = None
    seed: Any = None
    trials: Any = None
    tolerance: Any = None
    max_order: Any = None
    prewarp: Any = None
    fraction_bits: Any = None

    @property
    def bits(self) -> int | None:
        """The word length, checked."""
        return None if self.fraction_bits is None else check_bits(self.fraction_bits)

    def allow_only(self, method: str) -> None:
        """Refuse an option that `method` would ignore."""
        taken = (*_TAKES.get(method, ()), "fraction_bits")
        others = {name: value for name, value in vars(self).items() if name not in taken}
        checks.unused(f"for the {method} method", **others)


def convert(spec: ConversionSpec, method: str, options: Options) -> Design:
    """Return the copy that one of `METHODS` makes, with its dead time and its notes."""
    bits, design = options.bits, _converted(spec, method, options)
    if bits is not None and "adders" not in design.params:
        if (on_grid := quantized(design, bits)) is None:
            raise no_quantized_design(bits, design)
        kept = [note for note in design.notes if note.code.scope is not Scope.RUN]
        design = dataclasses.replace(on_grid, notes=(*on_grid.notes, *kept))
    if method in ("magnitude", "fractional"):
        design = dataclasses.replace(design, notes=(*design.notes, *phase_notes(design, method)))
    return design


def _converted(spec: ConversionSpec, method: str, options: Options) -> Design:
    if method in CLASSICAL:
        return classical_design(spec, method)
    if method == "bilinear":
        return _by_bilinear(AnalogTarget(spec), options.prewarp)
    _refuse_unstable(AnalogTarget(spec), method)
    if method == "complex":
        return _by_fit(AnalogTarget(dataclasses.replace(spec, metric="complex_error")), options)
    prompt = AnalogTarget(dataclasses.replace(spec, dead_time=0.0))
    if spec.dead_time and method == "magnitude":
        reason = "with a `dead_time`, whose phase this method would not keep; use complex"
        checks.unused(reason, fraction_bits=options.bits)
    design = _by_fit(prompt, options) if method == "magnitude" else _by_fractional(prompt, options)
    return _with_dead_time(design, spec) if spec.dead_time else design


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


def _by_bilinear(target: AnalogTarget, prewarp: float | None) -> Design:
    spec, notes = target.spec, []
    if (target.poles.real > 0).any():
        notes.append("The analog filter is unstable, and so is this copy.")
    if len(target.zeros) > len(target.poles):
        notes.append(
            "Bilinear puts a pole at Nyquist for each excess zero; the other methods do not."
        )
    filt = delayed(bilinear_filter(spec, prewarp), *split_samples(spec.dead_time, spec.fs))
    params = {} if prewarp is None else {"prewarp": float(prewarp)}
    return conversion_design(
        filt, target, "bilinear", params, [Note(Code.METHOD, text) for text in notes]
    )


def _by_fit(target: AnalogTarget, options: Options) -> Design:
    from fbt_opt.convert.fitted import MAX_ORDER, fitted_design

    first = target.spec.analog.order
    # A fraction of a sample of dead time takes an order, as it does in every other method.
    last = first + (split_samples(target.spec.dead_time, target.spec.fs)[1] > 0)
    tolerance = options.tolerance
    if tolerance is not None:
        tolerance = checks.positive("tolerance", tolerance)
        first, last = target.least_order, MAX_ORDER
    if options.max_order is not None:
        last = checks.whole("max_order", options.max_order, first, MAX_ORDER)
    return fitted_design(target, max(first, 1), max(last, 1), tolerance, options.bits)


def _by_fractional(target: AnalogTarget, options: Options) -> Design:
    from fbt_opt.convert.fractional import Choice, fractional_design
    from fbt_opt.search.study import check_effort

    def checked(rule: Any, value: Any) -> Any:
        return None if value is None else rule(value)

    choice = Choice(
        checked(lambda name: checks.choice("family", name, TRANSFORMS), options.family),
        checked(check_I, options.I),
        checked(check_d, options.d),
        checked(check_N, options.N),
        checked(check_multiplier, options.multiplier),
    )
    seed, trials, max_order = options.seed, options.trials, options.max_order
    if choice.is_complete:
        checks.unused("when F is fixed in full", seed=seed, trials=trials)
    if max_order is not None:
        max_order = checks.whole("max_order", max_order, 1, MAX_FILTER_ORDER)
    effort = check_effort(0 if seed is None else seed, 30 if trials is None else trials)
    return fractional_design(target, choice, max_order, *effort)


def _with_dead_time(design: Design, spec: ConversionSpec) -> Design:
    """Append the dead time. The lower bound goes, since it was proved for a lower order."""
    filt = delayed(design.filter, *split_samples(spec.dead_time, spec.fs))
    notes = [note for note in design.notes if note.code is not Code.ABOVE_BOUND]
    notes.append(Note(Code.METHOD, f"The dead time adds {filt.order - design.order} to the order."))
    late = conversion_design(
        filt, AnalogTarget(spec), design.family, design.params, notes, design.raw_stable
    )
    return dataclasses.replace(late, notes=tuple(dict.fromkeys(late.notes)))
